import { log } from "../../../shared/log/mod.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { acceptFrom } from "./accept_loop.ts";
import { PeerLabels } from "./peer_labels.ts";

/** A user's controller keeps its socket where that user can write. */
export function socketPath(user: boolean): string {
  return `${(user && Deno.env.get("XDG_RUNTIME_DIR")) || "/run"}/bluechi/bluechi.sock`;
}

function removeIfPresent(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Listens on a socket file of its own, which it removes at the end. @throws {UserError} */
export function listenUnix(
  path: string,
  needsLabels: () => boolean,
  queue: ConnectionQueue,
): Disposable {
  let listener: Deno.UnixListener;
  try {
    Deno.mkdirSync(path.slice(0, path.lastIndexOf("/")), { recursive: true, mode: 0o700 });
    removeIfPresent(path);
    listener = Deno.listen({ transport: "unix", path });
  } catch (error) {
    throw new UserError(
      `Failed to create UDS socket: ${messageOf(error)}. ` +
        `Make ${path} writable, or set UseUDS=false`,
    );
  }
  log.info(`Waiting for connection requests on socket ${path}...`);
  const labels = new PeerLabels(path);
  const cleanup = new DisposableStack();
  cleanup.defer(() => removeIfPresent(path));
  cleanup.use(acceptFrom(listener, () => {
    return { ip: "", selinuxLabel: needsLabels() ? labels.ofNewest() : undefined };
  }, queue));
  return cleanup;
}
