import { createProxy, type Methods } from "../../../shared/api/client/proxy.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { CONTROLLER_NAME, LINK_AGENT_PATH } from "../../../shared/api/names.ts";
import type { Bus } from "../../../shared/dbus/bus.ts";
import { Connection } from "../../../shared/dbus/connection/connection.ts";
import { acceptHandshake } from "../../../shared/dbus/connection/sasl.ts";
import { pathInto, restartWith } from "../api/sample_fleet.ts";
import { Recorder } from "../api/transcript.ts";
import type { Node } from "../cluster/mod.ts";

const SOCKET = "/run/played.sock";
/** The test sends no heartbeats, and is in no hurry to register the agent. */
const SETTINGS = `ControllerAddress=unix:path=${SOCKET}\nHeartbeatInterval=60000`;

/** The test as a real agent's controller. */
export class PlayedController extends Recorder implements Disposable {
  readonly agent: Methods<typeof InternalAgent>;

  /** Restarts the node's agent, and accepts its registration. */
  static async adopt(node: Node): Promise<PlayedController> {
    using listener = Deno.listen({ transport: "unix", path: pathInto(node, SOCKET) });
    await restartWith(node, "agent", SETTINGS);
    const stream = await listener.accept();
    const received = await acceptHandshake(stream);
    const connection = new Connection(stream, { received, sender: CONTROLLER_NAME });
    await new Promise((resolve, reject) => {
      connection.onClose = reject;
      connection.onCall = (call) => resolve(connection.reply(call, "", []));
    });
    return new PlayedController(connection);
  }

  private constructor(readonly connection: Connection) {
    super(connection);
    // Of a bus, methods need only `call`.
    const bus = connection as unknown as Bus;
    this.agent = createProxy(bus, { path: LINK_AGENT_PATH }, InternalAgent);
  }

  [Symbol.dispose](): void {
    this.connection.close();
  }
}
