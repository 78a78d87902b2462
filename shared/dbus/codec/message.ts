import { ProtocolError } from "../errors.ts";
import { isBusName, isInterfaceName, isMemberName } from "../names.ts";
import { type Body, isBody, type Payload, writePayload } from "./body.ts";
import { HeaderCache } from "./header_cache.ts";
import { Reader, readUint32 } from "./reader.ts";
import { Code } from "./signature.ts";
import type { Writer } from "./writer.ts";

export const MessageType = { Call: 1, Return: 2, Error: 3, Signal: 4 } as const;
export const MessageFlag = { NoReplyExpected: 1, NoAutoStart: 2 } as const;

/** The specification's limit. Buses and links set lower ones. */
export const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
/** A message's first 16 bytes tell its length. */
export const FIXED_HEADER_BYTES = 16;

const LITTLE_ENDIAN = 0x6c;
const BIG_ENDIAN = 0x42;
const PROTOCOL_VERSION = 1;

const Field = {
  Path: 1,
  Interface: 2,
  Member: 3,
  ErrorName: 4,
  ReplySerial: 5,
  Destination: 6,
  Sender: 7,
  Signature: 8,
  UnixFds: 9,
} as const;

/** Reserved for use inside a process: a bus disconnects whoever sends them. */
const LOCAL_PATH = "/org/freedesktop/DBus/Local";
const LOCAL_INTERFACE = "org.freedesktop.DBus.Local";

/** The type of each field, indexed by its code. No field has code 0. */
const FIELD_TYPES = "-osssussgu";

/** A message without its body. A field that is absent is empty, or 0. */
export class Header {
  type: number;
  flags = 0;
  serial = 0;
  path = "";
  interface = "";
  member = "";
  errorName = "";
  replySerial = 0;
  destination = "";
  sender = "";
  signature = "";

  constructor(type: number) {
    this.type = type;
  }
}

const NO_BYTES = new Uint8Array(0);

/** A received message. As a {@linkcode Body}, it is valid only while it is being dispatched. */
export class Message extends Header implements Body {
  littleEndian = true;
  bytes: Uint8Array = NO_BYTES;
  /** How many file descriptors it claims to carry. None is ever received. */
  descriptors = 0;

  /** A message that stays valid after its dispatch. */
  copy(): Message {
    return this.withBody(this.bytes.slice());
  }

  /** Field by field, since this runs for most messages and `Object.assign` is slow. */
  withBody(bytes: Uint8Array): Message {
    const message = new Message(this.type);
    message.flags = this.flags;
    message.serial = this.serial;
    message.path = this.path;
    message.interface = this.interface;
    message.member = this.member;
    message.errorName = this.errorName;
    message.replySerial = this.replySerial;
    message.destination = this.destination;
    message.sender = this.sender;
    message.signature = this.signature;
    message.littleEndian = this.littleEndian;
    message.descriptors = this.descriptors;
    message.bytes = bytes;
    return message;
  }
}

/** The length of the message that starts at `at`. @throws {ProtocolError} If none starts there. */
export function messageLength(bytes: Uint8Array, at: number): number {
  const littleEndian = bytes[at] === LITTLE_ENDIAN;
  if ((!littleEndian && bytes[at] !== BIG_ENDIAN) || bytes[at + 3] !== PROTOCOL_VERSION) {
    throw new ProtocolError("Not a D-Bus message");
  }
  return headerLength(bytes, at, littleEndian) + readUint32(bytes, at + 4, littleEndian);
}

/** With the padding before the body. */
function headerLength(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  return FIXED_HEADER_BYTES + Math.ceil(readUint32(bytes, at + 12, littleEndian) / 8) * 8;
}

function readName(reader: Reader, isValid: (name: string) => boolean): string {
  const name = reader.string();
  if (isValid(name)) return name;
  throw new ProtocolError(`A header holds the invalid name ${JSON.stringify(name.slice(0, 64))}`);
}

function readField(reader: Reader, code: number, message: Message): void {
  const type = reader.variantType();
  // Unknown fields must be ignored. Each sits in an array, a struct and a variant.
  if (code > Field.UnixFds) return reader.skip(type, 3);
  if (type.code !== FIELD_TYPES.charCodeAt(code)) {
    throw new ProtocolError(`Header field ${code} has the wrong type`);
  }
  if (code === Field.Path) message.path = reader.objectPath();
  else if (code === Field.Interface) message.interface = readName(reader, isInterfaceName);
  else if (code === Field.Member) message.member = readName(reader, isMemberName);
  else if (code === Field.ErrorName) message.errorName = readName(reader, isInterfaceName);
  else if (code === Field.ReplySerial) message.replySerial = reader.uint32();
  else if (code === Field.Destination) message.destination = readName(reader, isBusName);
  else if (code === Field.Sender) message.sender = readName(reader, isBusName);
  else if (code === Field.Signature) message.signature = reader.signature();
  else message.descriptors = reader.uint32();
}

