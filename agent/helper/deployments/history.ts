import type { HistoryEntry } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { inEffect, type Stored } from "./record.ts";
import { Mark } from "./recover_script.ts";
import { listStored, PENDING, readStored } from "./store.ts";

function resultOf(stored: Stored, stands: boolean): HistoryEntry["result"] {
  if (stored.record === undefined) return "unreadable";
  if (stored.directory === PENDING) return "pending";
  if (!stored.isConfirmed) {
    return exists(`${stored.directory}/${Mark.incomplete}`) ? "partly-undone" : "undone";
  }
  return stands || stored.record.kind === "rollback" ? "done" : "rolled-back";
}

function causeOfUndoing({ directory }: Stored): string {
  const path = `${directory}/cause`;
  return (exists(path) && Deno.readTextFileSync(path)) ||
    "it was cut short before it was confirmed";
}

export function history(): HistoryEntry[] {
  const all = listStored();
  const stands = new Set(inEffect(all));
  if (exists(PENDING)) all.push(readStored(PENDING, 0));
  return all.map((stored) => {
    const { time = "", kind = "", by = "", source = "", changes = [], restarted = [] } =
      stored.record ?? {};
    const result = resultOf(stored, stands.has(stored));
    return {
      id: stored.id,
      time,
      kind,
      by,
      source,
      result,
      cause: result.endsWith("undone") ? causeOfUndoing(stored) : undefined,
      paths: changes.filter(({ before, after }) => (after ?? before)?.type !== "directory")
        .map(({ path }) => path),
      restarted: [...restarted],
    };
  });
}
