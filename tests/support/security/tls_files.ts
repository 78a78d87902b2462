import type { TlsFiles } from "../../../shared/config/mod.ts";
import type { Identity } from "./openssl.ts";

/** A directory for daemons' TLS files, which goes when it is disposed. */
export class TlsDirectory implements Disposable {
  readonly path = Deno.makeTempDirSync();
  #count = 0;

  write({ cert, key }: Identity, ca: Pick<Identity, "cert">): TlsFiles {
    const put = (text: string): string => {
      const path = `${this.path}/${++this.#count}.pem`;
      Deno.writeTextFileSync(path, text, { mode: 0o600 });
      return path;
    };
    return { certFile: put(cert), keyFile: put(key), caFile: put(ca.cert) };
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.path, { recursive: true });
  }
}