function hasRequiredFields(header: Header): boolean {
  switch (header.type) {
    case MessageType.Call:
      return header.path !== "" && header.member !== "";
    case MessageType.Return:
      return header.replySerial !== 0;
    case MessageType.Error:
      return header.replySerial !== 0 && header.errorName !== "";
    case MessageType.Signal:
      return header.path !== "" && header.interface !== "" && header.member !== "";
    default:
      return header.type !== 0;
  }
}

/** Reads and checks a header, all but its serial. */
function readHeader(header: Uint8Array): Message {
  const message = new Message(header[1]);
  message.littleEndian = header[0] === LITTLE_ENDIAN;
  message.flags = header[2];
  const reader = new Reader(header, message.littleEndian, 12);
  const fieldsEnd = FIXED_HEADER_BYTES + reader.uint32();
  let seen = 0;
  while (reader.position < fieldsEnd) {
    reader.align(8);
    const code = reader.byte();
    const bit = code > Field.UnixFds ? 0 : 1 << code;
    if ((seen & bit) !== 0) throw new ProtocolError(`Header field ${code} appears twice`);
    seen |= bit;
    readField(reader, code, message);
  }
  reader.leaveArray(fieldsEnd);
  reader.align(8);
  if (!hasRequiredFields(message)) throw new ProtocolError("A header lacks a required field");
  if (message.replySerial === 0 && (seen & 1 << Field.ReplySerial) !== 0) {
    throw new ProtocolError("A header answers the serial 0");
  }
  if (message.path === LOCAL_PATH || message.interface === LOCAL_INTERFACE) {
    throw new ProtocolError("A header holds a reserved name");
  }
  return message;
}

const earlierHeaders = new HeaderCache(readHeader);

/** Reads and checks the header of one whole message. The body is left as bytes. */
export function parseMessage(frame: Uint8Array): Message {
  const littleEndian = frame[0] === LITTLE_ENDIAN;
  const header = frame.subarray(0, headerLength(frame, 0, littleEndian));
  // No two replies have the same header.
  const isReply = frame[1] === MessageType.Return || frame[1] === MessageType.Error;
  const message = isReply ? readHeader(header) : earlierHeaders.get(header).withBody(NO_BYTES);
  message.serial = readUint32(frame, 8, littleEndian);
  if (message.serial === 0) throw new ProtocolError("A header lacks a required field");
  message.bytes = frame.subarray(header.length);
  return message;
}

function startField(writer: Writer, code: number): void {
  writer.align(8);
  writer.byte(code);
  writer.byte(1);
  writer.byte(FIELD_TYPES.charCodeAt(code));
  writer.byte(0);
}

function writeText(writer: Writer, code: number, text: string): void {
  if (text === "") return;
  startField(writer, code);
  if (FIELD_TYPES.charCodeAt(code) === Code.Signature) writer.signature(text);
  else writer.string(text);
}

/**
 * Appends one message to a writer. The header's names must be valid.
 * @throws {TypeError} If the payload does not fit the header's signature.
 */
export function writeMessage(writer: Writer, header: Header, payload: Payload<unknown[]>): void {
  const start = writer.origin = writer.position;
  writer.littleEndian = !isBody(payload) || payload.littleEndian;
  writer.byte(writer.littleEndian ? LITTLE_ENDIAN : BIG_ENDIAN);
  writer.byte(header.type);
  writer.byte(header.flags);
  writer.byte(PROTOCOL_VERSION);
  writer.uint32(0);
  writer.uint32(header.serial);
  writer.uint32(0);
  writeText(writer, Field.Path, header.path);
  writeText(writer, Field.Interface, header.interface);
  writeText(writer, Field.Member, header.member);
  writeText(writer, Field.ErrorName, header.errorName);
  if (header.replySerial !== 0) {
    startField(writer, Field.ReplySerial);
    writer.uint32(header.replySerial);
  }
  writeText(writer, Field.Destination, header.destination);
  writeText(writer, Field.Sender, header.sender);
  writeText(writer, Field.Signature, header.signature);
  writer.setUint32(start + 12, writer.position - start - FIXED_HEADER_BYTES);
  writer.align(8);
  const bodyStart = writer.position;
  writePayload(writer, header.signature, payload);
  writer.setUint32(start + 4, writer.position - bodyStart);
}
