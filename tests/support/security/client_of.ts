import { createProxy } from "../../../shared/api/client/proxy.ts";
import { Controller, Monitor, Node as NodeApi } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, nodePath, ROOT_PATH } from "../../../shared/api/names.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import type { Node } from "../cluster/mod.ts";

let lastRelay = 0;

/**
 * A client in this process that a node's bus takes for one of its users: it goes through a relay
 * that runs as that user.
 */
export async function clientOf(node: Node, user: string) {
  const path = `/tmp/relay-${++lastRelay}.sock`;
  const proxy = ["/lib/systemd/systemd-socket-proxyd", "/run/dbus/system_bus_socket"];
  const relay = node.spawn(["systemd-socket-activate", "--listen", path, ...proxy], { user });
  await relay.awaitLine("Listening on");
  const bus = await MessageBus.connect(`unix:path=/proc/${node.initPid}/root${path}`);
  const at = (path: string) => ({ destination: CONTROLLER_NAME, path });
  return {
    bus,
    controller: createProxy(bus, at(ROOT_PATH), Controller),
    node: (name: string) => createProxy(bus, at(nodePath(name)), NodeApi),
    monitor: (path: string) => createProxy(bus, at(path), Monitor),
    async [Symbol.asyncDispose]() {
      bus.close();
      await relay.stop("SIGKILL");
    },
  };
}
