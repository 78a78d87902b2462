// Who may see logs and details: whoever has the token, and whoever a trusted proxy vouches for.
import { createHash, timingSafeEqual } from "node:crypto";
import { plainIp } from "../../../shared/text/ip_address.ts";

export interface LoginSettings {
  readonly token: string;
  /** The addresses whose `proxyHeader` is believed. */
  readonly trustedProxies: readonly string[];
  readonly proxyHeader: string;
}

export function newToken(): string {
  return crypto.getRandomValues(new Uint8Array(24)).toHex();
}

function digest(text: string): Uint8Array {
  return createHash("sha256").update(text).digest();
}

/** Takes the same time wherever the two differ. */
function isSame(given: string, secret: string): boolean {
  return timingSafeEqual(digest(given), digest(secret));
}

export class Login {
  readonly #settings: LoginSettings;
  /** `NAME=VALUE`. A browser shares cookies among ports, so each dashboard has a name of its own. */
  readonly #cookie: string;

  constructor(settings: LoginSettings) {
    const derive = (purpose: string): string => digest(`${purpose} ${settings.token}`).toHex();
    this.#settings = settings;
    this.#cookie = `bluechi-${derive("name").slice(0, 8)}=${derive("cookie")}`;
  }

  /** @param peer The IP address that the request came from. */
  admits({ headers }: Request, peer: string): boolean {
    const { token, trustedProxies, proxyHeader } = this.#settings;
    if (trustedProxies.includes(plainIp(peer)) && headers.get(proxyHeader)) return true;
    if (isSame(headers.get("authorization") ?? "", `Bearer ${token}`)) return true;
    return (headers.get("cookie") ?? "").split(";").some((it) => isSame(it.trim(), this.#cookie));
  }

  /** The `Set-Cookie` header in exchange for the token, if it is the right one. */
  cookieFor(token: string, { headers }: Request): string | undefined {
    if (!isSame(token, this.#settings.token)) return undefined;
    const secure = headers.get("x-forwarded-proto") === "https" ? "; Secure" : "";
    // Without a path, it holds for whatever prefix a proxy has put the page under.
    return `${this.#cookie}; HttpOnly; SameSite=Strict${secure}`;
  }
}
