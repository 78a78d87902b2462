// Failures that a program may want to tell apart. Each keeps the D-Bus name in `errorName`, and
// the error as it arrived in `cause`.
import { DBusError, ErrorName } from "../../dbus/errors.ts";
import type { Failure } from "../../helper/protocol.ts";
import { OFFLINE_ERROR } from "../names.ts";

/** The bus itself cannot be reached. */
export class ConnectError extends Error {
  override name = "ConnectError";
}

/** The controller, or the agent, is not on the bus or has left it. */
export class NotRunningError extends DBusError {
  override name = "NotRunningError";

  constructor(daemon: "controller" | "agent", cause?: DBusError) {
    super(
      cause?.errorName ?? ErrorName.ServiceUnknown,
      `The ${daemon} is not running on this machine: see 'systemctl status bluechi-${daemon}'`,
      { cause },
    );
  }
}

/** The controller's configuration has no such node. */
export class UnknownNodeError extends DBusError {
  override name = "UnknownNodeError";
  readonly node: string;

  constructor(node: string, cause: DBusError) {
    super(cause.errorName, `Unknown node '${node}': it is not in AllowedNodeNames, nor invited`, {
      cause,
    });
    this.node = node;
  }
}

/** The node's agent is not connected. */
export class NodeOfflineError extends DBusError {
  override name = "NodeOfflineError";
  readonly node: string;

  constructor(node: string, cause: DBusError) {
    super(OFFLINE_ERROR, `Node '${node}' is offline: check its bluechi-agent`, { cause });
    this.node = node;
  }
}

/** The bus's policy does not let this user make the call. */
export class AccessDeniedError extends DBusError {
  override name = "AccessDeniedError";
  /** The least group whose members may make it. */
  readonly group: string;

  constructor(action: string, group: string, cause: DBusError) {
    super(
      ErrorName.AccessDenied,
      `Permission denied for ${action}: run as root or join the group ${group}`,
      { cause },
    );
    this.group = group;
  }
}

/** The controller or the node's agent lacks the method, as BlueChi 1.2.2 does our additions. */
export class NotSupportedError extends DBusError {
  override name = "NotSupportedError";

  constructor(message: string, cause: DBusError) {
    super(ErrorName.NotSupported, message, { cause });
  }
}

/** For a `catch` after a call that an older daemon may lack. It passes on every other failure. */
export function ignoreNotSupported(error: unknown): undefined {
  if (!(error instanceof NotSupportedError)) throw error;
}

/** A job's node or the controller went away before it ended. systemd may have carried on. */
export class JobLostError extends DBusError {
  override name = "JobLostError";

  constructor(node: string, unit: string, why: string) {
    super(ErrorName.NoReply, `The job for ${unit} on '${node}' has no known result: ${why}`);
  }
}

/** Contact with a command was lost for good. It may still be running, or may have finished. */
export class CommandLostError extends DBusError {
  override name = "CommandLostError";
  readonly unit: string;

  constructor(unit: string, why: string) {
    super(ErrorName.Failed, `The command ${unit} has no known result. ${why}`);
    this.unit = unit;
  }
}

/** A node says that a deployment has failed. */
export class NodeFailureError extends Error {
  override name = "NodeFailureError";
  /** Whether the node has begun no change, has undone it, has done so but for `differences`, or could not put a file back. */
  readonly state: "unchanged" | "undone" | "partly-undone" | "stuck";
  /** The last lines of the units or the check that have failed. */
  readonly log: string[];
  /** How the node differs from its earlier state. Each line begins with a path or a unit. */
  readonly differences: string[];

  constructor({ message, state, log, differences }: Failure) {
    super(String(message));
    this.state = state ?? "unchanged";
    this.log = Array.isArray(log) ? log.map(String) : [];
    this.differences = Array.isArray(differences) ? differences.map(String) : [];
  }
}

/** The node's release lacks something that the request needs. It has changed nothing. */
export class NodeTooOldError extends NodeFailureError {}

/** Events came faster than they were read. Those before this error are complete. */
export class OverflowError extends DBusError {
  override name = "OverflowError";

  constructor(limit: number) {
    super(ErrorName.LimitsExceeded, `More than ${limit} events went unread: subscribe again`);
  }
}
