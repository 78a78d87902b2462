import { Process, signalIfAlive } from "./process.ts";

/** A program under `nsenter`, which forks to enter a PID namespace and passes no signal on. */
export class EnteredProcess extends Process {
  override signal(signal: Deno.Signal): void {
    if (!this.running) return;
    const children = childrenOf(this.pid);
    for (const pid of children) signalIfAlive(pid, signal);
    // nsenter stops itself along with its child.
    if (children.length === 0) super.signal(signal);
    else if (signal === "SIGCONT" || signal === "SIGKILL") super.signal("SIGCONT");
  }
}

function childrenOf(parent: number): number[] {
  const args = ["--parent", String(parent)];
  const { stdout } = new Deno.Command("pgrep", { args }).outputSync();
  return new TextDecoder().decode(stdout).split("\n").filter(Boolean).map(Number);
}
