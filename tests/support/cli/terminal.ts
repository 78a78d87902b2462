import { type Node, waitFor } from "../cluster/mod.ts";

/** A shell in a real terminal on a node. */
export class Terminal implements AsyncDisposable {
  private constructor(readonly node: Node, readonly socket: string) {}

  static async open(node: Node, shell = "bash --norc") {
    const terminal = new Terminal(node, `/tmp/tmux-${crypto.randomUUID()}`);
    await terminal.#tmux("-u", "new-session", "-d", "-x", "140", "-y", "50", shell);
    await terminal.awaitText(/[#$%>] *$/m);
    return terminal;
  }

  /** Types the text, then presses keys such as `Enter`, `Tab` or `C-c`. */
  async type(text: string, ...keys: string[]) {
    await this.#tmux("send-keys", "-l", "--", text);
    if (keys.length > 0) await this.#tmux("send-keys", ...keys);
  }

  /** Runs a line on a cleared screen, and gives what it left there, with its colours. */
  async run(line: string) {
    const end = `end-${crypto.randomUUID().slice(0, 8)}`;
    await this.type(`clear; ${line}; echo ${end} $?`, "Enter");
    await this.awaitText(new RegExp(`^${end} \\d`, "m"));
    return (await this.#tmux("capture-pane", "-p", "-e")).split(end)[0];
  }

  async resize(columns: number, rows: number) {
    await this.#tmux("resize-window", "-x", String(columns), "-y", String(rows));
  }

  /** One of tmux's formats, such as `#{alternate_on}`. */
  async state(format: string) {
    return (await this.#tmux("display-message", "-p", format)).trim();
  }

  awaitText(pattern: RegExp) {
    const screen = () => this.#tmux("capture-pane", "-p");
    return waitFor(`${pattern} on the screen`, async () => {
      const text = await screen();
      return pattern.test(text) && text;
    }, { explain: screen });
  }

  #tmux(...args: string[]) {
    return this.node.mustRun(["tmux", "-S", this.socket, ...args]);
  }

  async [Symbol.asyncDispose]() {
    await this.#tmux("kill-server");
  }
}
