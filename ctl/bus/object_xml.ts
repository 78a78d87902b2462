// Reads the introspection XML of any service. It is foreign text, so anything may be missing.
import { XMLParser } from "fast-xml-parser";
import { messageOf, UserError } from "../../shared/text/errors.ts";

export interface XmlElement {
  readonly name?: string;
  readonly type?: string;
  readonly direction?: string;
  readonly access?: string;
  readonly value?: string;
  readonly node?: XmlElement[];
  readonly interface?: XmlElement[];
  readonly method?: XmlElement[];
  readonly property?: XmlElement[];
  readonly signal?: XmlElement[];
  readonly arg?: XmlElement[];
  readonly annotation?: XmlElement[];
}

const ELEMENTS = ["node", "interface", "method", "property", "signal", "arg", "annotation"];
const ATTRIBUTES = ["name", "type", "direction", "access", "value"];

/**
 * The document's root. With `childrenOnly` its interfaces are skipped, which is much faster.
 * @throws {UserError} If it is not XML.
 */
export function readObject(xml: string, { childrenOnly = false } = {}): XmlElement {
  const parser = new XMLParser({
    attributeNamePrefix: "",
    ignoreAttributes: (name) => !ATTRIBUTES.includes(name),
    isArray: (name) => ELEMENTS.includes(name),
    processEntities: false,
    stopNodes: childrenOnly ? ["node.interface"] : [],
  });
  try {
    return (parser.parse(xml) as XmlElement).node?.[0] || {};
  } catch (error) {
    throw new UserError(`The service's introspection data is not XML: ${messageOf(error)}`);
  }
}
