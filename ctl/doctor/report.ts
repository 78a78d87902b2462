import { printable } from "../../shared/text/printable.ts";
import { print, printJson } from "../terminal/output.ts";
import { paint } from "../terminal/style.ts";
import { type Check, examine } from "./examine.ts";

const COLOURS = { ok: "green", warning: "yellow", problem: "red" } as const;
const STATUS_WIDTH = "problem".length;

/** Examines this node and prints what it finds. Any problem makes the exit code 1. */
export async function report(options: { json?: boolean; user?: boolean }): Promise<void> {
  const checks = await examine(options.user ?? false);
  const findings = checks.flatMap(({ name, findings }) =>
    findings.map(({ status, message, remedy }) => {
      return { check: name, status, message, remedy: remedy ?? null };
    })
  );
  const [problems, warnings] = ["problem", "warning"].map((wanted) =>
    findings.filter(({ status }) => status === wanted).length
  );
  if (options.json) printJson({ healthy: problems === 0, findings });
  else {print([
      ...table(checks),
      "",
      `${count(problems, "problem")}, ${count(warnings, "warning")}`,
    ]);}
  if (problems > 0) Deno.exitCode = 1;
}

function table(checks: Check[]): string[] {
  const width = Math.max(...checks.map(({ name }) => name.length));
  const indent = " ".repeat(STATUS_WIDTH + width + 4);
  return checks.flatMap(({ name, findings }) =>
    findings.flatMap(({ status, message, remedy }) => [
      `${paint(COLOURS[status], status.padEnd(STATUS_WIDTH))}  ${name.padEnd(width)}  ` +
      printable(message),
      ...remedy ? [indent + paint("bold", `-> ${printable(remedy)}`)] : [],
    ])
  );
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
