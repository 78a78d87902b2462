// The node's side of `bluechi ctl forward`.
import type { HelperInvocation } from "../../../shared/helper/invocation.ts";
import type { SessionSettings } from "../../../shared/helper/protocol.ts";
import { type Endpoint, parseEndpoint, relay } from "../../../shared/helper/sockets.ts";
import { causeOf, UserError } from "../../../shared/text/errors.ts";
import type { Requester } from "../requester.ts";
import { serveSession } from "./serve.ts";

async function connect(endpoint: Endpoint): Promise<Deno.Conn> {
  if (endpoint.transport === "unix") return await Deno.connect(endpoint);
  // The runtime tries only the first address of a name, and a service may listen on either.
  const hostnames = endpoint.hostname === "localhost" ? ["127.0.0.1", "::1"] : [endpoint.hostname];
  const failures: unknown[] = [];
  for (const hostname of hostnames) {
    const socket = await Deno.connect({ ...endpoint, hostname })
      .catch((error) => void failures.push(error));
    socket?.setNoDelay(true);
    if (socket) return socket;
  }
  throw failures[0];
}

/** It connects only to what is on its command line, so the audit has every destination. */
export function forward(
  requester: Requester,
  settings: SessionSettings,
  { operands = [] }: HelperInvocation,
): Promise<never> {
  const destinations = operands.map(parseEndpoint);
  return serveSession(requester, settings, {
    async onStream(stream, target): Promise<void> {
      const destination = destinations[target];
      if (destination === undefined) throw new UserError("there is no such destination");
      const socket = await connect(destination).catch((error) => {
        throw new UserError(causeOf(error));
      });
      await relay(socket, stream);
    },
  });
}
