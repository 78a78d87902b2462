import { Buffer } from "node:buffer";
import type { Payload } from "../../../shared/dbus/codec/body.ts";
import { Header, MessageType, writeMessage } from "../../../shared/dbus/codec/message.ts";
import { Writer } from "../../../shared/dbus/codec/writer.ts";

/** A valid signal's header, with these fields changed. */
export function header(fields: Partial<Header> = {}): Header {
  const signal = { serial: 1, path: "/a", interface: "a.b", member: "C" };
  return Object.assign(new Header(MessageType.Signal), signal, fields);
}

/** One whole message as bytes. */
export function frame(fields: Partial<Header> = {}, payload: Payload<unknown[]> = []): Uint8Array {
  const writer = new Writer();
  writeMessage(writer, header(fields), payload);
  return writer.bytes.slice(0, writer.position);
}

/** Reads hex digits, ignoring spaces. */
export function hex(digits: string): Uint8Array {
  return Uint8Array.fromHex(digits.replaceAll(" ", ""));
}

export function concat(...parts: Uint8Array[]): Uint8Array {
  return new Uint8Array(Buffer.concat(parts));
}
