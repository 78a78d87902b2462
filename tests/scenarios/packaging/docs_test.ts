import assert from "node:assert/strict";
import { existsSync } from "node:fs";

const ROOT = new URL("../../../", import.meta.url);

function pagesIn(folder: URL): URL[] {
  return [...Deno.readDirSync(folder)]
    .filter(({ name }) => name.endsWith(".md"))
    .map(({ name }) => new URL(name, folder));
}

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
  for (const page of [...pagesIn(ROOT), ...pagesIn(new URL("docs/", ROOT))]) {
    for (const [, link] of proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)) {
      const target = new URL(link, page);
      if (target.protocol !== "file:") continue;
      const found = existsSync(target) && (!target.hash || anchorsOf(target).includes(target.hash));
      if (!found) broken.push(`${page.href.slice(ROOT.href.length)}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});
