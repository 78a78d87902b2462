import type { Connection } from "../../../shared/dbus/connection/connection.ts";
import { DBusError } from "../../../shared/dbus/errors.ts";
import { implement } from "../../../shared/dbus/server/implementation.ts";
import { type Guard, ObjectTree } from "../../../shared/dbus/server/object_tree.ts";
import { Example } from "./example_interface.ts";

export const EXAMPLE = { destination: "org.example", path: "/org/example" };

/** Serves `Example`; each object is its own name. */
export const exampleImplementation = implement<typeof Example, string>(Example, {
  Echo: (_, call) => call.reply(call.args()),
  Hang(): void {},
  Fail(_, call): void {
    const [name] = call.args();
    throw name === "" ? new RangeError("a bug") : new DBusError(name, "as asked");
  },
  Name: (name) => name,
  Count: () => 3,
  Secret: () => 2n ** 64n - 1n,
});

/** Serves one object at `EXAMPLE.path`. */
export function serveExample(connection: Connection, guard?: Guard): ObjectTree {
  const tree = new ObjectTree();
  tree.add(EXAMPLE.path, "first", [exampleImplementation]);
  connection.onCall = (message) => tree.dispatch(connection, message, guard);
  return tree;
}
