// Connecting through the daemons' D-Bus stack. It needs Deno, so the library does not offer it.
import { MessageBus } from "../../dbus/message_bus.ts";
import { addressesOf, connectError } from "./connect_error.ts";

/** @param bus `system`, `user` or a D-Bus address. @throws {ConnectError} */
export async function connectWithOwnStack(bus: string): Promise<MessageBus> {
  let addresses: string | undefined;
  try {
    return await MessageBus.connect(addresses = addressesOf(bus, Deno.env));
  } catch (cause) {
    throw connectError(bus, addresses, cause);
  }
}
