// Reads introspection XML. A comment documents the element that follows it.
import { XMLParser } from "fast-xml-parser";
import type { PropertyKind } from "../../dbus/interface.ts";

export interface ArgumentSource {
  name: string;
  type: string;
}

interface Documented {
  name: string;
  doc: string;
}

export interface MethodSource extends Documented {
  in: ArgumentSource[];
  out: ArgumentSource[];
  viewerAllowed: boolean;
  hidden: boolean;
  unaudited: boolean;
}

export interface SignalSource extends Documented {
  args: ArgumentSource[];
}

export interface PropertySource extends Documented {
  type: string;
  kind: PropertyKind;
}

export interface InterfaceSource extends Documented {
  methods: MethodSource[];
  signals: SignalSource[];
  properties: PropertySource[];
}

interface Element {
  tag: string;
  doc: string;
  attributes: Record<string, string>;
  children: Element[];
}

/** One key is the tag and holds the children; `:@` holds the attributes. */
type ParsedNode = Record<string, unknown>;

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: "",
  commentPropName: "#comment",
});

function toElements(nodes: ParsedNode[]): Element[] {
  const elements: Element[] = [];
  let doc = "";
  for (const { ":@": attributes = {}, ...content } of nodes) {
    const [tag, children] = Object.entries(content)[0] as [string, ParsedNode[]];
    if (tag === "#comment") {
      doc = String(children[0]["#text"]).trim().replace(/\s+/g, " ");
    } else if (tag !== "#text") {
      elements.push({
        tag,
        doc,
        attributes: attributes as Record<string, string>,
        children: toElements(children),
      });
      doc = "";
    }
  }
  return elements;
}

function childrenOf(parent: Element, tag: string): Element[] {
  return parent.children.filter((child) => child.tag === tag);
}

function annotation(element: Element, name: string): string | undefined {
  return childrenOf(element, "annotation").find((a) => a.attributes.name === name)?.attributes
    .value;
}

function argumentsOf(element: Element, direction?: string): ArgumentSource[] {
  return childrenOf(element, "arg")
    .filter((arg) => arg.attributes.direction === direction)
    .map(({ attributes: { name, type } }) => ({ name, type }));
}

function documented({ attributes, doc }: Element): Documented {
  return { name: attributes.name, doc };
}

function kindOf(property: Element): PropertyKind {
  const emits = annotation(property, "org.freedesktop.DBus.Property.EmitsChangedSignal");
  return emits === "const" ? "const" : emits === "false" ? "explicit" : "emits";
}

/** Reads the interfaces of an introspection document. */
export function readInterfaces(xml: string): InterfaceSource[] {
  const roots = toElements(parser.parse(xml, true)).filter(({ tag }) => tag === "node");
  return roots.flatMap((root) => childrenOf(root, "interface")).map((element) => ({
    ...documented(element),
    methods: childrenOf(element, "method").map((method) => ({
      ...documented(method),
      in: argumentsOf(method, "in"),
      out: argumentsOf(method, "out"),
      viewerAllowed: annotation(method, "org.eclipse.bluechi.Harmless") === "true",
      hidden: annotation(method, "org.eclipse.bluechi.Hidden") === "true",
      unaudited: annotation(method, "org.eclipse.bluechi.Unaudited") === "true",
    })),
    signals: childrenOf(element, "signal").map((signal) => ({
      ...documented(signal),
      args: argumentsOf(signal),
    })),
    properties: childrenOf(element, "property").map((property) => ({
      ...documented(property),
      type: property.attributes.type,
      kind: kindOf(property),
    })),
  }));
}
