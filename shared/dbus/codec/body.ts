import { ProtocolError } from "../errors.ts";
import type { Arguments } from "../interface.ts";
import { EncodedArray } from "./encoded_array.ts";
import { Reader } from "./reader.ts";
import { Code, parseSignature } from "./signature.ts";
import { Writer } from "./writer.ts";

/**
 * A message's arguments, still marshalled. A body starts 8-aligned, so it can be sent on unchanged
 * under any header of the same byte order.
 *
 * A received body borrows the connection's buffer, and is valid only while its message is being
 * dispatched. {@linkcode copyBody} makes one that lasts.
 */
export interface Body {
  readonly signature: string;
  readonly littleEndian: boolean;
  readonly bytes: Uint8Array;
}

type Spliced<T> =
  | T
  | EncodedArray
  | (T extends Map<infer K, unknown> ? Map<K, EncodedArray> : never);

/** Arguments to send: values, among which arrays may still be encoded, or a whole body. */
export type Payload<Values extends unknown[]> = { [I in keyof Values]: Spliced<Values[I]> } | Body;

/** The same arguments, with each array left encoded. */
export type Shallow<Values extends unknown[]> = {
  [I in keyof Values]: Values[I] extends Iterable<unknown> & object ? EncodedArray : Values[I];
};

export function isBody(payload: Payload<unknown[]>): payload is Body {
  return !Array.isArray(payload);
}

export function copyBody({ signature, littleEndian, bytes }: Body): Body {
  return { signature, littleEndian, bytes: bytes.slice() };
}

/** Appends a payload to a writer. @throws {TypeError} If it does not fit the signature. */
export function writePayload(writer: Writer, signature: string, payload: Payload<unknown[]>): void {
  const types = parseSignature(signature);
  if (isBody(payload)) {
    if (payload.signature === signature) return writer.raw(payload.bytes);
    throw new TypeError(`Cannot send a body of "${payload.signature}" as "${signature}"`);
  }
  if (payload.length !== types.length) {
    throw new TypeError(`Cannot encode ${payload.length} values as "${signature}"`);
  }
  for (let i = 0; i < types.length; i++) writer.write(types[i], payload[i]);
}

/** @throws {TypeError} If the values do not fit the signature. */
export function encodeBody(signature: string, values: unknown[], littleEndian = true): Body {
  const writer = new Writer();
  writer.littleEndian = littleEndian;
  writePayload(writer, signature, values);
  return { signature, littleEndian, bytes: writer.bytes.subarray(0, writer.position) };
}

function checkEnd(reader: Reader): void {
  if (reader.position < reader.bytes.length) throw new ProtocolError("A body has bytes left over");
}

/** Checks a body against its signature, building no values. @throws {ProtocolError} */
export function checkBody(body: Body): void {
  const reader = new Reader(body.bytes, body.littleEndian);
  for (const type of parseSignature(body.signature)) reader.skip(type);
  checkEnd(reader);
}

function readBody(body: Body, expected: Arguments | undefined, shallow: boolean): unknown[] {
  if (expected !== undefined && expected.signature !== body.signature) {
    throw new ProtocolError(`Expected arguments "${expected.signature}", not "${body.signature}"`);
  }
  const reader = new Reader(body.bytes, body.littleEndian);
  const values = [];
  for (const type of parseSignature(body.signature)) {
    const keep = shallow && type.code === Code.Array;
    values.push(keep ? new EncodedArray(reader, type) : reader.read(type));
  }
  checkEnd(reader);
  return values;
}

/** Decodes a body. @throws {ProtocolError} If it is malformed, or not the expected arguments. */
export function decodeBody<Values extends unknown[]>(
  body: Body,
  expected?: Arguments<Values>,
): Values {
  return readBody(body, expected, false) as Values;
}

/** Like {@linkcode decodeBody}, but leaves arrays encoded and unread, for passing them on. */
export function decodeShallow<Values extends unknown[]>(
  body: Body,
  expected: Arguments<Values>,
): Shallow<Values> {
  return readBody(body, expected, true) as Shallow<Values>;
}
