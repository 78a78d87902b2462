import type { TlsFiles } from "../../config/mod.ts";
import { UserError } from "../../text/errors.ts";
import type { Purpose } from "./certificate.ts";
import type { TlsContext } from "./tls_context.ts";

/**
 * The context for these files: `current` with them read again, or a new one. The TLS code is slow
 * to load, so daemons reach it only through here.
 * @throws {UserError} If the files cannot be used. `current` is then unchanged.
 */
export async function reloadTlsContext(
  current: TlsContext | undefined,
  files: TlsFiles | undefined,
  purpose: Purpose,
): Promise<TlsContext | undefined> {
  if (files === undefined) return undefined;
  current?.reload(files);
  if (current !== undefined) return current;
  // Inside the sandbox, only an installed daemon may still read its own code.
  const { TlsContext } = await import("./tls_context.ts").catch((cause) => {
    throw new UserError("Cannot load the code for TLS: restart to turn it on", { cause });
  });
  return new TlsContext(files, purpose);
}
