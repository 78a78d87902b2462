// What the scenarios of the command line share.
import assert from "node:assert/strict";
import { type Fleet, type FleetOptions, type Outcome, startFleet } from "../cluster/mod.ts";

export const UNITS = {
  "ok.service":
    "[Service]\nExecStart=sleep infinity\nExecReload=true\n[Install]\nWantedBy=multi-user.target",
  "other.service": "[Service]\nExecStart=sleep infinity",
  "bad.service":
    "[Service]\nType=oneshot\nExecStart=sh -c 'echo no config found; sleep 0.1; exit 3'",
  "slow.service": "[Service]\nType=oneshot\nExecStart=sleep infinity",
  "once.service": "[Service]\nType=oneshot\nExecStart=true",
};

/** Boots nodes that all have `UNITS` and our command line. The node "away" is never online. */
export function startCtlFleet(names: string[], options: FleetOptions = {}): Promise<Fleet> {
  const units = Object.entries(UNITS)
    .map(([name, text]) => [`/etc/systemd/system/${name}`, `${text}\n`]);
  return startFleet(names, {
    ctl: "ours",
    controllerConfig: `AllowedNodeNames=${names},away`,
    ...options,
    files: { ...Object.fromEntries(units), ...options.files },
  });
}

/** `bluechi ctl` on the controller's node. Arguments in one string are split at spaces. */
export function ctlOf(fleet: Fleet) {
  const spawn = (line: string, ...more: string[]) =>
    fleet.main.spawn(["bluechi", "ctl", ...line.split(" "), ...more]);
  const run = (line: string, ...more: string[]) => spawn(line, ...more).wait();
  return {
    spawn,
    run,
    expect: async (line: string, expected: Expected) => assertOutcome(await run(line), expected),
    async json(line: string, code = 0) {
      const outcome = await run(`--json ${line}`);
      assert.equal(outcome.code, code, outcome.stderr);
      return JSON.parse(outcome.stdout);
    },
  };
}

/** A pattern is for text that comes from systemd, whose wording differs between its versions. */
export type Expected = { code?: number; stdout?: string | RegExp; stderr?: string | RegExp };

/** What is not mentioned must be empty, or 0. */
export function assertOutcome(actual: Outcome, expected: Expected): void {
  const wanted = { code: 0, stdout: "", stderr: "", ...expected };
  for (const stream of ["stdout", "stderr"] as const) {
    const pattern = wanted[stream];
    if (pattern instanceof RegExp && pattern.test(actual[stream])) wanted[stream] = actual[stream];
  }
  assert.deepEqual(actual, wanted);
}

export function lines(...texts: string[]): string {
  return texts.map((text) => `${text}\n`).join("");
}

export function jsonLines(text: string) {
  return text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}
