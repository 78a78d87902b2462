// A whole message, as `monitor` shows it.
import { decodeBody } from "../../../shared/dbus/codec/body.ts";
import type { Message } from "../../../shared/dbus/codec/message.ts";
import type { Value } from "../../../shared/dbus/values.ts";
import { printable } from "../../../shared/text/printable.ts";
import { bodyJson, type Json, objectOf } from "./json.ts";
import { partsOfBody } from "./parts.ts";
import { formatVerboseBody } from "./verbose.ts";

const TYPES = [undefined, "method_call", "method_return", "error", "signal"];

export function messageJson(message: Message, microseconds: number): Json {
  const { signature } = message;
  return objectOf({
    type: TYPES[message.type] ?? message.type,
    endian: message.littleEndian ? "l" : "B",
    flags: message.flags,
    version: 1,
    cookie: message.serial,
    reply_cookie: message.replySerial || undefined,
    "timestamp-realtime": microseconds,
    sender: message.sender || undefined,
    destination: message.destination || undefined,
    path: message.path || undefined,
    interface: message.interface || undefined,
    member: message.member || undefined,
    error_name: message.errorName || undefined,
    payload: bodyJson(signature, partsOfBody(signature, decodeBody<Value[]>(message))),
  });
}

/** `Fri 2026-12-18 23:41:25.457410 UTC` */
function timestamp(microseconds: number): string {
  const date = new Date(Math.floor(microseconds / 1000));
  const seconds = date.toISOString().slice(0, 19).replace("T", " ");
  const fraction = String(microseconds % 1_000_000).padStart(6, "0");
  return `${date.toUTCString().slice(0, 3)} ${seconds}.${fraction} UTC`;
}

/** Leaves out the empty ones. */
function fields(values: Record<string, string | number | false>): string {
  return Object.entries(values).filter(([, value]) => value !== "" && value !== false)
    .map(([name, value]) => `  ${name}=${value}`).join("");
}

export function formatMessage(message: Message, microseconds: number): string[] {
  const { signature, sender, errorName } = message;
  const values = decodeBody<Value[]>(message);
  const frame = fields({
    Endian: message.littleEndian ? "l" : "B",
    Flags: message.flags,
    // dbus-broker's own messages all have the highest serial, which busctl shows as -1.
    Version: `1 Cookie=${message.serial | 0}`,
    ReplyCookie: message.replySerial || false,
    Timestamp: `"${timestamp(microseconds)}"`,
  });
  const lines = [
    `‣ Type=${TYPES[message.type] ?? message.type}${frame}`,
    fields({
      Sender: sender,
      Destination: message.destination,
      Path: message.path,
      Interface: message.interface,
      Member: message.member,
    }),
    fields({
      ErrorName: errorName,
      ErrorMessage: errorName && signature[0] === "s" && `"${printable(String(values[0]))}"`,
    }),
    fields({ UniqueName: sender.startsWith(":") && sender }),
    ...formatVerboseBody(signature, partsOfBody(signature, values)).map((line) => `  ${line}`),
  ];
  return [...lines.filter((line) => line !== ""), ""];
}
