// Writes interfaces as TypeScript descriptions, which clients and daemons both build on.
import { Code, parseType, type Type } from "../../dbus/codec/signature.ts";
import type { ArgumentSource, InterfaceSource, MethodSource } from "./read_xml.ts";

function typeScriptOf(type: Type): string {
  const [first] = type.children;
  if (type.code === Code.Struct) return `[${type.children.map(typeScriptOf).join(", ")}]`;
  if (type.code === Code.Array) {
    if (first.code === Code.Byte) return "Uint8Array";
    if (first.code !== Code.DictEntry) return `${typeScriptOf(first)}[]`;
    return `Map<${first.children.map(typeScriptOf).join(", ")}>`;
  }
  if (type.code === Code.Variant) return "Variant";
  if (type.code === Code.Boolean) return "boolean";
  if (type.code === Code.Int64 || type.code === Code.Uint64) return "bigint";
  return type.plainSize > 0 ? "number" : "string";
}

function tuple(args: ArgumentSource[]): string {
  const label = (name: string): string => name === "interface" ? "interface_name" : name;
  return `[${args.map(({ name, type }) => `${label(name)}: ${typeScriptOf(parseType(type))}`)}]`;
}

function list(args: ArgumentSource[]): string {
  return JSON.stringify(args.map(({ name, type }) => `${name}:${type}`).join(" "));
}

function comment(doc: string): string {
  const lines = doc.match(/\S.{0,88}(?=\s|$)/g) ?? [];
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */\n`).join("");
  return `/**\n${lines.map((line) => ` * ${line}\n`).join("")} */\n`;
}

function describeMethod(source: MethodSource): string {
  const flags = (["viewerAllowed", "hidden", "unaudited"] as const).filter((flag) => source[flag]);
  const options = flags.length > 0 ? `, { ${flags.map((flag) => `${flag}: true`)} }` : "";
  return `method<${tuple(source.in)}, ${tuple(source.out)}>` +
    `(${list(source.in)}, ${list(source.out)}${options})`;
}

function group<T extends { name: string; doc: string }>(
  members: T[],
  describe: (member: T) => string,
): string {
  const lines = members.map((member) => {
    return `\n${comment(member.doc)}${member.name}: ${describe(member)},`;
  });
  return `{${lines.join("")}}`;
}

/** `org.eclipse.bluechi.internal.Agent` becomes `InternalAgent`. */
function identifierOf(name: string): string {
  return name.split(".").slice(2).filter((part) => part !== "bluechi")
    .map((part) => part[0].toUpperCase() + part.slice(1).replace(/\d+$/, "")).join("");
}

function describeInterface({ name, doc, methods, signals, properties }: InterfaceSource): string {
  return `${comment(doc)}export const ${identifierOf(name)} = defineInterface("${name}", {
    methods: ${group(methods, describeMethod)},
    signals: ${group(signals, ({ args }) => `signal<${tuple(args)}>(${list(args)})`)},
    properties: ${
    group(properties, ({ type, kind }) => {
      return `property<${typeScriptOf(parseType(type))}>("${type}", "${kind}")`;
    })
  },
  });\n`;
}

/** The source of a module in `shared/api/`, before formatting. */
export function writeContract(interfaces: InterfaceSource[]): string {
  const hasProperties = interfaces.some(({ properties }) => properties.length > 0);
  const helpers = ["defineInterface", "method", ...hasProperties ? ["property"] : [], "signal"];
  return [
    "// Made from the XML in interfaces/ by `deno task generate`. Edit the XML, not this file.",
    `import { ${helpers} } from "../dbus/interface.ts";`,
    'import type { Variant } from "../dbus/values.ts";\n',
    ...interfaces.map(describeInterface),
  ].join("\n");
}
