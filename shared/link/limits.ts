// What one end of a link allows the other.
import type { Limits } from "../dbus/connection/connection.ts";

const MIB = 1024 * 1024;

/** Half of what the system bus takes, so whatever a node sends can be passed on. */
export const LINK_LIMITS: Limits = {
  messageBytes: 16 * MIB,
  backlogBytes: 32 * MIB,
  pendingCalls: 16_384,
};

/** `Register` is short, so a peer gets small limits until it has registered. */
export const UNREGISTERED_LIMITS: Limits = {
  messageBytes: 16 * 1024,
  backlogBytes: 256 * 1024,
  pendingCalls: 0,
};

/** For a node's signals other than properties: their texts are kept, or sent to every client. */
export const MAX_EVENT_BYTES = 128 * 1024;

/** From the first packet to the answer to `Register`. */
export const REGISTRATION_TIMEOUT_MS = 10_000;

/** For each hop of a relayed call. */
export const CALL_TIMEOUT_MS = 30_000;

/** systemd allows 255 bytes. Longer names are never remembered. */
export const MAX_UNIT_NAME_LENGTH = 1024;
