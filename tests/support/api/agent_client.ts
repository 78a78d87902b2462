import { createProxy, type ObjectProxy } from "../../../shared/api/client/proxy.ts";
import { Agent } from "../../../shared/api/contract.generated.ts";
import { AGENT_NAME, ROOT_PATH } from "../../../shared/api/names.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { type Node, waitFor } from "../cluster/mod.ts";

/** A client of one node's agent, on that node's own bus. */
export class AgentClient implements Disposable {
  readonly api: ObjectProxy<typeof Agent>;

  static async on(node: Node): Promise<AgentClient> {
    return new AgentClient(node, await MessageBus.connect(node.busAddress));
  }

  private constructor(readonly node: Node, readonly bus: MessageBus) {
    this.api = createProxy(bus, { destination: AGENT_NAME, path: ROOT_PATH }, Agent);
  }

  async awaitStatus(status: "online" | "offline"): Promise<void> {
    await waitFor(
      `the agent of ${this.node.name} to be ${status}`,
      async () => await this.api.get("Status") === status,
      { explain: () => this.node.report() },
    );
  }

  [Symbol.dispose](): void {
    this.bus.close();
  }
}
