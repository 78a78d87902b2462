import type { TlsFiles } from "../config/mod.ts";
import type { Purpose } from "./certificate.ts";
import type { Keyring } from "./keyring.ts";

/**
 * The keyring for these files: `current` with them read afresh, or a new one. The TLS code is slow
 * to load, so daemons reach it only through here.
 * @throws {UserError} If the files cannot be used. `current` is then unchanged.
 */
export async function renewKeyring(
  current: Keyring | undefined,
  files: TlsFiles | undefined,
  purpose: Purpose,
): Promise<Keyring | undefined> {
  if (files === undefined) return undefined;
  current?.reload(files);
  return current ?? new (await import("./keyring.ts")).Keyring(files, purpose);
}
