// The commands that send values: call, emit, get-property and set-property.
import { AGENT_NAME, CONTROLLER_NAME } from "../../shared/api/names.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import { Header, type Message, MessageFlag, MessageType } from "../../shared/dbus/codec/message.ts";
import { parseType } from "../../shared/dbus/codec/signature.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { BUS_DRIVER, BusDriver, Peer, Properties } from "../../shared/dbus/standard.ts";
import type { Value, Variant } from "../../shared/dbus/values.ts";
import { UserError } from "../../shared/text/errors.ts";
import { parseBoolean } from "../../shared/text/literals.ts";
import type { Options } from "../cli/options.ts";
import { print } from "../terminal/output.ts";
import { type BusClient, checked, targetOf } from "./bus_client.ts";
import { bodyJson, formatJson, typedJson } from "./format/json.ts";
import { type Part, partsOfBody } from "./format/parts.ts";
import { formatTerse } from "./format/terse.ts";
import { formatVerbose, formatVerboseBody } from "./format/verbose.ts";
import { parseParameters } from "./parameters.ts";

function isOn(options: Options, option: string): boolean {
  const word = options.get(option) ?? "yes";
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

/** Sends a message that gets no reply. The answer to a later call proves that the bus took it. */
async function post(client: BusClient, header: Header, values: Value[]): Promise<void> {
  header.flags |= MessageFlag.NoReplyExpected;
  const refusal = client.bus.connection.send(header, values);
  if (refusal !== undefined) throw refusal;
  // Our daemons must learn who calls, which the bus tells only while the caller is there.
  const { destination, path } = header;
  const isOurs = header.type === MessageType.Call &&
    [CONTROLLER_NAME, AGENT_NAME].includes(destination);
  if (isOurs) await client.call({ destination, path }, Peer.methods.Ping);
  else await client.call(BUS_DRIVER, BusDriver.methods.GetId);
}

export async function call(client: BusClient, [service, ...operands]: string[]): Promise<void> {
  const { options, json } = client;
  const [header, values] = compose(MessageType.Call, service, operands);
  if (!isOn(options, "auto-start")) header.flags |= MessageFlag.NoAutoStart;
  if (!isOn(options, "expect-reply")) return post(client, header, values);
  const reply = await new Promise<Message>((resolve, reject) => {
    client.bus.connection.sendCall(header, values, (outcome) => {
      outcome instanceof DBusError ? reject(outcome) : resolve(outcome.copy());
    }, client.timeout);
  });
  const { signature } = reply;
  if (options.has("quiet") || signature === "") return;
  const parts = partsOfBody(signature, decodeBody<Value[]>(reply));
  if (json) print(formatJson(bodyJson(signature, parts), json));
  else if (options.has("verbose")) print([...formatVerboseBody(signature, parts), ""]);
  else print(`${signature} ${formatTerse(parts)}`);
}

export function emit(client: BusClient, operands: string[]): Promise<void> {
  return post(client, ...compose(MessageType.Signal, client.options.get("destination"), operands));
}

export async function getProperty(client: BusClient, operands: string[]): Promise<void> {
  const [service, object, name, ...properties] = operands;
  const target = targetOf(service, object);
  for (const property of properties) {
    const [{ signature, value }] = await client.call(
      target,
      Properties.methods.Get,
      name,
      property,
    );
    const part: Part = [parseType(signature), value];
    if (client.json) print(formatJson(typedJson(part), client.json));
    else if (client.options.has("verbose")) print(formatVerbose(part));
    else print(`${signature} ${formatTerse([part])}`);
  }
}

export async function setProperty(client: BusClient, operands: string[]): Promise<void> {
  const [service, object, name, property, ...words] = operands;
  const [value] = parseParameters("v", words) as Variant[];
  await client.call(targetOf(service, object), Properties.methods.Set, name, property, value);
}
