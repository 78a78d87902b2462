import assert from "node:assert/strict";
import { describeOptions, getopt } from "./getopt.ts";

const OPTIONS = [
  { name: "port", letter: "p", value: "N", help: "The port" },
  { name: "user", letter: "u", help: "As a user" },
  { name: "user-name", value: "NAME", help: "Which" },
  { name: "host", letter: "H", value: "HOST", help: "The host" },
  { name: "help", letter: "h", help: "Help" },
];

function parse(...args: string[]) {
  const { options, operands } = getopt(args, OPTIONS);
  return [Object.fromEntries(options), operands];
}

Deno.test("getopt() takes a value in every GNU spelling", () => {
  for (const args of [["-p", "8"], ["-p8"], ["--port=8"], ["--port", "8"], ["--po", "8"]]) {
    assert.deepEqual(parse(...args), [{ port: "8" }, []]);
  }
  assert.deepEqual(parse("-up8"), [{ user: "", port: "8" }, []]);
  assert.deepEqual(parse("--port=", "-H", "-u"), [{ port: "", host: "-u" }, []]);
  assert.deepEqual(parse("-p1", "-p2"), [{ port: "2" }, []]);
});

Deno.test("getopt() finds options among operands, up to --", () => {
  assert.deepEqual(parse("a", "-u", "-", "--", "-h"), [{ user: "" }, ["a", "-", "-h"]]);
});

Deno.test("getopt() prefers an exact name to a longer one", () => {
  assert.deepEqual(parse("--user"), [{ user: "" }, []]);
});

Deno.test("getopt() complains as GNU getopt does", () => {
  const complaints = {
    "-x": "invalid option -- 'x'",
    "-ux": "invalid option -- 'x'",
    "--nope=1": "unrecognized option '--nope=1'",
    "--=1": "unrecognized option '--=1'",
    "--h": "option '--h' is ambiguous; possibilities: '--host' '--help'",
    "-p": "option requires an argument -- 'p'",
    "--port": "option '--port' requires an argument",
    "--help=1": "option '--help' doesn't allow an argument",
  };
  for (const [arg, message] of Object.entries(complaints)) {
    assert.throws(() => parse(arg), { name: "UserError", message });
  }
});

Deno.test("describeOptions() aligns the explanations", () => {
  assert.equal(
    describeOptions(OPTIONS.slice(1, 3)),
    "  -u, --user            As a user\n      --user-name=NAME  Which",
  );
});

Deno.test("getopt() keeps an abbreviation for the earlier option, and takes an optional value after =", () => {
  const known = [
    { name: "user", help: "" },
    { name: "until", value: "when", addedLater: true, help: "" },
    { name: "boot", letter: "b", value: "which", valueIsOptional: true, help: "" },
  ];
  const { given, operands } = getopt(
    ["--u", "--un", "now", "--boot", "x", "--boot=-1", "-b", "y"],
    known,
  );
  assert.deepEqual(given, [["user", ""], ["until", "now"], ["boot", ""], ["boot", "-1"], [
    "boot",
    "",
  ]]);
  assert.deepEqual(operands, ["x", "y"]);
});
