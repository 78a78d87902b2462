import { busSockets, confine } from "../../shared/daemon/sandbox.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { globMatcher } from "../../shared/text/glob.ts";
import { isLoopback } from "../../shared/text/ip_address.ts";
import { printable } from "../../shared/text/printable.ts";
import { placeOf } from "../cli/connect.ts";
import type { Options } from "../cli/options.ts";
import { thresholdsOf } from "../diagnosis/problems/thresholds.ts";
import { interruption } from "../terminal/stopping.ts";
import { followFleet } from "./follow/follow_fleet.ts";
import { createHandler } from "./http/handler.ts";
import { hostOf } from "./http/host_check.ts";
import { Login } from "./http/login.ts";
import { formatListenAddress, type ListenAddress, parseListenAddress } from "./listen_address.ts";
import { loginSettings } from "./login_options.ts";
import { FleetState } from "./model/fleet_state.ts";

const LISTEN_HINTS: Record<string, string> = {
  AddrInUse: "the port is taken",
  AddrNotAvailable: "this machine has no such address",
  PermissionDenied: "this user may not use the port",
};

function parseHostName(text: string): string {
  const name = hostOf(text);
  if (name !== undefined) return name;
  throw new UserError(`Cannot allow the host '${text}': expected a name such as fleet.example.com`);
}

function listen(address: ListenAddress, handler: Deno.ServeHandler<Deno.NetAddr>): ListenAddress {
  try {
    return Deno.serve({ ...address, onListen: () => {} }, handler).addr;
  } catch (error) {
    const why = LISTEN_HINTS[(error as Error).name] ?? messageOf(error);
    const where = formatListenAddress(address);
    throw new UserError(`Cannot listen on ${where}: ${why}. Choose another with --listen`);
  }
}

/** Tells of each gain and loss of the controller once, not at every attempt. */
function reportLink(state: FleetState): void {
  let reported = state.link;
  state.watch(() => {
    const { link } = state;
    if (link.state === reported.state && link.reason === reported.reason) return;
    reported = link;
    const lost = `${printable(link.reason)}. Trying again`;
    console.error(link.state === "connected" ? "Connected to the controller" : lost);
  });
}

/** Runs the dashboard until a signal stops it. */
export async function serve(options: Options): Promise<void> {
  const address = parseListenAddress(options.value("listen"));
  const hostNames = [
    address.hostname.toLowerCase(),
    ...options.all("allow-host").map(parseHostName),
  ];
  const globs = options.all("metrics-units").map((glob) => globMatcher(glob));
  const isMeasured = (unit: string): boolean => globs.some((matches) => matches(unit));
  const [place, settings] = [placeOf(options), loginSettings(options)];
  const requiresLogin = options.has("require-login");
  const state = new FleetState(thresholdsOf(options));
  const stopped = interruption();

  const handler = createHandler(state, {
    hostNames,
    isMeasured,
    login: new Login(settings),
    requiresLogin,
    place,
  });
  const bound = listen(address, (request, { remoteAddr }) => handler(request, remoteAddr.hostname));
  const url = `http://${formatListenAddress(bound)}/`;
  console.log(`Serving the dashboard at ${url}`);
  // A token from a file is known already, and is kept out of the journal.
  const token = options.has("token-file") ? "TOKEN" : settings.token;
  console.log(`For logs and details, log in at ${url}login?token=${token}`);
  if (!isLoopback(bound.hostname) && !requiresLogin) {
    console.error(
      "Whoever can reach this address can see every node and unit: see --require-login",
    );
  }
  if (settings.trustedProxies.some(isLoopback)) {
    console.error(`Every user of this machine can log in by sending ${settings.proxyHeader}`);
  }

  // A server that faces a network has no use for files, programs or native code. With a host it
  // has to start ssh again after each loss, which is as good as starting anything.
  if (!place.host) confine({ sockets: busSockets(options.has("user")), environment: true });
  reportLink(state);
  await Promise.race([stopped, followFleet(place, state)]);
}
