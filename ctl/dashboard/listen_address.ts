import { UserError } from "../../shared/text/errors.ts";

export interface ListenAddress {
  readonly hostname: string;
  readonly port: number;
}

/** Reads `PORT`, `HOST:PORT` or `[IPV6]:PORT`. Port 0 asks for a free one. @throws {UserError} */
export function parseListenAddress(text: string): ListenAddress {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d+)$/i.exec(text) ??
    [];
  if (Number(port) <= 65535) return { hostname: bracketed ?? plain ?? "127.0.0.1", port: +port };
  throw new UserError(
    `Cannot listen on '${text}': expected a port up to 65535, as in 8420, 0.0.0.0:8420 or [::1]:8420`,
  );
}

export function formatListenAddress({ hostname, port }: ListenAddress): string {
  return hostname.includes(":") ? `[${hostname}]:${port}` : `${hostname}:${port}`;
}
