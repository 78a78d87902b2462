import { findDamage } from "../../shared/authority/damage.ts";
import { lostAddresses } from "../../shared/authority/own_addresses.ts";
import { readState } from "../../shared/authority/state_file.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

/** The files of the fleet's CA, which only root can read. */
export function checkAuthority(): Finding[] {
  const damage = Object.values(findDamage()).filter((text) => text !== undefined);
  if (damage.length > 0) {
    return damage.map((text) => {
      const [message, remedy = ""] = text.split(/: (.*)/s);
      return problem(message, remedy.replace(/^./, (first: string) => first.toUpperCase()));
    });
  }
  const state = readState();
  if (state === undefined) return [];
  const lost = lostAddresses(state);
  if (lost.length === 0) return [ok("Its files are whole")];
  return [warning(
    `This machine no longer has the address ${lost.join(", ")}, which nodes and tokens are given`,
    `Run 'bluechi init' to add its present ones. Once no node needs the old, run 'bluechi init --forget ${lost}'`,
  )];
}
