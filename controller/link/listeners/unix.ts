import { log } from "../../../shared/log/mod.ts";
import { exists } from "../../../shared/os/exists.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { acceptFrom } from "./accept_loop.ts";
import { listenWithNodeNet } from "./net_server.ts";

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

/**
 * Listens on a socket file of its own, which it removes at the end. It takes the place of any
 * earlier listener there.
 * @param readsLabels Whether to learn each peer's SELinux label.
 * @throws {UserError}
 */
export async function listenUnix(
  path: string,
  readsLabels: boolean,
  queue: ConnectionQueue,
): Promise<Disposable> {
  const cleanup = new DisposableStack();
  cleanup.defer(() => removeIfPresent(path));
  try {
    if (exists(path)) Deno.removeSync(path);
    else Deno.mkdirSync(path.slice(0, path.lastIndexOf("/")), { recursive: true, mode: 0o700 });
    if (readsLabels) {
      cleanup.adopt(await listenWithNodeNet({ path }, undefined, queue), (it) => it.close());
    } else {
      cleanup.use(acceptFrom(Deno.listen({ transport: "unix", path }), () => ({ ip: "" }), queue));
    }
  } catch (error) {
    throw new UserError(
      `Failed to create UDS socket: ${messageOf(error)}. ` +
        `Make ${path} writable, or set UseUDS=false`,
    );
  }
  log.info(`Waiting for connection requests on socket ${path}...`);
  return cleanup;
}
