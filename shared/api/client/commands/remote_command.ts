import { ErrorName, hasErrorName } from "../../../dbus/errors.ts";
import type { Variant } from "../../../dbus/values.ts";
import { isSessionArgv } from "../../../helper/invocation.ts";
import { messageOf } from "../../../text/errors.ts";
import {
  MAX_CHUNK_BYTES,
  MAX_SESSION_READ_BYTES,
  newCommandUnit,
  WRITES_AT_ONCE,
} from "../../commands.ts";
import type { Commands } from "../../contract.generated.ts";
import { UNKNOWN_RESULT } from "../../names.ts";
import { CommandLostError, NotSupportedError } from "../errors.ts";
import { despiteOutage, isOutage, isUnanswered, type Patience } from "../outage.ts";
import type { ObjectProxy } from "../proxy.ts";
import { ChunkSize } from "./chunk_size.ts";

export const DEFAULT_PATIENCE_MS = 60_000;
const READS_AT_ONCE = 2;
const RELEASE_TIMEOUT_MS = 3000;

/** What a command needs of a `NodeClient`. */
export interface CommandHost {
  readonly commands: ObjectProxy<typeof Commands>;
}

export interface CommandOptions extends Patience {
  /** The name of its unit, from `newCommandUnit`. */
  readonly unit?: string;
  readonly stdin?: boolean;
  /** Whether its text is copied to the node's journal. True by default. */
  readonly journal?: boolean;
  /** Milliseconds after which the node's systemd stops it. */
  readonly timeout?: number;
  /** Keeps two reads under way in a flood, as a session does. A daemon of 0.2.0 refuses that. */
  readonly readsAhead?: boolean;
  /** The files that it changes, for the audit. */
  readonly paths?: readonly string[];
  /** Runs it with this user's groups, home and variables, in place of root's. */
  readonly user?: string;
  /** Where it starts. By default that is `/`, or the home of `user`. */
  readonly directory?: string;
  /** Their values reach neither the audit nor the unit's properties. */
  readonly env?: Readonly<Record<string, string>>;
}

export interface CommandExit {
  /** Its exit status, or 128 plus the number of the signal that ended it. */
  readonly exitCode: number;
  /** The service's result, such as `success`, `exit-code`, `signal`, `oom-kill` or `timeout`. */
  readonly result: string;
}

export interface CommandOutput {
  readonly stdout: Uint8Array;
  readonly stderr: Uint8Array;
  /** Comes with the last output. */
  readonly exit?: CommandExit;
}

function variantsOf(options: CommandOptions): Map<string, Variant> {
  const { stdin = false, journal = true, timeout = Infinity, paths, user, directory, env = {} } =
    options;
  const variants = new Map<string, Variant>()
    .set("stdin", { signature: "b", value: stdin })
    .set("journal", { signature: "b", value: journal });
  if (timeout !== Infinity) {
    variants.set("timeout", { signature: "t", value: BigInt(Math.ceil(timeout * 1000)) });
  }
  for (const [name, value] of Object.entries({ user, directory })) {
    if (value !== undefined) variants.set(name, { signature: "s", value });
  }
  const assignments = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  if (assignments.length > 0) variants.set("environment", { signature: "as", value: assignments });
  return paths ? variants.set("paths", { signature: "as", value: [...paths] }) : variants;
}

/** A link whose queue is full refuses a call, and takes it a moment later. */
function mayPass(error: unknown): boolean {
  return isOutage(error) || hasErrorName(error, ErrorName.LimitsExceeded);
}

