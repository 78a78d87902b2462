// The node's side of `bluechi ctl forward`.
import type { HelperInvocation } from "../../../shared/helper/invocation.ts";
import type { SessionSettings } from "../../../shared/helper/protocol.ts";
import { type Endpoint, parseEndpoint, relay } from "../../../shared/helper/sockets.ts";
import { causeOf, UserError } from "../../../shared/text/errors.ts";
import type { Requester } from "../requester.ts";
import { serveSession } from "./serve.ts";

async function addressesOf(host: string): Promise<string[]> {
  if (host === "localhost") return ["127.0.0.1", "::1"];
  const { lookup } = await import("node:dns/promises");
  const found = await lookup(host, { all: true, order: "verbatim" }).catch(() => {
    throw new UserError("the name does not resolve");
  });
  return found.map(({ address }) => address);
}

/** The runtime would try only the first address of a name. */
async function connect(endpoint: Endpoint): Promise<Deno.Conn> {
  if (endpoint.transport === "unix") return await Deno.connect(endpoint);
  const failures: unknown[] = [];
  for (const hostname of await addressesOf(endpoint.hostname)) {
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
