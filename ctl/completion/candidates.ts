import { type BusPlace, placeOf } from "../cli/connect.ts";
import { Options } from "../cli/options.ts";
import {
  findSubcommand,
  operandsOf,
  type Option,
  type Subcommand,
  visibleOptions,
} from "../cli/subcommand.ts";
import { CTL } from "../fleet/subcommand.ts";
import { BLUECHI } from "../subcommands.ts";
import { type Candidate, liveNames } from "./live_names.ts";

/** `undefined` leaves it to the shell, which offers files. */
type Offer = readonly Candidate[] | undefined;

/** Where the words before the cursor lead. */
interface Position {
  subcommand: Subcommand<never>;
  /** Commands of `bluechi ctl` take names from the fleet, and few take a file's. */
  isInCtl: boolean;
  operands: string[];
  given: [name: string, value: string][];
  /** The option whose value comes next. */
  awaiting?: Option;
}

function plain(words: readonly string[] | undefined): Offer {
  return words?.map((word) => ({ word }));
}

function findOption({ options }: Subcommand<never>, flag: string): Option | undefined {
  return options?.find(({ name, letter }) => flag === `--${name}` || flag === `-${letter}`);
}

function follow(words: readonly string[]): Position {
  const at: Position = { subcommand: BLUECHI, isInCtl: false, operands: [], given: [] };
  for (const word of words) {
    const child = findSubcommand(at.subcommand.subcommands, word);
    const [flag, value] = word.split(/=(.*)/s);
    const option = findOption(at.subcommand, flag);
    if (at.awaiting) {
      at.given.push([at.awaiting.name, word]);
      at.awaiting = undefined;
    } else if (option?.value && !option.valueIsOptional && value === undefined) {
      at.awaiting = option;
    } else if (word.startsWith("-")) at.given.push([option?.name ?? flag, value ?? ""]);
    else if (child && at.operands.length === 0) {
      [at.isInCtl, at.subcommand] = [at.subcommand === CTL, child];
    } else at.operands.push(word);
  }
  return at;
}

/** For `cp`. The files here are no candidates for a path on a node. */
async function placesFor(current: string, place: BusPlace): Promise<Offer> {
  if (/^[^/]+:/.test(current)) return [];
  if (current === "" || /^[.~]|\//.test(current)) return undefined;
  const start = current.replace(/^.*,!?/, "");
  const nodes = (await liveNames("nodes", "", place)).filter(({ word }) => word.startsWith(start));
  return nodes.length === 0
    ? undefined
    : nodes.map((node) => ({ ...node, word: `${node.word}:/` }));
}

async function operandsFor(
  { subcommand, isInCtl, operands, given }: Position,
  current: string,
): Promise<Offer> {
  const place = placeOf(new Options(given));
  const declared = operandsOf(subcommand);
  const operand = declared[operands.length] ?? declared.findLast(({ variadic }) => variadic);
  if (operand === undefined) return [];
  const { name, choices } = operand;
  if (choices) return plain(choices);
  const takesNode = name === "node" || ["evict", "standby"].includes(subcommand.name);
  if (takesNode) {
    return (await liveNames("nodes", "", place)).filter(({ word }) => word[0] !== "@");
  }
  if (name === "nodes" || name === "jobs") return liveNames(name, "", place);
  if (["source", "paths"].includes(name)) return placesFor(current, place);
  if (!isInCtl || ["directory", "program"].includes(name)) return undefined;
  if (name.includes("|")) return plain(name.split("|"));
  if (!["unit", "units", "files", "target"].includes(name)) return [];
  const units = await liveNames("units", operands[0], place);
  return name === "target" ? units.filter(({ word }) => word.endsWith(".target")) : units;
}

/** What may stand in place of `current`, the word at the cursor, after `words`. */
export async function candidates(words: readonly string[], current: string): Promise<Offer> {
  const at = follow(words);
  const { subcommand } = at;
  // What `current` already holds of `--option=`, of a list or of a `!` stays before each candidate.
  const [lead, flag] = /^(?:(--[\w-]+)=)?(?:.*,)?!?/.exec(current) ?? [""];
  let offer: Offer;
  if (at.awaiting || flag) {
    const option = at.awaiting ?? findOption(subcommand, flag);
    offer = option?.value === "units" && at.operands.length > 0
      ? await liveNames("units", at.operands[0], placeOf(new Options(at.given)))
      : plain(option?.choices ?? option?.suggestions ?? (at.isInCtl ? [] : undefined));
  } else if (current.startsWith("-")) {
    offer = visibleOptions(subcommand).filter(({ name }) => name.length > 1)
      .map(({ name, help }) => ({ word: `--${name}`, description: help }));
  } else if (subcommand.subcommands) {
    offer = subcommand.subcommands.map(({ name, summary }) => ({
      word: name,
      description: summary,
    }));
  } else offer = await operandsFor(at, current);
  return offer?.map((candidate) => ({ ...candidate, word: lead + candidate.word }))
    .filter(({ word }) => word.startsWith(current));
}
