// What both ends of a forwarded connection do with their socket.
import { bestEffort, UserError } from "../text/errors.ts";
import { MAX_FRAME_BYTES, type Stream } from "./stream.ts";

/** Most connections are quiet, and there can be thousands. A buffer grows when a read fills it. */
const FIRST_BUFFER_BYTES = 8 * 1024;

export type Endpoint =
  | { readonly transport: "tcp"; readonly hostname: string; readonly port: number }
  | { readonly transport: "unix"; readonly path: string };

/** As in `localhost:81`, `[::1]:81` or `/run/app.sock`. */
export function formatEndpoint(endpoint: Endpoint): string {
  if (endpoint.transport === "unix") return endpoint.path;
  const { hostname, port } = endpoint;
  return `${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}

/** Reads what `formatEndpoint` writes, or a port of localhost. @throws {UserError} */
export function parseEndpoint(text: string): Endpoint {
  if (text.includes("/")) return { transport: "unix", path: text };
  const [, ipv6, name, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.*-]+)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (Number(port) <= 65535) {
    return { transport: "tcp", hostname: ipv6 ?? name ?? "localhost", port: Number(port) };
  }
  throw new UserError(`'${text}' is no PORT, HOST:PORT or path of a socket`);
}

/** The part of `Deno.Conn` that `relay` needs. */
export interface Socket {
  read(buffer: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
  closeWrite(): Promise<void>;
  close(): void;
}

/** Copies until the socket has no more, and then ends the stream. A reset counts as the end. */
export async function copyToStream(socket: Pick<Socket, "read">, stream: Stream): Promise<void> {
  let buffer = new Uint8Array(FIRST_BUFFER_BYTES);
  for (let length; (length = await socket.read(buffer).catch(() => null)) !== null;) {
    if (!await stream.write(buffer.subarray(0, length))) return;
    if (length === buffer.length && length < MAX_FRAME_BYTES) buffer = new Uint8Array(2 * length);
  }
  stream.end();
}

/** Copies until the stream has no more. @throws If the socket takes no more. */
export async function copyFromStream(stream: Stream, socket: Pick<Socket, "write">): Promise<void> {
  for (let bytes; (bytes = await stream.read()) !== null;) {
    while (bytes.length > 0) bytes = bytes.subarray(await socket.write(bytes));
  }
}

/**
 * Joins a socket to a stream, as `ssh -L` does. Each direction ends by itself, so a half-closed
 * connection still gets its answer. Both are closed once neither direction can carry more.
 */
export async function relay(socket: Socket, stream: Stream): Promise<void> {
  const sending = copyToStream(socket, stream);
  await copyFromStream(stream, socket).then(() => socket.closeWrite()).catch(async () => {
    // Without credit, a peer that sends all before it reads would never get the answer.
    await Promise.race([sending, copyFromStream(stream, { write: discard })]);
  });
  await Promise.race([sending, stream.closedByPeer]);
  stream.close();
  bestEffort(() => socket.close());
}

function discard(bytes: Uint8Array): Promise<number> {
  return Promise.resolve(bytes.length);
}