/** A command on a node. Its streams go on after a lost link, or a restart of either daemon. */
export class RemoteCommand {
  readonly unit: string;
  readonly #host: CommandHost;
  readonly #patience: Patience;
  readonly #ended = new AbortController();
  readonly #readSize: ChunkSize;
  readonly #writeSize = new ChunkSize();
  #stdoutOffset = 0n;
  #stderrOffset = 0n;
  #nextOutput: Promise<CommandOutput> | undefined;
  /** In a flood, the reads that are under way. Each assumes that those before it are full. */
  #readsAhead: { readonly limit: number; readonly bytes: Promise<Uint8Array> }[] = [];
  #mayReadAhead: boolean;
  #inputOffset = 0;
  #takesInput = true;
  #writeCount = 0;
  readonly #buffers: Uint8Array[] = [];
  /** The writes that are under way, oldest first. */
  readonly #writes: Promise<void>[] = [];

  /** @throws {NotSupportedError} Before anything runs, if a daemon on the way is too old. */
  static async start(
    host: CommandHost,
    argv: readonly string[],
    options: CommandOptions = {},
  ): Promise<RemoteCommand> {
    options.signal?.throwIfAborted();
    const command = new RemoteCommand(host, options, isSessionArgv(argv));
    await host.commands.StartCommand(command.unit, [...argv], variantsOf(options)).catch(
      (error) => {
        // That is how 0.2.0 refuses an option that it does not know.
        if (/^Bad option '\w+': expected one of/.test(messageOf(error))) {
          throw new NotSupportedError(
            "its agent cannot set a user, a directory or variables: upgrade it",
            error,
          );
        }
        // Starting it again could run it twice. The first read tells whether it runs.
        if (!isUnanswered(error)) throw error;
      },
    );
    return command;
  }

  private constructor(host: CommandHost, options: CommandOptions, isSession: boolean) {
    const { unit = newCommandUnit(), patience = DEFAULT_PATIENCE_MS, signal, onOutage } = options;
    this.unit = unit;
    this.#host = host;
    this.#mayReadAhead = isSession || options.readsAhead === true;
    this.#readSize = new ChunkSize(isSession ? MAX_SESSION_READ_BYTES : MAX_CHUNK_BYTES);
    const signals = [this.#ended.signal, ...signal ? [signal] : []];
    this.#patience = { patience, onOutage, signal: AbortSignal.any(signals) };
  }

  /** Waits for the next output, or for the end. @throws {CommandLostError} */
  async read(): Promise<CommandOutput> {
    const stdout = this.#readsAhead.length > 0 && await this.#takeReadAhead();
    if (stdout && stdout.length > 0) return { stdout, stderr: new Uint8Array() };
    const limit = this.#readSize.bytes;
    const output = await (this.#nextOutput ?? this.#fetch());
    this.#nextOutput = undefined;
    // In a flood, the next chunk travels while the caller works on this one.
    if (output.exit !== undefined) return output;
    if (this.#mayReadAhead && output.stdout.length === limit) this.#readAhead();
    else if (output.stdout.length >= MAX_CHUNK_BYTES / 2) {
      (this.#nextOutput = this.#fetch()).catch(() => {});
    }
    return output;
  }

  /**
   * Sends input, and returns once there is room for more.
   * @returns False if the command takes no more.
   * @throws {CommandLostError}
   */
  async write(bytes: Uint8Array): Promise<boolean> {
    while (bytes.length > 0 && this.#takesInput) {
      const part = bytes.subarray(0, this.#writeSize.bytes);
      bytes = bytes.subarray(part.length);
      await this.#queue(this.#keep(part), false);
    }
    return this.#takesInput;
  }

  /** Ends the input, and waits until the command has all of it. @throws {CommandLostError} */
  async closeInput(): Promise<void> {
    await this.#queue(new Uint8Array(), true);
    await Promise.all(this.#writes);
  }

  /** Frees it on the node, and stops it if it still runs. A node out of reach does so by itself. */
  async release(): Promise<void> {
    this.#ended.abort();
    await this.#host.commands.ReleaseCommand(this.unit, { timeout: RELEASE_TIMEOUT_MS })
      .catch(() => {});
  }

  async #fetch(): Promise<CommandOutput> {
    while (true) {
      const began = performance.now();
      const [stdout, stderr, result, exitCode] = await this.#call((signal) =>
        this.#host.commands.ReadCommand(
          this.unit,
          this.#stdoutOffset,
          this.#stderrOffset,
          this.#readSize.bytes,
          { signal },
        )
      );
      this.#readSize.note(stdout.length + stderr.length, performance.now() - began);
      this.#stdoutOffset += BigInt(stdout.length);
      this.#stderrOffset += BigInt(stderr.length);
      if (result !== "" && result !== UNKNOWN_RESULT) {
        return { stdout, stderr, exit: { exitCode, result } };
      }
      if (stdout.length + stderr.length > 0) return { stdout, stderr };
      if (result === UNKNOWN_RESULT) throw this.#lost("Its unit has gone without an exit status");
    }
  }

  /** With two reads under way, the daemons and the link all work at the same time. */
  #readAhead(): void {
    while (this.#readsAhead.length < READS_AT_ONCE) {
      const [limit, began, received] = [
        this.#readSize.bytes,
        performance.now(),
        this.#stdoutOffset,
      ];
      const offset = this.#readsAhead.reduce((sum, read) => sum + BigInt(read.limit), received);
      const bytes = this.#host.commands.ReadCommandAhead(this.unit, received, offset, limit).then(
        (bytes) => {
          this.#readSize.note(bytes.length, performance.now() - began);
          return bytes;
        },
        (error) => {
          // The plain read that follows deals with an outage.
          if (error instanceof NotSupportedError) this.#mayReadAhead = false;
          return new Uint8Array();
        },
      );
      this.#readsAhead.push({ limit, bytes });
    }
  }

  async #takeReadAhead(): Promise<Uint8Array> {
    const [{ limit, bytes }] = this.#readsAhead.splice(0, 1);
    const stdout = await bytes;
    this.#stdoutOffset += BigInt(stdout.length);
    if (stdout.length === limit) this.#readAhead();
    else this.#readsAhead = [];
    return stdout;
  }

