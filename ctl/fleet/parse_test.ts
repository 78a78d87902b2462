import assert from "node:assert/strict";
import { parseAsBluechictl, UsageError } from "./legacy/parse.ts";
import { parse } from "./parse.ts";
import { CTL } from "./subcommand.ts";

function run(line: string, asBluechictl = false) {
  const request = (asBluechictl ? parseAsBluechictl : parse)(line.split(" "));
  assert.ok(request.kind === "run", line);
  return request;
}

Deno.test("parse() takes options anywhere, bundled and shortened", () => {
  const { subcommand, operands, options } = run("-fn5 --sin logs logs web1 -p err -- -.mount");
  assert.deepEqual([subcommand.name, operands], ["logs", ["web1", "-.mount"]]);
  assert.deepEqual(
    [options.has("follow"), options.get("lines"), options.get("since"), options.get("priority")],
    [true, "5", "logs", "err"],
  );
});

Deno.test("parse() gives a letter the meaning that its command has for it", () => {
  assert.ok(run("enable a b -f").options.has("force"));
  assert.ok(run("logs a b -f").options.has("follow"));
  assert.deepEqual(run("show a b -p X,Y -pZ").options.list("property"), ["X", "Y", "Z"]);
});

Deno.test("parse() lets no new option spoil an old prefix", () => {
  const { options, isOld } = run("enable a b --no", true);
  assert.ok(options.has("no-reload") && isOld);
});

Deno.test("parse() is in the old manner only for a line that the old tool knows", () => {
  assert.ok(run("start a b", true).isOld);
  assert.ok(!run("start a b").isOld);
  assert.ok(!run("start a b c --no-block", true).isOld);
  assert.ok(!run("is-active a b", true).isOld);
});

Deno.test("parse() leaves a program's own options to it", () => {
  for (const line of ["exec --timeout 5 db df -h --json", "run db --timeout 5 -- df -h --json"]) {
    const { operands, options } = run(line);
    assert.deepEqual(operands, ["db", "df", "-h", "--json"]);
    assert.deepEqual([options.get("timeout"), options.has("json")], ["5", false]);
  }
  assert.ok(run("start run run exec --json").options.has("json"));
});

Deno.test("parse() complains to bluechictl's users in getopt's words", () => {
  for (
    const [line, message] of [
      ["-x", "bluechictl: invalid option -- 'x'"],
      ["status --xyz", "bluechictl: unrecognized option '--xyz'"],
      ["list-units --filter", "bluechictl: option '--filter' requires an argument"],
      ["stop a b --batch", "bluechictl: option '--batch' requires an argument"],
      [
        "start a b --f",
        "bluechictl: option '--f' is ambiguous; possibilities: '--filter' '--force'",
      ],
      ["-w", "No command given"],
      ["frob --help", "Method frob not found"],
    ]
  ) {
    assert.throws(() => parseAsBluechictl(line.split(" ")), new UsageError(message));
  }
});

Deno.test("parse() shows the way out of a mistake", () => {
  for (
    const [line, message] of [
      ["restrat a b --batch 2", "Unknown command 'restrat': did you mean 'restart'?"],
      ["stat", "Unknown command 'stat': did you mean 'status'?"],
      ["start a", "Too few arguments for 'bluechi ctl start <nodes> <units...>'"],
      ["start a b --now", "unrecognized option '--now': see 'bluechi ctl start --help'"],
    ]
  ) {
    assert.throws(() => parse(line.split(" ")), { message });
  }
});

Deno.test("every command has examples that parse", () => {
  for (const subcommand of CTL.subcommands) {
    assert.ok(subcommand.examples.length > 0, subcommand.name);
    for (const example of subcommand.examples) {
      assert.equal(run(`${subcommand.name} ${example}`.trimEnd()).subcommand, subcommand);
    }
  }
});
