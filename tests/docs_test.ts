import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { filesUnder } from "../dist/build/tools.ts";
import { CHECKOUT } from "./support/cluster/paths.ts";

const ROOT = new URL("../", import.meta.url);

const MANUAL = filesUnder(`${CHECKOUT}/docs`).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", "CONTRIBUTING.md", ...MANUAL.map((name) => `docs/${name}`)]
  .map((path) => new URL(path, ROOT));

function proseOf(page: URL): string {
  return Deno.readTextFileSync(page).replace(/^```[^]*?^```/gm, "");
}

function anchorsOf(page: URL): string[] {
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    "#" + heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
  );
}

Deno.test("every relative link in the manual leads to a file and a heading", () => {
  const broken: string[] = [];
  for (const page of PAGES) {
    for (const [, link] of proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)) {
      const target = new URL(link, page);
      if (target.protocol !== "file:") continue;
      const found = existsSync(target) && (!target.hash || anchorsOf(target).includes(target.hash));
      if (!found) broken.push(`${page.href.slice(ROOT.href.length)}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});
