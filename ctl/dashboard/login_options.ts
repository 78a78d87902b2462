import { isIP } from "node:net";
import { attempt, UserError } from "../../shared/text/errors.ts";
import type { Options } from "../cli/options.ts";
import { type LoginSettings, newToken } from "./http/login.ts";

function readToken(path: string): string {
  const token = attempt("read", path, () => Deno.readTextFileSync(path)).trim();
  // It has to survive being pasted into an address.
  if (/^[\w.~-]{16,1024}$/.test(token)) return token;
  throw new UserError(
    `${path} holds no token: write at least 16 letters and digits, as with 'openssl rand -hex 24'`,
  );
}

/** In the form in which a socket reports it. */
function parseProxy(text: string): string {
  if (isIP(text) === 4) return text;
  const address = isIP(text) === 6 && URL.parse(`http://[${text}]`)?.hostname.slice(1, -1);
  if (address) return address;
  throw new UserError(`Cannot trust the proxy '${text}': expected an IP address`);
}

/** @throws {UserError} */
export function loginSettings(options: Options): LoginSettings {
  const [file, proxyHeader] = [options.get("token-file"), options.value("proxy-header")];
  if (!/^[\w-]+$/.test(proxyHeader)) {
    throw new UserError(`Cannot use --proxy-header '${proxyHeader}': expected a header's name`);
  }
  return {
    token: file === undefined ? newToken() : readToken(file),
    trustedProxies: options.all("trusted-proxy").map(parseProxy),
    proxyHeader,
  };
}
