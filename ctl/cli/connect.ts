import { Client } from "../../shared/api/client/client.ts";
import type { Bus } from "../../shared/dbus/bus.ts";
import { limitCalls } from "../../shared/async/limiter.ts";

async function overDBusNext(user: boolean): Promise<Bus> {
  const { connectBus } = await import("../../shared/api/client/connect.ts");
  return connectBus({ bus: user ? "user" : "system" });
}

async function overOwnStack(user: boolean): Promise<Bus> {
  const { MessageBus } = await import("../../shared/dbus/message_bus.ts");
  const { systemBusAddress, userBusAddress } = await import("../../shared/dbus/address.ts");
  return MessageBus.connect(user ? userBusAddress() : systemBusAddress());
}

/**
 * Connects to the bus. `light` spares the time that dbus-next takes to load, unless that fails:
 * dbus-next then has its try, and words the failure.
 * @throws {ConnectError}
 */
export async function openClient({ user = false, light = false }): Promise<Client> {
  const opening = light ? overOwnStack(user).catch(() => overDBusNext(user)) : overDBusNext(user);
  return new Client(limitCalls(await opening));
}
