// The sockets on this machine whose connections go to a node.
import { Backoff } from "../../../shared/async/backoff.ts";
import { type Endpoint, formatEndpoint } from "../../../shared/helper/sockets.ts";
import { bestEffort, fileError, UserError } from "../../../shared/text/errors.ts";

/** The kernel turns away connections beyond it, and hundreds may come at once. */
const BACKLOG = 4096;
const ADDRESSES: Record<string, string[] | undefined> = {
  "localhost": ["127.0.0.1", "::1"],
  "*": ["0.0.0.0"],
};

/** Only its owner may connect, as with ssh. */
function listenPrivately(path: string): Deno.Listener {
  const umask = Deno.umask(0o177);
  try {
    return Deno.listen({ transport: "unix", path });
  } finally {
    Deno.umask(umask);
  }
}

/** A file is replaced only if it is a socket that a killed process has left. */
async function listenAtPath(path: string): Promise<Deno.Listener> {
  const isSocket = await Deno.lstat(path).then((info) => info.isSocket, () => undefined);
  if (isSocket === false) {
    throw new UserError(`Cannot listen on ${path}: it exists, and is no socket`);
  }
  if (isSocket) {
    await Deno.connect({ transport: "unix", path }).then((other) => other.close(), (error) => {
      if (error instanceof Deno.errors.ConnectionRefused) Deno.removeSync(path);
    });
  }
  return listenPrivately(path);
}

/** The listeners of one endpoint. Closing them removes a socket's file. */
export class Listening implements Disposable {
  /** With the port that the kernel has chosen, if 0 was asked for. */
  readonly endpoint: Endpoint;
  readonly #listeners: Deno.Listener[];
  #isClosed = false;

  /** @throws {UserError} */
  static async at(endpoint: Endpoint): Promise<Listening> {
    const listeners: Deno.Listener[] = [];
    try {
      if (endpoint.transport === "unix") {
        return new Listening(endpoint, [await listenAtPath(endpoint.path)]);
      }
      let { port } = endpoint;
      for (const hostname of ADDRESSES[endpoint.hostname] ?? [endpoint.hostname]) {
        try {
          listeners.push(Deno.listen({ hostname, port, tcpBacklog: BACKLOG }));
        } catch (error) {
          // A machine may have no IPv6. But another program on that port would get some connections.
          if (listeners.length === 0 || error instanceof Deno.errors.AddrInUse) throw error;
        }
        port = (listeners[0].addr as Deno.NetAddr).port;
      }
      return new Listening({ ...endpoint, port }, listeners);
    } catch (error) {
      for (const listener of listeners) listener.close();
      throw fileError("listen on", formatEndpoint(endpoint), error);
    }
  }

  private constructor(endpoint: Endpoint, listeners: Deno.Listener[]) {
    this.endpoint = endpoint;
    this.#listeners = listeners;
  }

  /** @param onFailure Told why a connection could not be taken, such as too many open files. */
  accept(onConnection: (socket: Deno.Conn) => void, onFailure: (error: unknown) => void): void {
    this.#listeners.forEach(async (listener) => {
      const backoff = new Backoff(100, 2000);
      while (!this.#isClosed) {
        const socket = await listener.accept().catch((error) =>
          void (this.#isClosed || onFailure(error))
        );
        if (socket === undefined) await backoff.wait();
        else {
          if (this.endpoint.transport === "tcp") {
            bestEffort(() => (socket as Deno.TcpConn).setNoDelay(true));
          }
          onConnection(socket);
        }
      }
    });
  }

  [Symbol.dispose](): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const { endpoint } = this;
    // The runtime would remove it only later, if this process lives that long.
    if (endpoint.transport === "unix") bestEffort(() => Deno.removeSync(endpoint.path));
    for (const listener of this.#listeners) listener.close();
  }
}
