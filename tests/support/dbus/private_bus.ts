// A real message bus of a test's own, in a temporary directory, on which everyone may do anything.
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { inBase } from "../cluster/base.ts";

export const BUS_KINDS = ["dbus-daemon", "dbus-broker"] as const;
export type BusKind = (typeof BUS_KINDS)[number];

export interface PrivateBus extends AsyncDisposable {
  readonly address: string;
  readonly directory: string;
  /** A new connection, which is closed with the bus. */
  connect(): Promise<MessageBus>;
  /** Ends the bus under its clients. */
  kill(): Promise<void>;
}

function configuration(address: string, policy: string): string {
  return `<busconfig>
  <listen>${address}</listen>
  <limit name="max_message_size">134217728</limit>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
    ${policy}
  </policy>
</busconfig>`;
}

// dbus-broker's launcher insists on a journal socket, so it gets a /run of its own with one that
// discards all. Its process namespace ends all of this together.
const LAUNCH_BROKER = `
mount -t tmpfs tmpfs /run && mkdir -p /run/systemd/journal || exit
systemd-socket-activate --datagram -l /run/systemd/journal/socket \\
  sh -c 'while cat <&3; do :; done' &
for _ in $(seq 1000); do [ -S /run/systemd/journal/socket ] && break; sleep 0.01; done
exec systemd-socket-activate -E "DBUS_SESSION_BUS_ADDRESS=unix:path=$0/bus" -l "$0/bus" \\
  dbus-broker-launch --scope user --config-file "$0/bus.conf"`;

function commandLine(kind: BusKind, directory: string): string[] {
  if (kind === "dbus-daemon") return [kind, "--nofork", `--config-file=${directory}/bus.conf`];
  const namespaces = ["--map-root-user", "--mount", "--pid", "--kill-child"];
  return ["unshare", ...namespaces, "sh", "-c", LAUNCH_BROKER, directory];
}

async function connectWhenUp(address: string): Promise<MessageBus> {
  const giveUp = performance.now() + 30_000;
  while (true) {
    try {
      return await MessageBus.connect(address);
    } catch (error) {
      if (performance.now() > giveUp) throw error;
      await new Promise((retry) => setTimeout(retry, 10));
    }
  }
}

/** Starts a bus and waits until it answers. `policy` is XML for further rules. */
export async function startBus(kind: BusKind = "dbus-daemon", policy = ""): Promise<PrivateBus> {
  const directory = await Deno.makeTempDir({ prefix: "bluechi-bus-" });
  const address = `unix:path=${directory}/bus`;
  await Deno.writeTextFile(`${directory}/bus.conf`, configuration(address, policy));
  const [command, ...args] = await inBase(commandLine(kind, directory));
  const child = new Deno.Command(command, { args, stdin: "null", stdout: "null", stderr: "null" })
    .spawn();
  const connections: MessageBus[] = [];
  let running = true;
  const exited = child.status.then(() => running = false);
  const bus: PrivateBus = {
    address,
    directory,
    async connect(): Promise<MessageBus> {
      const connection = await connectWhenUp(address);
      connections.push(connection);
      return connection;
    },
    async kill(): Promise<void> {
      if (running) child.kill("SIGKILL");
      await exited;
    },
    async [Symbol.asyncDispose](): Promise<void> {
      for (const connection of connections) connection.close();
      await bus.kill();
      await Deno.remove(directory, { recursive: true });
    },
  };
  try {
    (await bus.connect()).close();
    return bus;
  } catch (cause) {
    await bus[Symbol.asyncDispose]();
    throw new Error(`${kind} did not start`, { cause });
  }
}
