// `bare_relay.ts FROM TO` copies bytes between two D-Bus addresses and looks at none of them. Two in
// a row are the least that a controller and an agent can cost on this runtime.
import { parseAddress } from "../../shared/dbus/connection/address.ts";
import { openStream } from "../../shared/dbus/connection/dial.ts";
import { writeAll } from "../../shared/dbus/connection/transport.ts";

async function copy(from: Deno.Conn, to: Deno.Conn): Promise<void> {
  if ("setNoDelay" in to) (to as Deno.TcpConn).setNoDelay(true);
  const buffer = new Uint8Array(65_536);
  for (let length; (length = await from.read(buffer)) !== null;) {
    await writeAll(to, buffer.subarray(0, length));
  }
}

const [from, to] = Deno.args.map(parseAddress);
const listener = from.transport === "unix"
  ? Deno.listen({ transport: "unix", path: from.path })
  : Deno.listen({ port: from.port });
console.log("listening");
const [near, far] = [await listener.accept(), await openStream(to)];
await Promise.race([copy(near, far), copy(far, near)]);
Deno.exit(0);
