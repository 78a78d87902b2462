// Bus names, object paths and error names of the API.
import { escapePathElement } from "../dbus/names.ts";

export const CONTROLLER_NAME = "org.eclipse.bluechi";
export const CATCH_UP_NAME = "org.eclipse.bluechi.CatchUp";
export const AGENT_NAME = "org.eclipse.bluechi.Agent";

/** The controller's root object, and each agent's only public one. */
export const ROOT_PATH = "/org/eclipse/bluechi";
export const METRICS_PATH = `${ROOT_PATH}/metrics`;

export function nodePath(name: string): string {
  return `${ROOT_PATH}/node/${escapePathElement(name)}`;
}

export function jobPath(id: number): string {
  return `${ROOT_PATH}/job/${id}`;
}

export function monitorPath(id: number): string {
  return `${ROOT_PATH}/monitor/${id}`;
}

/** The objects on the link between the controller and an agent. */
export const LINK_CONTROLLER_PATH = `${ROOT_PATH}/internal`;
export const LINK_AGENT_PATH = `${ROOT_PATH}/internal/agent`;
/** Where an agent's signals on the link come from. */
export const LINK_AGENT: { path: string } = { path: LINK_AGENT_PATH };
export const LINK_METRICS_PATH = `${LINK_AGENT_PATH}/metrics`;

export function linkProxyPath(id: number): string {
  return `${ROOT_PATH}/internal/proxy/${id}`;
}

export const OFFLINE_ERROR = "org.eclipse.bluechi.Offline";
export const NO_SUCH_UNIT_ERROR = "org.freedesktop.systemd1.NoSuchUnit";
export const ACTIVATION_FAILED_ERROR = "org.eclipse.bluechi.ActivationFailed";

/** The text of `Failed` for a call whose node has gone away before it answered. */
export const CANCELLED_TEXT = "Request cancelled";

/** In a subscription, stands for every node or every unit. */
export const WILDCARD = "*";

/** The result of a job whose node, or whose systemd, was lost before it ended. */
export const UNKNOWN_RESULT = "unknown";

export const VIEWERS_GROUP = "bluechi-viewers";
export const OPERATORS_GROUP = "bluechi-operators";

/** Register has come from the machine that is linked under that name already. */
export const ALREADY_LINKED_ERROR = "org.eclipse.bluechi.AlreadyLinked";
