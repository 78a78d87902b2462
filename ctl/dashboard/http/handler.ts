// The routes. None of them changes anything.
import type { BusPlace } from "../../cli/connect.ts";
import { metricsStream } from "../metrics.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { parseQuery } from "../page/query.ts";
import { loadAssets } from "./assets.ts";
import { isAllowedHost } from "./host_check.ts";
import type { Login } from "./login.ts";
import { logStream, unitReport } from "./unit_streams.ts";
import { viewStream } from "./view_stream.ts";

export const MAX_PAGES = 200;
/** Of logs, and likewise of details. Each keeps a call waiting, and the bus allows only so many. */
export const MAX_UNIT_PAGES = 16;

const NEEDS_LOGIN = "This needs a login: open the address that the dashboard printed at startup.";

const HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy allowed, the browser itself refuses to turn any string into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; "),
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

export interface HandlerOptions {
  /** The names, in lower case, that the server goes by besides `localhost`. */
  readonly hostNames: readonly string[];
  /** Which units get a series of their own even while they have not failed. */
  readonly isMeasured: (unit: string) => boolean;
  readonly login: Login;
  /** Whether states and metrics need a login too. */
  readonly requiresLogin: boolean;
  readonly place: BusPlace;
}

function respond(body: BodyInit, type: string, status = 200, headers = {}): Response {
  const all = { ...HEADERS, "content-type": `${type}; charset=utf-8`, ...headers };
  return new Response(body, { status, headers: all });
}

function refuse(status: number, why: string, headers = {}): Response {
  return respond(`${why}\n`, "text/plain", status, headers);
}

/**
 * Another site may link here, but not fetch. It could not read the reply, but could use up every
 * event stream.
 */
function isForeignFetch({ headers }: Request): boolean {
  const foreign = ["cross-site", "same-site"].includes(headers.get("sec-fetch-site") ?? "");
  return foreign && headers.get("sec-fetch-dest") !== "document";
}

/** Counts the requests of one kind that are open. */
class Slots {
  #taken = 0;

  constructor(readonly size: number, readonly kind: string) {}

  /** `serve` has to call `release` once. */
  take<Reply>(serve: (release: () => void) => Reply): Reply | Response {
    if (this.#taken >= this.size) return refuse(503, `${this.size} ${this.kind} are open already.`);
    this.#taken++;
    return serve(() => void this.#taken--);
  }
}

function eventStream(
  { method }: Request,
  slots: Slots,
  open: (onClose: () => void) => ReadableStream<Uint8Array>,
): Response {
  return slots.take((release) => {
    if (method !== "HEAD") {
      return respond(open(release), "text/event-stream", 200, { "x-accel-buffering": "no" });
    }
    release();
    return respond("", "text/event-stream");
  });
}

/** @returns A function of a request, and of the IP address that it came from. */
export function createHandler(
  state: FleetState,
  { hostNames, isMeasured, login, requiresLogin, place }: HandlerOptions,
): (request: Request, peer: string) => Response | Promise<Response> {
  const assets = loadAssets();
  const pages = new Slots(MAX_PAGES, "pages");
  const logs = new Slots(MAX_UNIT_PAGES, "logs");
  const reports = new Slots(MAX_UNIT_PAGES, "descriptions");

  function logIn(request: Request, url: URL): Response {
    const cookie = login.cookieFor(url.searchParams.get("token") ?? "", request);
    if (cookie === undefined) {
      return refuse(403, "Wrong token. The dashboard prints a new one at each start.");
    }
    // Leaving this address takes the token out of sight.
    return respond("", "text/plain", 303, { "location": "./", "set-cookie": cookie });
  }

  function route(request: Request, url: URL, isLoggedIn: boolean): Response | Promise<Response> {
    const query = parseQuery(url.search);
    const isPrivate = requiresLogin || ["/details", "/log"].includes(url.pathname);
    if (isPrivate && !isLoggedIn) return refuse(401, NEEDS_LOGIN, { "www-authenticate": "Bearer" });
    switch (url.pathname) {
      case "/events":
        return eventStream(
          request,
          pages,
          (onClose) => viewStream(state, query, onClose, { isLoggedIn, place }),
        );
      case "/metrics":
        return respond(metricsStream(state, isMeasured), "text/plain; version=0.0.4");
      case "/details":
        return reports.take(async (release) =>
          respond(await unitReport(state, query).finally(release), "application/json")
        );
      case "/log":
        return eventStream(request, logs, (onClose) => logStream(state, query, onClose));
      default:
        return refuse(404, "There is no such page.");
    }
  }

  return (request, peer) => {
    const url = URL.parse(request.url);
    if (url === null || !isAllowedHost(request.headers.get("host"), hostNames)) {
      return refuse(403, "Unknown Host. To use this name, start the dashboard with --allow-host.");
    }
    if (request.method !== "GET" && request.method !== "HEAD") {
      return refuse(405, "The dashboard is read-only.", { allow: "GET, HEAD" });
    }
    if (isForeignFetch(request)) return refuse(403, "Other sites may only link to the dashboard.");
    if (url.pathname === "/login") return logIn(request, url);
    // The page's own files tell nothing about the fleet.
    const asset = assets.get(url.pathname);
    return asset
      ? respond(asset.text, asset.type)
      : route(request, url, login.admits(request, peer));
  };
}
