import { DBusError } from "../../shared/dbus/errors.ts";
import { isObjectPath } from "../../shared/dbus/names.ts";
import { BUS_DRIVER, Introspectable } from "../../shared/dbus/standard.ts";
import { UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { print, printToStderr } from "../terminal/output.ts";
import { type BusClient, checked } from "./bus_client.ts";
import { Directory } from "./interfaces.ts";
import { readObject } from "./object_xml.ts";

// A service can invent children without end.
const MAX_OBJECTS = 100_000;
const MAX_PATH_LENGTH = 2048;

/** Each object that answered, with the paths of its children. */
type Objects = Map<string, string[]>;

async function discover(client: BusClient, destination: string): Promise<Objects> {
  const objects: Objects = new Map();
  const paths = new Set(["/"]);
  for (const path of paths) {
    try {
      if (paths.size > MAX_OBJECTS || path.length > MAX_PATH_LENGTH) {
        throw new UserError("the object tree is too large or too deep");
      }
      const [xml] = await client.call({ destination, path }, Introspectable.methods.Introspect);
      const children = (readObject(xml, { childrenOnly: true }).node ?? [])
        .map(({ name = "" }) => `${path === "/" ? "" : path}/${name}`)
        .filter((child) => isObjectPath(child) && !paths.has(child) && paths.add(child));
      objects.set(path, children.sort());
    } catch (error) {
      if (!(error instanceof DBusError || error instanceof UserError)) throw error;
      const place = `${path.slice(0, 200)} of ${destination}`;
      printToStderr(printable(`Cannot introspect ${place}: ${error.message}`));
      Deno.exitCode = 1;
      if (paths.size > MAX_OBJECTS) break;
    }
  }
  return objects;
}

function branches(objects: Objects, parent: string, margin: string): string[] {
  const children = objects.get(parent)?.filter((child) => objects.has(child)) ?? [];
  return children.flatMap((child, at) => {
    const [branch, below] = at === children.length - 1 ? ["└─ ", "  "] : ["├─ ", "│ "];
    return [margin + branch + child, ...branches(objects, child, margin + below)];
  });
}

function draw(objects: Objects): string[] {
  if (objects.size > 1) return branches(objects, "/", "");
  return [objects.size === 1 ? "Only root object discovered." : "No objects discovered."];
}

export async function tree(client: BusClient, operands: string[]): Promise<void> {
  const services = operands.length > 0
    ? operands.map((service) => checked("service", service))
    : (await client.call(BUS_DRIVER, Directory.ListNames))[0].filter((it) => it[0] !== ":").sort();
  for (const [at, service] of services.entries()) {
    if (operands.length !== 1) print(`${at > 0 ? "\n" : ""}Service ${service}:`);
    const objects = await discover(client, service);
    print(client.options.has("list") ? [...objects.keys()].sort() : draw(objects));
  }
}
