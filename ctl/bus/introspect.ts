import type { Target } from "../../shared/dbus/bus.ts";
import { parseType } from "../../shared/dbus/codec/signature.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { Introspectable, Properties } from "../../shared/dbus/standard.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import { UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { print, printableText, printToStderr } from "../terminal/output.ts";
import { alignColumns } from "../terminal/table.ts";
import { type BusClient, targetOf } from "./bus_client.ts";
import { formatTerse } from "./format/terse.ts";
import { readObject, type XmlElement } from "./object_xml.ts";

const TITLES = ["NAME", "TYPE", "SIGNATURE", "RESULT/VALUE", "FLAGS"];
const TERMINAL_VALUE_WIDTH = 40;
const CHANGE_FLAGS = new Map([
  ["true", "emits-change"],
  ["invalidates", "emits-invalidation"],
  ["const", "const"],
]);

function annotation(element: XmlElement, name: string): string | undefined {
  return element.annotation?.find((it) => it.name === `org.freedesktop.DBus.${name}`)?.value;
}

function flagsOf(element: XmlElement, ...own: (string | false | undefined)[]): string {
  const deprecated = annotation(element, "Deprecated") === "true" && "deprecated";
  return [deprecated, ...own].filter(Boolean).join(" ") || "-";
}

function signatureOf({ arg = [] }: XmlElement, direction?: string): string {
  const wanted = arg.filter((it) => !direction || (it.direction ?? "in") === direction);
  return wanted.map(({ type }) => type).join("") || "-";
}

function byName(elements: XmlElement[] = []): XmlElement[] {
  return elements.toSorted(({ name: a = "" }, { name: b = "" }) => a < b ? -1 : 1);
}

async function valuesOf(
  client: BusClient,
  target: Target,
  { name = "", property }: XmlElement,
): Promise<Map<string, Variant>> {
  try {
    if (property) return (await client.call(target, Properties.methods.GetAll, name))[0];
  } catch (error) {
    if (!(error instanceof DBusError)) throw error;
    printToStderr(printable(`Cannot read the properties of ${name}: ${error.message}`));
    Deno.exitCode = 1;
  }
  return new Map();
}

function memberRows(element: XmlElement, values: Map<string, Variant>, width: number): string[][] {
  const methods = byName(element.method).map((it) => {
    const flags = flagsOf(it, annotation(it, "Method.NoReply") === "true" && "no-reply");
    return [`.${it.name}`, "method", signatureOf(it, "in"), signatureOf(it, "out"), flags];
  });
  const properties = byName(element.property).map((it) => {
    const variant = values.get(it.name ?? "");
    const text = variant ? formatTerse([[parseType(variant.signature), variant.value]]) : "-";
    const shown = text.length > width ? `${text.slice(0, width - 1)}…` : text;
    const changes = CHANGE_FLAGS.get(annotation(it, "Property.EmitsChangedSignal") ?? "true");
    const flags = flagsOf(it, changes, /write$/.test(it.access ?? "") && "writable");
    return [`.${it.name}`, "property", String(it.type ?? "-"), shown, flags];
  });
  const signals = byName(element.signal).map((it) => {
    return [`.${it.name}`, "signal", signatureOf(it), "-", flagsOf(it)];
  });
  return [...methods, ...properties, ...signals];
}

export async function introspect(client: BusClient, operands: string[]): Promise<void> {
  const [service, object, only] = operands;
  const { options } = client;
  const target = targetOf(service, object);
  const [xml] = await client.call(target, Introspectable.methods.Introspect);
  if (options.has("xml-interface")) return print(xml.split(/\r?\n/).map(printableText));

  const interfaces = byName(readObject(xml).interface).filter((it) => !only || it.name === only);
  if (only && interfaces.length === 0) throw new UserError(`${object} has no interface ${only}`);
  const width = Deno.stdout.isTerminal() && !options.has("full") ? TERMINAL_VALUE_WIDTH : Infinity;
  const [rows, unshown]: string[][][] = options.has("no-legend") ? [[], [TITLES]] : [[TITLES], []];
  for (const element of interfaces) {
    (only ? unshown : rows).push([String(element.name), "interface", "-", "-", flagsOf(element)]);
    rows.push(...memberRows(element, await valuesOf(client, target, element), width));
  }
  print(alignColumns(rows, { unshown }));
}
