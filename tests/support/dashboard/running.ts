import type { Locator, Page } from "playwright-core";
import { type Node, type NodeRunOptions, waitFor } from "../cluster/mod.ts";

/** Where the dashboard listens unless told otherwise, as its own node sees it. */
export const DASHBOARD_URL = "http://127.0.0.1:8420/";

export async function startDashboard(node: Node, args: string[] = [], options?: NodeRunOptions) {
  const dashboard = node.spawn(["bluechi", "dashboard", ...args], options);
  await dashboard.awaitLine("Serving the dashboard");
  return dashboard;
}

export function scrape(node: Node): Promise<string> {
  return node.mustRun(["curl", "--fail", "--silent", "--show-error", `${DASHBOARD_URL}metrics`]);
}

async function texts(locator: Locator) {
  return (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
}

/** The visible rows of a panel, each as one line of text. */
export function rows(page: Page, panel: string): Promise<string[]> {
  return texts(page.locator(`#${panel} [data-row]`));
}

/** Waits until the visible text of the elements, one line each, matches. */
export async function awaitText(page: Page, selector: string, pattern: RegExp, timeoutMs?: number) {
  const read = async () => (await texts(page.locator(selector))).join("\n");
  const probe = async () => pattern.test(await read());
  await waitFor(`${pattern} in ${selector}`, probe, { explain: read, timeoutMs });
}

export function awaitRows(page: Page, panel: string, pattern: RegExp) {
  return awaitText(page, `#${panel} [data-row]`, pattern);
}

/** How many boxes of the page would need scrolling sideways. */
export function countTooWide(page: Page): Promise<number> {
  return page.evaluate(
    "[...document.querySelectorAll('html, section')].filter((box) => box.scrollWidth > box.clientWidth).length",
  );
}
