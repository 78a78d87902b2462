import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { inBase, type Node } from "../cluster/mod.ts";

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Chromium in a node's network, where it can reach the node's loopback and nothing outside. */
export class NodeBrowser implements AsyncDisposable {
  /** Every uncaught exception and every breach of the content security policy, on any page. */
  readonly faults: string[] = [];

  private constructor(readonly browser: Browser, readonly directory: string) {}

  static async launch(node: Node) {
    const words = (await inBase(["chromium"])).map((word) => `'${word}'`).join(" ");
    const directory = await Deno.makeTempDir({ prefix: "bluechi-browser-" });
    const executablePath = `${directory}/chromium`;
    const enter = `#!/bin/sh\nexec nsenter --net --target=${node.initPid} ${words} "$@"\n`;
    await Deno.writeTextFile(executablePath, enter, { mode: 0o755 });
    return new NodeBrowser(await chromium.launch({ executablePath, args: FLAGS }), directory);
  }

  async open(url: string, options: BrowserContextOptions = {}): Promise<Page> {
    const page = await this.browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
    page.on("pageerror", (error) => this.faults.push(error.message));
    page.on("console", (message) => {
      if (/Content Security Policy|Trusted/i.test(message.text())) this.faults.push(message.text());
    });
    await page.goto(url);
    return page;
  }

  async [Symbol.asyncDispose]() {
    await this.browser.close();
    await Deno.remove(this.directory, { recursive: true });
  }
}
