import { connect, type Socket } from "node:net";
import type { TcpAddress } from "../../dbus/address.ts";

/** Waits for `work` on a socket, which is destroyed if that fails or `signal` aborts it. */
export async function whileOpen<T>(
  socket: Socket,
  signal: AbortSignal,
  work: Promise<T>,
): Promise<T> {
  const aborted = Promise.withResolvers<never>();
  const abort = (): void => aborted.reject(signal.reason);
  signal.addEventListener("abort", abort);
  if (signal.aborted) abort();
  try {
    return await Promise.race([work, aborted.promise]);
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

/** Opens the TCP connection that TLS then runs over. */
export function openSocket({ host, port }: TcpAddress, signal: AbortSignal): Promise<Socket> {
  const socket = connect({ host, port });
  const connected = new Promise<Socket>((resolve, reject) => {
    socket.on("connect", () => resolve(socket)).on("error", reject);
  });
  return whileOpen(socket, signal, connected);
}
