// The interfaces that every object has.
import { DBusError, ErrorName } from "../errors.ts";
import type { Property } from "../interface.ts";
import { Introspectable, Peer, Properties } from "../standard.ts";
import type { Value, Variant } from "../values.ts";
import { implement, type Implementation } from "./implementation.ts";
import { introspectionXml } from "./introspection.ts";

/** A place in an object tree. One that only has children implements nothing. */
export interface TreeNode {
  self: unknown;
  implementations: readonly Implementation<unknown>[];
  children: Set<string> | undefined;
}

interface BoundProperty {
  readonly property: Property;
  read(): Variant;
}

/** An empty interface name stands for all of them. */
function propertiesOf({ self, implementations }: TreeNode, interfaceName: string): BoundProperty[] {
  return implementations
    .filter((it) => interfaceName === "" || it.interface.name === interfaceName)
    .flatMap(({ interface: { properties }, handlers }) => {
      return Object.values(properties).map((property) => {
        const get = handlers[property.name] as (self: unknown) => Value;
        return { property, read: () => ({ signature: property.signature, value: get(self) }) };
      });
    });
}

function findProperty(node: TreeNode, interfaceName: string, name: string): BoundProperty {
  const found = propertiesOf(node, interfaceName).find((it) => it.property.name === name);
  if (found !== undefined) return found;
  throw new DBusError(
    ErrorName.UnknownProperty,
    `Unknown interface ${interfaceName} or property ${name}.`,
  );
}

function interfacesOf(node: TreeNode): Implementation<never>["interface"][] {
  return [...STANDARD_IMPLEMENTATIONS, ...node.implementations].map((it) => it.interface);
}

export const STANDARD_IMPLEMENTATIONS: readonly Implementation<TreeNode>[] = [
  implement<typeof Peer, TreeNode>(Peer, {
    Ping: (_, call) => call.reply([]),
    GetMachineId: (_, call) => call.reply([Deno.readTextFileSync("/etc/machine-id").trim()]),
  }),
  implement<typeof Introspectable, TreeNode>(Introspectable, {
    Introspect(node, call): void {
      call.reply([introspectionXml(interfacesOf(node), node.children ?? [])]);
    },
  }),
  implement<typeof Properties, TreeNode>(Properties, {
    Get: (node, call) => call.reply([findProperty(node, ...call.args()).read()]),
    GetAll(node, call): void {
      const [name] = call.args();
      if (name !== "" && !interfacesOf(node).some((it) => it.name === name)) {
        throw new DBusError(ErrorName.UnknownInterface, `Unknown interface '${name}'.`);
      }
      const listed = propertiesOf(node, name).filter((it) => it.property.kind !== "explicit");
      call.reply([new Map(listed.map((it) => [it.property.name, it.read()]))]);
    },
    Set(node, call): void {
      const [interfaceName, name] = call.args();
      findProperty(node, interfaceName, name);
      throw new DBusError(ErrorName.PropertyReadOnly, `Property '${name}' is not writable.`);
    },
  }),
];
