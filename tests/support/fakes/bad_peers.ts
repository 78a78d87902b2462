// What peers that are not healthy agents do to a controller.
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { closeQuietly } from "../../../shared/dbus/connection/transport.ts";
import type { SimulatedAgent } from "./simulated_agent.ts";

const HANDSHAKE = new TextEncoder().encode("\0AUTH EXTERNAL\r\nDATA\r\nBEGIN\r\nl\x01\0\x01");

/**
 * Opens connections that each stop at another byte of the handshake. Every second one hangs up
 * without reading its answer, which resets it. The others stall until the result is disposed.
 */
export async function stallHandshakes(
  connect: () => Promise<Deno.Conn>,
  count: number,
): Promise<Disposable> {
  const stalled = new DisposableStack();
  for (let index = 0; index < count; index++) {
    // The controller may turn any of them away at any point.
    const connection = await connect().catch(() => undefined);
    if (connection === undefined) continue;
    await connection.write(HANDSHAKE.subarray(0, 1 + (index >> 1) % HANDSHAKE.length))
      .catch(() => {});
    if (index % 2 === 0) connection.close();
    else stalled.defer(() => closeQuietly(connection));
  }
  return stalled;
}

/** Reports changes of state as fast as the controller takes them, or until the link ends. */
export async function floodEvents(agent: SimulatedAgent, count: number, sub = "up"): Promise<void> {
  for (let index = 0; index < count && agent.connection.isOpen; index++) {
    const state = index % 2 === 0 ? "active" : "inactive";
    agent.emit(InternalAgent.signals.UnitStateChanged, ["flood.service", state, sub, "real"]);
    if (index % 100 === 99) await agent.connection.drained();
  }
}

/** From now on the agent takes at most one more message. */
export function stopReading({ connection, closed }: SimulatedAgent): void {
  connection.pauseUntil(closed);
}
