import type { Options } from "../cli/options.ts";
import { print, printJson } from "../terminal/output.ts";
import { type Colour, paint } from "../terminal/style.ts";
import { alignColumns } from "../terminal/table.ts";
import { examine } from "./examine.ts";
import type { Check } from "./finding.ts";

const COLOURS: Record<string, Colour> = { ok: "green", warning: "yellow", problem: "red" };

/** Examines this node and prints what it finds. Any problem makes the exit code 1. */
export async function report(options: Options): Promise<number> {
  const checks = await examine(options.has("user"));
  const findings = checks.flatMap(({ name, findings }) =>
    findings.map(({ status, message, remedy }) => {
      return { check: name, status, message, remedy: remedy ?? null };
    })
  );
  const [problems, warnings] = ["problem", "warning"].map((wanted) =>
    findings.filter(({ status }) => status === wanted).length
  );
  const total = `${count(problems, "problem")}, ${count(warnings, "warning")}`;
  if (options.has("json")) printJson({ healthy: problems === 0, findings });
  else print([...table(checks), "", total]);
  return problems > 0 ? 1 : 0;
}

function table(checks: Check[]): string[] {
  const rows = checks.flatMap(({ name, findings }) =>
    findings.flatMap((
      { status, message, remedy },
    ) => [[status, name, message], ...remedy ? [["", "", `-> ${remedy}`]] : []])
  );
  const colour = (text: string, column: number, row: number): string => {
    if (column === 0) return paint(COLOURS[text], text);
    return column === 2 && rows[row][0] === "" ? paint("bold", text) : text;
  };
  return alignColumns(rows, { separator: "  ", unshown: [["problem"]], colour });
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
