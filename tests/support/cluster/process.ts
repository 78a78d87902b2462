import { waitFor, type WaitOptions } from "./wait_for.ts";

export interface RunOptions {
  /** Standard input. With "open" it stays open for `Process.write`. */
  stdin?: string | Uint8Array;
  env?: Record<string, string>;
  clearEnv?: boolean;
  cwd?: string;
  /** How long `run` and `Process.wait` wait before they kill the program and throw. Default 60 s. */
  timeoutMs?: number;
}

export interface Outcome {
  /** 128 plus the signal's number, if one ended the program. */
  code: number;
  stdout: string;
  stderr: string;
}

export function matches(text: string, pattern: string | RegExp): boolean {
  return typeof pattern === "string" ? text.includes(pattern) : text.search(pattern) >= 0;
}

/** A running program whose output is collected as it comes. Disposing of it kills it. */
export class Process implements AsyncDisposable {
  stdout = "";
  stderr = "";
  /** Settles once the program has ended and all its output is read. */
  readonly exited: Promise<Outcome>;
  readonly #child: Deno.ChildProcess;
  readonly #stdin: WritableStreamDefaultWriter<Uint8Array>;
  readonly #command: string;
  readonly #timeoutMs: number;
  #running = true;

  constructor([program, ...args]: readonly string[], options: RunOptions = {}) {
    const { stdin = "", timeoutMs = 60_000, env, clearEnv, cwd } = options;
    this.#command = [program, ...args].join(" ");
    this.#timeoutMs = timeoutMs;
    const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, { args, env, clearEnv, cwd, ...streams }).spawn();
    this.#stdin = this.#child.stdin.getWriter();
    // A program is free to end without reading its input.
    if (stdin !== "open") this.write(stdin).then(() => this.#stdin.close()).catch(() => {});
    this.exited = this.#finish();
  }

  async #finish(): Promise<Outcome> {
    const output = Promise.all([this.#collect("stdout"), this.#collect("stderr")]);
    const { code } = await this.#child.status;
    this.#running = false;
    await output;
    await this.#stdin.close().catch(() => {});
    return { code, stdout: this.stdout, stderr: this.stderr };
  }

  async #collect(name: "stdout" | "stderr"): Promise<void> {
    for await (const text of this.#child[name].pipeThrough(new TextDecoderStream())) {
      this[name] += text;
    }
  }

  get running(): boolean {
    return this.#running;
  }

  /** The process id, as the host sees it. */
  get pid(): number {
    return this.#child.pid;
  }

  async write(data: string | Uint8Array): Promise<void> {
    if (data.length === 0) return;
    await this.#stdin.write(typeof data === "string" ? new TextEncoder().encode(data) : data);
  }

  closeInput(): Promise<void> {
    return this.#stdin.close();
  }

  /** The first whole line, of either stream, that matches. It may have been printed already. */
  awaitLine(pattern: string | RegExp, options: WaitOptions = {}): Promise<string> {
    const lines = () => [this.stdout, this.stderr].flatMap((text) => text.split("\n").slice(0, -1));
    return waitFor(
      `${pattern} from ${this.#command}`,
      () => lines().find((line) => matches(line, pattern)),
      { explain: () => this.stdout + this.stderr, ...options },
    );
  }

  /** Does nothing once the program has ended. */
  signal(signal: Deno.Signal): void {
    if (this.#running) signalIfAlive(this.#child.pid, signal);
  }

  /** Like `exited`, but with a deadline. */
  async wait(): Promise<Outcome> {
    const late = Promise.withResolvers<never>();
    const timer = setTimeout(() => {
      this.signal("SIGKILL");
      const message = `Timed out after ${this.#timeoutMs} ms: ${this.#command}`;
      late.reject(new Error(`${message}\n${this.stdout}${this.stderr}`));
    }, this.#timeoutMs);
    try {
      return await Promise.race([this.exited, late.promise]);
    } finally {
      clearTimeout(timer);
    }
  }

  stop(signal: Deno.Signal = "SIGTERM"): Promise<Outcome> {
    this.signal(signal);
    return this.wait();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop("SIGKILL");
  }
}

export function signalIfAlive(pid: number, signal: Deno.Signal): void {
  try {
    Deno.kill(pid, signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Runs a program on the host, to its end. */
export function run(command: readonly string[], options?: RunOptions): Promise<Outcome> {
  return new Process(command, options).wait();
}

/** Runs a program on the host and gives its standard output. @throws Unless it exits with 0. */
export async function mustRun(command: readonly string[], options?: RunOptions): Promise<string> {
  const outcome = await run(command, options);
  if (outcome.code !== 0) throw new Error(describeFailure(command, outcome));
  return outcome.stdout;
}

export function describeFailure(command: readonly string[], outcome: Outcome): string {
  return `${command.join(" ")} exited with ${outcome.code}\n${outcome.stdout}${outcome.stderr}`;
}
