import type { Client } from "../../../shared/api/client/client.ts";
import type { DependencyInfo } from "../../../shared/api/client/records.ts";
import { CauseFinder } from "../../diagnosis/causes.ts";
import { proxyInstance, proxyUnit, splitInstance } from "../../diagnosis/proxy_units.ts";
import { readUnitDetails } from "../../diagnosis/unit_details.ts";
import type { FleetState, ProxyDetails } from "../model/fleet_state.ts";
import { groupOf } from "../model/unit_table.ts";
import type { Query } from "../page/query.ts";
import { type Needed, type Paged, UNIT_GROUPS } from "../page/view.ts";
import { compareText, paged, shown } from "./rows.ts";

// A picture with more boxes than this explains nothing.
const PAGE_SIZE = 8;
const HOLDERS_PER_UNIT = 4;
const UNITS_PER_HOLDER = 3;

interface Hold extends DependencyInfo {
  readonly hasFailed?: boolean;
}

/** A needed unit with all its holders, those in trouble first. */
interface Target extends Pick<Needed, "node" | "unit" | "state" | "group"> {
  readonly holds: Hold[];
}

/** The controller lets go of a dependency that has failed. Its proxy unit is what remains of it. */
function failedHolds({ nodes }: FleetState): Hold[] {
  return [...nodes.values()].flatMap(({ name: holder, units }) =>
    [...units?.failed() ?? []].flatMap(({ name }) => proxyInstance(name) ?? []).map((instance) => {
      const target = splitInstance(instance, (name) => nodes.has(name));
      return { holder, holderOnline: true, hasFailed: true, ...target };
    })
  );
}

function stateOf(fleet: FleetState, target: DependencyInfo): Pick<Needed, "state" | "group"> {
  if (!fleet.nodes.has(target.node)) return { state: "no such node", group: "failed" };
  const units = fleet.nodes.get(target.node)?.units;
  if (!units) return { state: "node offline", group: "failed" };
  const active = units.get(target.unit)?.active;
  if (active !== undefined) return { state: shown(active), group: groupOf(active) };
  return { state: units.listed ? "not loaded" : "unknown", group: "inactive" };
}

function toTarget(fleet: FleetState, all: Hold[]): Target {
  const isWell = ({ holderOnline, hasFailed }: Hold): number => Number(holderOnline && !hasFailed);
  const holds = [...new Map(all.map((hold) => [hold.holder, hold])).values()]
    .sort((a, b) => isWell(a) - isWell(b) || compareText(a.holder, b.holder));
  return { node: holds[0].node, unit: holds[0].unit, ...stateOf(fleet, holds[0]), holds };
}

async function readProxy(
  client: Client,
  holder: string,
  proxy: string,
  last?: ProxyDetails,
): Promise<ProxyDetails> {
  const details = await readUnitDetails(client.node(holder), proxy);
  // systemd unloads a unit that could not start, and then forgets what it needed.
  const neededBy = details.neededBy.length > 0 ? details.neededBy : last?.neededBy ?? [];
  return { neededBy, cause: await new CauseFinder(client).find(details) };
}

function proxyOf(fleet: FleetState, hold: Hold, targetState: string): ProxyDetails | undefined {
  const [{ client }, { holder }, proxy] = [fleet, hold, proxyUnit(hold.node, hold.unit)];
  const active = fleet.nodes.get(holder)?.units?.get(proxy)?.active;
  if (client === undefined || active === undefined) return undefined;
  const read = (last?: ProxyDetails): Promise<ProxyDetails> =>
    readProxy(client, holder, proxy, last);
  return fleet.proxies.get(`${holder}\0${proxy}`, `${active} ${targetState}`, read);
}

function toRow(fleet: FleetState, { node, unit, state, group, holds }: Target): Needed {
  const named = holds.slice(0, holds.length > HOLDERS_PER_UNIT ? HOLDERS_PER_UNIT - 1 : undefined);
  const proxies = named.map((hold) => proxyOf(fleet, hold, group));
  const cause = proxies.find((proxy) => proxy?.cause)?.cause;
  return {
    node: shown(node),
    unit: shown(unit),
    state,
    group,
    holders: named.map(({ holder, holderOnline, hasFailed = false }, at) => {
      const units = proxies[at]?.neededBy.slice(0, UNITS_PER_HOLDER).map(shown) ?? [];
      return { node: holder, online: holderOnline, units, hasFailed };
    }),
    others: holds.length - named.length,
    cause: cause
      ? { node: shown(cause.node), unit: shown(cause.unit), isRefusal: cause.kind === "refused" }
      : null,
  };
}

/** A unit that is needed and not active is trouble, whatever its state. */
function rank({ group, holds }: Target): number {
  if (holds.some(({ hasFailed }) => hasFailed)) return 0;
  return group === "active" ? UNIT_GROUPS.length : UNIT_GROUPS.indexOf(group);
}

/** The units needed across nodes, each with who needs it. Those in trouble come first. */
export function neededUnits(fleet: FleetState, query: Query): Paged<Needed> | null {
  if (fleet.dependencies === null) return null;
  const holds = [...failedHolds(fleet), ...fleet.dependencies]
    .filter(({ holder, node }) => ["", holder, node].includes(query.node));
  const targets = [...Map.groupBy(holds, ({ node, unit }) => `${node}\0${unit}`).values()]
    .map((holds) => toTarget(fleet, holds))
    .sort((a, b) =>
      rank(a) - rank(b) || compareText(a.holds[0].holder, b.holds[0].holder) ||
      compareText(a.node, b.node) || compareText(a.unit, b.unit)
    );
  return paged(
    targets,
    { page: query.dependenciesPage, size: PAGE_SIZE },
    (it) => toRow(fleet, it),
  );
}
