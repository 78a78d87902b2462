// What this node tells of its applications: the helper's summary, and how their units are now.

import { type Summary, SUMMARY_FILE } from "../../shared/applications/summary.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { causeOf } from "../../shared/text/errors.ts";
import { UnitTable } from "./unit_table.ts";

/** @throws {DBusError} If the summary cannot be read. */
export function readApplications(units: UnitTable): Map<string, string>[] {
  const isIll = (unit: string): boolean => {
    const { active, sub = "" } = units.get(unit) ?? {};
    return active === "failed" || sub.includes("auto-restart");
  };
  try {
    const { applications }: Summary = JSON.parse(Deno.readTextFileSync(SUMMARY_FILE));
    return applications.map(({ units: own, ...row }) => {
      const state = row.state === "deployed" && own.some(isIll) ? "failed" : row.state;
      return new Map(Object.entries({ ...row, state }).map(([key, value]) => [key, String(value)]));
    });
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw new DBusError(ErrorName.Failed, `Cannot read ${SUMMARY_FILE}: ${causeOf(error)}`);
  }
}
