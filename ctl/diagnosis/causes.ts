// Follows a unit's dependencies, across nodes too, to the first thing that is wrong. systemd keeps
// no record of why it did not start a unit, so this goes by the states that the units are in now.
import type { Client } from "../../shared/api/client/client.ts";
import { ignoreNotSupported, NodeOfflineError } from "../../shared/api/client/errors.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { ACTIVE_STATES, UNIT_INTERFACE } from "../units/unit_state.ts";
import { proxyInstance, splitInstance } from "./proxy_units.ts";
import { hasFailed, type Trouble, troubleOf } from "./trouble.ts";
import { readUnitDetails, type UnitDetails } from "./unit_details.ts";

/** For one search. It bounds what a node can make us ask by naming ever more units. */
const MAX_UNITS = 300;
/** A unit that ran for longer than this without what it wants has not failed for lack of it. */
const RELATED_WITHIN_MICROSECONDS = 300_000_000n;

export interface UnitOnNode {
  readonly node: string;
  readonly unit: string;
}

/** The unit at the end of a chain of dependencies, and what is wrong with it. */
export interface Cause extends UnitOnNode, Trouble {
  /** The units in between, beginning with the one that is needed directly. */
  readonly through: readonly UnitOnNode[];
}

function keyOf({ node, unit }: UnitOnNode): string {
  return `${node}\0${unit}`;
}

/** Reads each unit only once, so it is for one look at the fleet. */
export class CauseFinder {
  readonly #client: Client;
  readonly #units = new Map<string, Promise<UnitDetails | undefined>>();

  constructor(client: Client) {
    this.#client = client;
  }

  /** Undefined if the unit is active, or if nothing that it needs explains why it is not. */
  async find(unit: UnitDetails): Promise<Cause | undefined> {
    if (ACTIVE_STATES.includes(unit.active)) return undefined;
    return await this.#behind(unit, new Set([keyOf({ node: unit.node, unit: unit.name })]));
  }

  async #behind(unit: UnitDetails, seen: Set<string>): Promise<Cause | undefined> {
    const instance = proxyInstance(unit.name);
    if (instance !== undefined) return this.#behindProxy(unit, instance, seen);

    // What a unit only wants cannot keep it inactive, but can make it wait or fail.
    const wanted = unit.hasJob || hasFailed(unit) ? unit.wants : [];
    for (const name of [...unit.requires, ...wanted]) {
      const needed = { node: unit.node, unit: name };
      const cause = await this.#at(needed, unit, seen, unit.requires.includes(name));
      if (cause !== undefined) return cause;
    }
  }

  async #behindProxy(
    proxy: UnitDetails,
    instance: string,
    seen: Set<string>,
  ): Promise<Cause | undefined> {
    const resolved = await this.#client.inspection.ResolveDependency(proxy.node, instance)
      .catch(ignoreNotSupported);
    if (resolved === undefined) return this.#at(splitInstance(instance), proxy, seen, true);
    const [node, unit, refusal] = resolved;
    if (refusal === "") return this.#at({ node, unit }, proxy, seen, true);
    const reason = `is refused by the controller: ${refusal}`;
    return { node: proxy.node, unit: proxy.name, kind: "refused", reason, through: [] };
  }

  /** The cause that lies in a needed unit, or behind it. */
  async #at(
    needed: UnitOnNode,
    dependent: UnitDetails,
    seen: Set<string>,
    isRequired: boolean,
  ): Promise<Cause | undefined> {
    if (seen.has(keyOf(needed))) return undefined;
    const here = (trouble: Trouble): Cause => ({ ...needed, ...trouble, through: [] });
    if (seen.size > MAX_UNITS) return undefined;
    if (seen.add(keyOf(needed)).size > MAX_UNITS) {
      return here({
        kind: "unknown",
        reason: `is where the search ends, after ${MAX_UNITS} units`,
      });
    }

    let unit: UnitDetails | undefined;
    try {
      unit = await this.#readUnlessActive(needed);
    } catch (error) {
      return here(
        error instanceof NodeOfflineError
          ? { kind: "offline", reason: "is out of reach: the node is offline" }
          : { kind: "unknown", reason: `cannot be read: ${messageOf(error)}` },
      );
    }
    if (unit === undefined || !(isRequired || mayExplain(unit, dependent))) return undefined;

    const deeper = await this.#behind(unit, seen);
    if (deeper !== undefined) {
      return keyOf(deeper) === keyOf(needed)
        ? deeper
        : { ...deeper, through: [needed, ...deeper.through] };
    }
    const trouble = troubleOf(unit);
    if (trouble !== undefined) return here(trouble);
    if (dependent.hasJob && (unit.hasJob || unit.active === "activating")) {
      return here({ kind: "starting", reason: "is still starting" });
    }
    if (!dependent.requisites.includes(needed.unit) || unit.active !== "inactive") return undefined;
    return here({ kind: "absent", reason: "is not active, and Requisite= does not start it" });
  }

  #readUnlessActive(needed: UnitOnNode): Promise<UnitDetails | undefined> {
    const read = async (): Promise<UnitDetails | undefined> => {
      const node = this.#client.node(needed.node);
      // A proxy stays active while its target's node is offline.
      if (proxyInstance(needed.unit) === undefined) {
        const { value } = await node.api.GetUnitProperty(
          needed.unit,
          UNIT_INTERFACE,
          "ActiveState",
        );
        if (ACTIVE_STATES.includes(String(value))) return undefined;
      }
      return readUnitDetails(node, needed.unit);
    };
    const reading = this.#units.get(keyOf(needed)) ?? read();
    this.#units.set(keyOf(needed), reading);
    return reading;
  }
}

/** Whether a unit that is only wanted can be why its dependent waits or has failed. */
function mayExplain(wanted: UnitDetails, dependent: UnitDetails): boolean {
  if (!hasFailed(dependent)) return wanted.hasJob;
  if (proxyInstance(wanted.name) !== undefined) return true;
  const lead = (dependent.since ?? 0n) - (wanted.since ?? 0n);
  return hasFailed(wanted) && lead >= 0n && lead <= RELATED_WITHIN_MICROSECONDS;
}

/** As in `db.service on db1 has failed: exit status 3`. The node `home` goes without saying. */
export function describeCause({ node, unit, reason }: Cause, home: string): string {
  return `${nameUnit({ node, unit }, home)} ${reason}`;
}

export function nameUnit({ node, unit }: UnitOnNode, home: string): string {
  return node === home ? unit : `${unit} on ${node}`;
}
