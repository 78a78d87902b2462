// Finds what a node asks to depend on, and whether it may.
import { MAX_UNIT_NAME_LENGTH } from "../../shared/link/limits.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

export interface DependencyTarget {
  readonly node: FleetNode;
  readonly unit: string;
}

export interface DependencyRefusal {
  /** For the node that asked. */
  readonly answer: string;
  /** For the controller's log. */
  readonly explanation: string;
}

/**
 * The agent splits `NODE_UNIT` at its first `_`, but a node's name may hold `_` too. So each later
 * `_` is tried as well. If `nodeName` has one already, the caller did the splitting.
 */
function readings(fleet: Fleet, nodeName: string, unitName: string): DependencyTarget[] {
  const parts = unitName.split("_");
  const splits = nodeName.includes("_") ? 1 : parts.length;
  return Array.from({ length: splits }, (_, taken) => ({
    node: fleet.get([nodeName, ...parts.slice(0, taken)].join("_")),
    unit: parts.slice(taken).join("_"),
  })).filter((reading): reading is DependencyTarget => reading.node !== undefined);
}

function plainly(answer: string, holder: FleetNode): DependencyRefusal {
  return { answer, explanation: `Proxy request from ${holder.name} refused: ${answer}` };
}

export function findTarget(
  fleet: Fleet,
  holder: FleetNode,
  nodeName: string,
  unitName: string,
): DependencyTarget | DependencyRefusal {
  if (nodeName.length + unitName.length > MAX_UNIT_NAME_LENGTH) {
    return plainly("The target's name is too long", holder);
  }
  const found = readings(fleet, nodeName, unitName);
  if (found.length === 0) {
    return {
      answer: "No such node",
      explanation: `Proxy requested for non-existing node '${nodeName}' by node '${holder.name}'`,
    };
  }
  if (found.length > 1) {
    const choices = found.map(({ node, unit }) => `${unit} on ${node.name}`).join(" or ");
    return plainly(`Ambiguous target: it could be ${choices}. Rename a node or the unit`, holder);
  }
  const [{ node, unit }] = found;
  const allowed = holder.config.allowDependenciesOn;
  if (!allowed.has(node.name)) {
    return {
      answer: "Proxy on node not allowed",
      explanation: `Proxy request denied for ${holder.name}->${node.name}. To allow it, set ` +
        `AllowDependenciesOn=${[...allowed, node.name].join(",")} in [node ${holder.name}]`,
    };
  }
  return unit.endsWith(".service") ? found[0] : plainly(`${unit} is not a service`, holder);
}
