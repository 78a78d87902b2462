import { useRuntimeTimers } from "../../shared/async/timers.ts";
import { printable } from "../../shared/text/printable.ts";
import { print } from "../terminal/output.ts";
import { candidates } from "./candidates.ts";

const WANTS_FILES = 2;

function unquote(word: string): string {
  return word.replace(/\\(\W)|['"]/g, "$1");
}

/** Answers the scripts of scripts.ts. The first word is the program, and the last is at the cursor. */
export async function main([program = "", ...rest]: string[]): Promise<number> {
  useRuntimeTimers();
  const words = [...program.endsWith("bluechictl") ? ["ctl"] : [], ...rest.map(unquote)];
  const offer = await candidates(words.slice(0, -1), words.at(-1) ?? "");
  if (offer === undefined) return WANTS_FILES;
  print(offer.map(({ word, description }) => {
    return description ? `${word}\t${printable(description.split("\n")[0])}` : word;
  }));
  return 0;
}
