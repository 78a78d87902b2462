import { type Endpoint, parseEndpoint } from "../../../shared/helper/sockets.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";

export interface Forward {
  readonly local: Endpoint;
  readonly remote: Endpoint;
}

/** Where the node connects to. @throws {UserError} */
export function parseDestination(text: string): Endpoint {
  const endpoint = parseEndpoint(text);
  if (endpoint.transport === "unix" ? endpoint.path.startsWith("/") : endpoint.port > 0) {
    return endpoint;
  }
  throw new UserError(`'${text}' is no port from 1 to 65535, nor an absolute path`);
}

/** The local side ends with its first port or path. A port alone stands for both sides. */
function split(text: string): [local: string, remote: string] {
  const [, local, remote] = /^((?:(?:\[[^\]]*\]|[^:/]*):)??\d+|[^:]*\/[^:]*):(.+)$/s.exec(text) ??
    [];
  if (local !== undefined) return [local, remote];
  if (text.includes("/")) {
    throw new UserError("a socket needs a local side too, as in 8081:/run/app.sock");
  }
  return [text.slice(text.lastIndexOf(":") + 1), text];
}

/**
 * Reads an argument of `ssh -L`, in which the host may be left out.
 * @param bind The local address, for an argument that has none.
 * @throws {UserError}
 */
export function parseForward(text: string, bind = "localhost"): Forward {
  try {
    const [here, there] = split(text);
    // As for ssh, an empty address or `*` means all.
    const local = parseEndpoint(here.replace(/^:/, "*:"));
    const hostname = /^\d+$/.test(here) ? bind.replace(/^\[(.*)\]$/, "$1") : undefined;
    return {
      local: hostname === undefined ? local : { ...local, hostname } as Endpoint,
      remote: parseDestination(there),
    };
  } catch (error) {
    throw new UserError(
      `Cannot forward '${text}': ${messageOf(error)}. Expected LOCAL:PORT or LOCAL:HOST:PORT`,
    );
  }
}
