// The commands that send values: call, emit, get-property and set-property.
import { decodeBody } from "../../shared/dbus/body.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { Header, type Message, MessageFlag, MessageType } from "../../shared/dbus/message.ts";
import { parseType } from "../../shared/dbus/signature.ts";
import { BUS_DRIVER, Properties } from "../../shared/dbus/standard.ts";
import type { Value, Variant } from "../../shared/dbus/values.ts";
import { UserError } from "../../shared/text/errors.ts";
import { print } from "../terminal/output.ts";
import { bodyJson, formatJson, typedJson } from "./format/json.ts";
import { type Part, partsOfBody } from "./format/parts.ts";
import { formatTerse } from "./format/terse.ts";
import { formatVerbose, formatVerboseBody } from "./format/verbose.ts";
import { Directory } from "./interfaces.ts";
import { parseBoolean, parseParameters } from "./parameters.ts";
import { checked, type Session, targetOf } from "./bus_client.ts";

function isOn(option: string, word = "yes"): boolean {
  const value = parseBoolean(word);
  if (value !== undefined) return value;
  throw new UserError(`Cannot use --${option} '${word}': expected yes or no`);
}

function compose(type: number, service: string | undefined, operands: string[]): [Header, Value[]] {
  const [object, name, member, signature = "", ...words] = operands;
  const header = new Header(type);
  header.destination = service === undefined ? "" : checked("service", service);
  header.path = checked("object", object);
  header.interface = checked("interface", name);
  header.member = checked("member", member);
  header.signature = signature;
  return [header, parseParameters(signature, words)];
}

/** Returns once the bus has taken the message, which its answer to a later one proves. */
async function post(session: Session, header: Header, values: Value[]): Promise<void> {
  header.flags |= MessageFlag.NoReplyExpected;
  const refusal = session.bus.connection.send(header, values);
  if (refusal !== undefined) throw refusal;
  await session.call(BUS_DRIVER, Directory.GetId);
}

export async function call(session: Session, [service, ...operands]: string[]): Promise<void> {
  const { flags, json } = session;
  const [header, values] = compose(MessageType.Call, service, operands);
  if (!isOn("auto-start", flags.autoStart)) header.flags |= MessageFlag.NoAutoStart;
  if (!isOn("expect-reply", flags.expectReply)) return post(session, header, values);
  const reply = await new Promise<Message>((resolve, reject) => {
    session.bus.connection.sendCall(header, values, (outcome) => {
      outcome instanceof DBusError ? reject(outcome) : resolve(outcome.copy());
    }, session.timeout);
  });
  const { signature } = reply;
  if (flags.quiet || signature === "") return;
  const parts = partsOfBody(signature, decodeBody<Value[]>(reply));
  if (json) print(formatJson(bodyJson(signature, parts), json));
  else if (flags.verbose) print([...formatVerboseBody(signature, parts), ""]);
  else print(`${signature} ${formatTerse(parts)}`);
}

export function emit(session: Session, operands: string[]): Promise<void> {
  return post(session, ...compose(MessageType.Signal, session.flags.destination, operands));
}

export async function getProperty(session: Session, operands: string[]): Promise<void> {
  const [service, object, name, ...properties] = operands;
  const target = targetOf(service, object);
  for (const property of properties) {
    const [{ signature, value }] = await session.call(
      target,
      Properties.methods.Get,
      name,
      property,
    );
    const part: Part = [parseType(signature), value];
    if (session.json) print(formatJson(typedJson(part), session.json));
    else if (session.flags.verbose) print(formatVerbose(part));
    else print(`${signature} ${formatTerse([part])}`);
  }
}

export async function setProperty(session: Session, operands: string[]): Promise<void> {
  const [service, object, name, property, ...words] = operands;
  const [value] = parseParameters("v", words) as Variant[];
  await session.call(targetOf(service, object), Properties.methods.Set, name, property, value);
}
