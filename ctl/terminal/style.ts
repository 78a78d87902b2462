import { printable } from "../../shared/text/printable.ts";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Colour = keyof typeof CODES;

const STATES: readonly (readonly [Colour, string])[] = [
  ["green", "online active running listening mounted enabled enabled-runtime done"],
  [
    "red",
    "offline contested agent-offline failed error bad bad-setting not-found timeout dependency",
  ],
  ["yellow", "activating deactivating reloading auto-restart frozen masked canceled degraded"],
  ["dim", "inactive dead"],
];

const STATE_COLOURS = new Map(
  STATES.flatMap(([colour, states]) => states.split(" ").map((state) => [state, colour] as const)),
);

let plain = false;

/** From now on, prints to a terminal what would be printed to a pipe. */
export function ignoreTerminal(): void {
  plain = true;
}

/** Whether a person is reading this stream on a terminal that can move its cursor. */
export function isTerminal(stream: { isTerminal(): boolean } = Deno.stdout): boolean {
  return !plain && stream.isTerminal() && Deno.env.get("TERM") !== "dumb";
}

export function terminalWidth(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}

let coloured: boolean | undefined;

/** Colours text for stdout, unless that is no terminal or `NO_COLOR` is set. */
export function paint(colour: Colour | undefined, text: string): string {
  coloured ??= isTerminal() && !Deno.noColor;
  return coloured && colour !== undefined ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text;
}

/** A state of a node, a unit or a job: made printable, and coloured by what it means. */
export function paintState(state: string): string {
  return paint(STATE_COLOURS.get(state), printable(state));
}
