import assert from "node:assert/strict";
import { ONLINE } from "./fleet/options.ts";
import { CTL } from "./fleet/subcommand.ts";
import { OUTSIDE_CTL, parse } from "./fleet/parse.ts";
import { BLUECHI } from "./subcommands.ts";

const manual = await Deno.readTextFile(new URL("../docs/reference/cli.md", import.meta.url));

/** The cells of each table row under a heading, without their backticks. */
function rowsUnder(heading: string) {
  const section = manual.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? "";
  return section.split("\n").filter((line) => line.startsWith("| `")).map((line) =>
    line.split(/(?<!\\)\|/).slice(1, -1).map((cell) => cell.replace(/[`\\]/g, "").trim())
  );
}

Deno.test("the help of every command has an example", () => {
  const all = (subcommand) => [subcommand, ...(subcommand.subcommands ?? []).flatMap(all)];
  assert.deepEqual(all(BLUECHI).filter(({ examples }) => examples.length === 0), []);
});

Deno.test("docs/reference/cli.md lists each command of ctl as it is", () => {
  assert.deepEqual(
    rowsUnder("Commands").map(([usage, _summary, options]) => [usage, options]).sort(),
    CTL.subcommands.map(({ name, operands, options }) => [
      `${name} ${operands}`,
      options.filter((option) => ![...CTL.options, ONLINE].includes(option)).map(({ name }) =>
        `--${name}`
      ).join(
        " ",
      ),
    ]).sort(),
  );
});

Deno.test("docs/reference/cli.md explains each option of ctl, and no other", () => {
  const flags = CTL.subcommands.flatMap(({ options }) => options).map(({ name, letter }) =>
    `${letter ? `-${letter}, ` : ""}--${name}`
  );
  const documented = rowsUnder("Options").map(([flag]) => flag.replace(/ [A-Z].*/, ""));
  assert.deepEqual(documented.sort(), [...new Set(flags)].sort());
});

Deno.test("docs/reference/cli.md names each command of bluechi", () => {
  assert.deepEqual(
    rowsUnder("All of bluechi").map(([name]) => name).sort(),
    BLUECHI.subcommands.map(({ name }) => name).sort(),
  );
});

Deno.test("ctl knows which subcommands stand outside it", () => {
  const names = BLUECHI.subcommands.map(({ name }) => name).filter((name) => name !== "ctl");
  assert.deepEqual(OUTSIDE_CTL.toSorted(), names.sort());
  assert.throws(() => parse(["invite", "web1"]), /did you mean 'bluechi invite'/);
});
