import type { CommandUnknownOpts } from "@commander-js/extra-typings";
import { commandTree } from "../../commands.ts";
import { findCommand } from "../../fleet/catalog/mod.ts";
import { LOG_LEVELS } from "../../fleet/options.ts";
import { type Candidate, liveNames } from "./live_names.ts";

type Option = CommandUnknownOpts["options"][number];

/** `undefined` leaves it to the shell, which offers files. */
type Offer = readonly Candidate[] | undefined;

/** Where the words before the cursor lead. */
interface Position {
  command: CommandUnknownOpts;
  operands: string[];
  /** The option whose value comes next. */
  awaiting?: Option;
}

function plain(words: readonly string[] | undefined): Offer {
  return words?.map((word) => ({ word }));
}

function findOption(command: CommandUnknownOpts, flag: string): Option | undefined {
  return command.options.find(({ long, short }) => long === flag || short === flag);
}

function follow(words: readonly string[]): Position {
  const at: Position = { command: commandTree(), operands: [] };
  for (const word of words) {
    const child = at.command.commands.find((c) => [c.name(), ...c.aliases()].includes(word));
    const option = findOption(at.command, word);
    if (at.awaiting) at.awaiting = undefined;
    else if (word.startsWith("-")) at.awaiting = option?.required ? option : undefined;
    else if (child && at.operands.length === 0) at.command = child;
    else at.operands.push(word);
  }
  return at;
}

function valuesOf(command: CommandUnknownOpts, option: Option | undefined): Offer {
  if (command.parent?.name() !== "ctl") return plain(option?.argChoices);
  const spec = findCommand(command.name())?.options.find(({ name }) => name === option?.name());
  return plain(spec?.suggestions ?? []);
}

async function operandsFor({ command, operands }: Position, user: boolean): Promise<Offer> {
  const declared = command.registeredArguments;
  const operand = declared[operands.length] ?? declared.findLast(({ variadic }) => variadic);
  if (operand === undefined) return [];
  if (command.parent?.name() !== "ctl") return plain(operand.argChoices);
  const name = operand.name();
  if (name === "nodes" || name === "jobs") return liveNames(name, "", user);
  if (name === "level") return plain(LOG_LEVELS);
  if (name.includes("|")) return plain(name.split("|"));
  if (!["unit", "units", "files", "target"].includes(name)) return [];
  const units = await liveNames("units", operands[0], user);
  return name === "target" ? units.filter(({ word }) => word.endsWith(".target")) : units;
}

/** What may stand in place of `current`, the word at the cursor, after `words`. */
export async function candidates(words: readonly string[], current: string): Promise<Offer> {
  const at = follow(words);
  const { command } = at;
  // What `current` already holds of `--option=` or of a list stays in front of each candidate.
  const [lead, flag] = /^(?:(--[\w-]+)=)?(?:.*,)?/.exec(current) ?? [""];
  let offer: Offer;
  if (at.awaiting || flag) offer = valuesOf(command, at.awaiting ?? findOption(command, flag));
  else if (current.startsWith("-")) {
    offer = command.createHelp().visibleOptions(command)
      .flatMap(({ long, description }) => long ? { word: long, description } : []);
  } else if (command.commands.length > 0) {
    offer = command.commands.map((c) => ({
      word: c.name(),
      description: c.summary() || c.description(),
    }));
  } else offer = await operandsFor(at, words.includes("--user"));
  return offer?.map((candidate) => ({ ...candidate, word: lead + candidate.word }))
    .filter(({ word }) => word.startsWith(current));
}
