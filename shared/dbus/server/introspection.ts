import { parseSignature } from "../codec/signature.ts";
import type { Arguments, Interface, Property } from "../interface.ts";

const DOCTYPE = '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"\n' +
  '"http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">';

function element(tag: string, attributes: string, children: string[]): string[] {
  if (children.length === 0) return [`<${tag}${attributes}/>`];
  return [`<${tag}${attributes}>`, ...children.map((line) => ` ${line}`), `</${tag}>`];
}

function describeArguments({ signature, names }: Arguments, direction = ""): string[] {
  const suffix = direction && ` direction="${direction}"`;
  return parseSignature(signature).map((type, i) => {
    return `<arg name="${names[i]}" type="${type.signature}"${suffix}/>`;
  });
}

function describeProperty({ name, signature, kind }: Property): string[] {
  const value = kind === "const" ? "const" : "false";
  return element(
    "property",
    ` name="${name}" type="${signature}" access="read"`,
    kind === "emits"
      ? []
      : [`<annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="${value}"/>`],
  );
}

function describeInterface({ name, methods, signals, properties }: Interface): string[] {
  return element("interface", ` name="${name}"`, [
    ...Object.values(methods).filter(({ hidden }) => !hidden).flatMap((method) => {
      const args = [...describeArguments(method.in, "in"), ...describeArguments(method.out, "out")];
      return element("method", ` name="${method.name}"`, args);
    }),
    ...Object.values(signals).flatMap((signal) => {
      return element("signal", ` name="${signal.name}"`, describeArguments(signal.args));
    }),
    ...Object.values(properties).flatMap(describeProperty),
  ]);
}

/** The reply to `Introspect` for an object with these interfaces and these path elements below. */
export function introspectionXml(interfaces: Interface[], children: Iterable<string>): string {
  const lines = interfaces.flatMap(describeInterface);
  for (const name of children) lines.push(`<node name="${name}"/>`);
  return `${DOCTYPE}\n${element("node", "", lines).join("\n")}\n`;
}
