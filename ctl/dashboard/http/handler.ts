// The routes. None of them changes anything.
import { metricsStream } from "../metrics.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { parseQuery } from "../page/query.ts";
import { loadAssets } from "./assets.ts";
import { isAllowedHost } from "./host_check.ts";
import { viewStream } from "./view_stream.ts";

export const MAX_PAGES = 200;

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

export function createHandler(
  state: FleetState,
  { hostNames, isMeasured }: HandlerOptions,
): (request: Request) => Response {
  const assets = loadAssets();
  let pages = 0;

  function events({ method }: Request, url: URL): Response {
    if (pages >= MAX_PAGES) return refuse(503, `${MAX_PAGES} pages are open already.`);
    if (method === "HEAD") return respond("", "text/event-stream");
    pages++;
    const stream = viewStream(state, parseQuery(url.search), () => pages--);
    return respond(stream, "text/event-stream", 200, { "x-accel-buffering": "no" });
  }

  return (request) => {
    const url = URL.parse(request.url);
    if (url === null || !isAllowedHost(request.headers.get("host"), hostNames)) {
      return refuse(403, "Unknown Host. To use this name, start the dashboard with --allow-host.");
    }
    if (request.method !== "GET" && request.method !== "HEAD") {
      return refuse(405, "The dashboard is read-only.", { allow: "GET, HEAD" });
    }
    if (isForeignFetch(request)) return refuse(403, "Other sites may only link to the dashboard.");
    if (url.pathname === "/events") return events(request, url);
    if (url.pathname === "/metrics") {
      return respond(metricsStream(state, isMeasured), "text/plain; version=0.0.4");
    }
    const asset = assets.get(url.pathname);
    return asset ? respond(asset.text, asset.type) : refuse(404, "There is no such page.");
  };
}
