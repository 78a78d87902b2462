// Says whether what the page shows is current.
import { byId, html, patch } from "./dom.ts";
import type { Feed } from "./feed.ts";
import { status } from "./parts.ts";

function lossOf({ broken, needsLogin, latest }: Feed): [title: string, detail: string] | undefined {
  if (needsLogin) {
    return ["This dashboard needs a login.", "Open the address that it printed at startup."];
  }
  if (broken) return ["Lost the dashboard server.", "Trying again."];
  const link = latest?.view.link;
  if (link?.state !== "lost") return undefined;
  const since = new Date(link.since).toLocaleTimeString();
  return [`Lost the controller at ${since}.`, `${link.reason.replace(/\.$/, "")}. Trying again.`];
}

/** Draws the indicator and the banner. Returns whether the page is out of date. */
export function drawConnection(feed: Feed): boolean {
  const loss = lossOf(feed);
  const live = feed.latest?.view.link.state === "connected";
  const stale = feed.latest?.view.summary.nodes ? " Below is the last known state." : "";
  const waiting = status("changing", "Connecting");
  const indicator = loss ? status("failed", "Not live") : live ? status("active", "Live") : waiting;
  patch(byId("connection"), indicator);
  patch(byId("banner"), !!loss && html("p", {}, html("b", {}, loss[0]), ` ${loss[1]}${stale}`));
  document.body.classList.toggle("stale", loss !== undefined);
  return loss !== undefined;
}
