import assert from "node:assert/strict";
import { commandTree } from "./commands.ts";
import { COMMANDS } from "./fleet/catalog/mod.ts";
import { OPTIONS } from "./fleet/options.ts";
import { examplesOf } from "./examples.ts";

const manual = await Deno.readTextFile(new URL("../docs/cli.md", import.meta.url));

/** The cells of each table row under a heading, without their backticks. */
function rowsUnder(heading: string) {
  const section = manual.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? "";
  return section.split("\n").filter((line) => line.startsWith("| `")).map((line) =>
    line.split(/(?<!\\)\|/).slice(1, -1).map((cell) => cell.replace(/[`\\]/g, "").trim())
  );
}

Deno.test("the help of every command has an example", () => {
  const leaves = (command) =>
    command.commands.length ? command.commands.flatMap(leaves) : [command];
  const bare = leaves(commandTree()).filter((command) => examplesOf(command).length === 0);
  assert.deepEqual(bare.map((command) => command.name()), []);
});

Deno.test("docs/cli.md lists each command of ctl as it is", () => {
  assert.deepEqual(
    rowsUnder("Commands").map(([usage, _summary, options]) => [usage, options]),
    COMMANDS.map(({ name, operands, options }) => [
      `${name} ${operands}`,
      options.map(({ name }) => `--${name}`).join(" "),
    ]),
  );
});

Deno.test("docs/cli.md explains each option of ctl, and no other", () => {
  const flags = Object.values(OPTIONS).map(({ name, letter }) =>
    `${letter ? `-${letter}, ` : ""}--${name}`
  );
  const documented = rowsUnder("Options").map(([flag]) => flag.replace(/ [A-Z].*/, ""));
  assert.deepEqual(documented.sort(), [...new Set(flags)].sort());
});

Deno.test("docs/cli.md names each command of bluechi", () => {
  assert.deepEqual(
    rowsUnder("All of bluechi").map(([name]) => name).sort(),
    commandTree().commands.map((command) => command.name()).sort(),
  );
});