  /** A copy to send again if need be. A buffer's write has ended before its turn comes again. */
  #keep(part: Uint8Array): Uint8Array {
    const at = this.#writeCount++ % WRITES_AT_ONCE;
    if (!(this.#buffers[at]?.length >= part.length)) {
      this.#buffers[at] = new Uint8Array(part.length);
    }
    this.#buffers[at].set(part);
    return this.#buffers[at].subarray(0, part.length);
  }

  async #queue(chunk: Uint8Array, isLast: boolean): Promise<void> {
    const write = this.#deliver(this.#inputOffset, chunk, isLast, this.#writes.at(-1));
    this.#inputOffset += chunk.length;
    // No later input can follow the gap. So every call fails, a read that is waiting too.
    write.catch((error) => this.#ended.abort(error));
    if (this.#writes.push(write) >= WRITES_AT_ONCE) await this.#writes.shift();
  }

  /** Sends one chunk until the node has it. The node ignores one that comes after a gap. */
  async #deliver(
    offset: number,
    chunk: Uint8Array,
    isLast: boolean,
    previous: Promise<void> | undefined,
  ): Promise<void> {
    while (this.#takesInput) {
      const began = performance.now();
      const [accepted, isClosed] = await this.#call((signal) =>
        this.#host.commands.WriteCommand(this.unit, BigInt(offset), chunk, isLast, { signal })
      );
      this.#writeSize.note(chunk.length, performance.now() - began);
      if (isClosed) this.#takesInput = false;
      else if (!isLast && accepted >= offset + chunk.length) return;
      else await previous;
    }
  }

  async #call<T>(attempt: (signal?: AbortSignal) => Promise<T>): Promise<T> {
    const { signal } = this.#patience;
    try {
      return await despiteOutage(() => attempt(signal), this.#patience, mayPass);
    } catch (error) {
      signal?.throwIfAborted();
      throw this.#lost(messageOf(error));
    }
  }

  #lost(why: string): CommandLostError {
    return new CommandLostError(this.unit, why);
  }
}
