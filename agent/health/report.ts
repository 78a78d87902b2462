// This node's answer to `GetHealth`.
import { encodeRecord, MAX_HEALTH_BYTES } from "../../shared/api/health.ts";
import { type RollList, ROLLS_FILE } from "../../shared/applications/summary.ts";
import { bestEffort } from "../../shared/text/errors.ts";
import { readApplications } from "../systemd/applications.ts";
import { readFacts } from "../systemd/facts.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import type { AilingUnits } from "./ailing_units.ts";
import { readDisks, readLoadAndMemory } from "./vitals.ts";

/** Lengths, padding and the end of a string. */
const BYTES_PER_PAIR = 16;

function sizeOf(record: ReadonlyMap<string, string>): number {
  return new TextEncoder().encode([...record].join()).length + record.size * BYTES_PER_PAIR;
}

/** An agent that is not root cannot read them, and has none. */
function readRolls(nodeName: string): Map<string, string>[] {
  let records: Map<string, string>[] = [];
  bestEffort(() => {
    const { rolls }: RollList = JSON.parse(Deno.readTextFileSync(ROLLS_FILE));
    records = rolls.map(({ names = [], changed, ...roll }) => {
      const at = names.indexOf(nodeName);
      const nextNode = at < 0 ? "" : names[(at + 1) % names.length];
      return encodeRecord("roll", {
        ...roll,
        nextNode,
        age: Math.floor((Date.now() - changed) / 1000),
      });
    });
  });
  return records;
}

/** @throws {DBusError} If systemd does not answer. */
export async function readHealth(
  local: LocalSystemd,
  ailing: AilingUnits,
  nodeName: string,
): Promise<[bigint, Map<string, string>[]]> {
  const [facts, { units, omitted }] = await Promise.all([readFacts(local.systemd), ailing.read()]);
  const records = [
    ...readDisks().map((disk) => encodeRecord("disk", disk)),
    ...readApplications(local.units).filter((row) => row.get("state") !== "removed")
      .map((row) => encodeRecord("application", Object.fromEntries(row))),
    ...readRolls(nodeName),
  ];
  let room = MAX_HEALTH_BYTES - 2048 - records.reduce((sum, it) => sum + sizeOf(it), 0);
  const told = units.map((unit) => encodeRecord("unit", unit)).filter((it) =>
    (room -= sizeOf(it)) >= 0
  );
  const system = encodeRecord("system", {
    ...Object.fromEntries(facts),
    bootTime: Math.floor(Number(facts.get("bootTime")) / 1e6),
    ...readLoadAndMemory(),
    omittedUnits: omitted +
      units.slice(told.length).filter(({ active }) => active === "failed").length,
  });
  return [BigInt(Date.now()) * 1000n, [system, ...records, ...told]];
}
