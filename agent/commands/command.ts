import { MAX_CHUNK_BYTES, MAX_SESSION_READ_BYTES } from "../../shared/api/commands.ts";
import type { InternalCommands } from "../../shared/api/internal.generated.ts";
import { UNKNOWN_RESULT } from "../../shared/api/names.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { InOf, OutOf } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { isSessionArgv } from "../../shared/helper/invocation.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { type CommandOptions, PIPES, SETUP_FILE, Word } from "./command_unit.ts";
import { COMMANDS_DIRECTORY, Descriptor } from "./descriptor.ts";
import { Input } from "./input.ts";
import { JournalCopy } from "./journal_copy.ts";
import { Output } from "./output.ts";
import { setupScript } from "./surroundings.ts";

type Methods = typeof InternalCommands.methods;
export type ReadCall = Call<InOf<Methods["ReadCommand"]>, OutOf<Methods["ReadCommand"]>>;

/** Well within a call's deadline. */
const WAIT_MS = 5000;
/** In a session, a write this short is taken for a keystroke. */
const KEY_BYTES = 64;
const HOLD_MS = 20;

/** A reply is encoded at once, so all commands share this. */
const replyBuffer = new Uint8Array(MAX_SESSION_READ_BYTES);

export interface Exit {
  readonly result: string;
  readonly code: number;
}

/** What the next agent needs to know, beside the bytes. */
interface Saved extends Pick<CommandOptions, "stdin" | "journal"> {
  /** For the audit: a session's command line, and its start in microseconds since the boot. */
  session?: { argv: readonly string[]; began: number };
  exit?: Exit;
  /** Nobody will read its output. */
  isAbandoned?: boolean;
}

export interface CommandOwner {
  /** Stops its unit. */
  stop(unit: string): void;
  /** It has ended, and nobody will ask for it again. */
  forget(unit: string): void;
}

/** One command on this node, from its start until its caller has all that it has put out. */
export class Command {
  readonly unit: string;
  readonly #owner: CommandOwner;
  readonly #saved: Saved;
  readonly #resources: DisposableStack;
  readonly #control: Descriptor;
  readonly #outputs: [stdout: Output, stderr: Output];
  readonly #input: Input | undefined;
  readonly #journal: JournalCopy | undefined;
  /** Why its streams cannot go on. */
  #failure: DBusError | undefined;
  #wakeReader: (() => void) | undefined;
  #heldReply: (() => void) | undefined;

  /** Makes its directory. @throws {Error} */
  static prepare(unit: string, argv: readonly string[], options: CommandOptions): void {
    const [directory, setup] = [`${COMMANDS_DIRECTORY}/${unit}`, setupScript(options)];
    Deno.mkdirSync(directory, { recursive: true, mode: 0o700 });
    for (const name of PIPES) Descriptor.makePipe(unit, name);
    if (setup) Deno.writeTextFileSync(`${directory}/${SETUP_FILE}`, setup);
    const session = isSessionArgv(argv)
      ? { argv, began: Number(DualTimestamp.now().monotonic) }
      : undefined;
    save(unit, { stdin: options.stdin, journal: options.journal, session });
  }

  /** Opens a directory that this agent or an earlier one has prepared. @throws {Error} */
  constructor(unit: string, owner: CommandOwner) {
    using resources = new DisposableStack();
    this.unit = unit;
    this.#owner = owner;
    this.#saved = JSON.parse(Deno.readTextFileSync(`${COMMANDS_DIRECTORY}/${unit}/saved.json`));
    this.#control = resources.use(new Descriptor(unit, "control", "pipe"));
    const output = (name: string): Output =>
      resources.use(new Output(unit, name, () => this.#pump(), this.#readBytes));
    this.#outputs = [output("stdout"), output("stderr")];

    if (this.#saved.exit !== undefined) this.#say(Word.release);
    else {
      if (this.#saved.stdin) this.#input = this.#openInput(resources);
      if (this.#saved.journal) {
        this.#journal = new JournalCopy(unit);
        this.#outputs[0].onBytes = this.#journal.of("stdout");
        this.#outputs[1].onBytes = this.#journal.of("stderr");
      }
    }
    this.#resources = resources.move();
    if (this.#input?.isInDoubt) this.fail("the agent died while forwarding input");
  }

  get hasEnded(): boolean {
    return this.#saved.exit !== undefined;
  }

  get session(): Saved["session"] {
    return this.#saved.session;
  }

  get #readBytes(): number {
    return this.session ? MAX_SESSION_READ_BYTES : MAX_CHUNK_BYTES;
  }

  /** Answers as soon as there is output, or the command has ended. */
  read(call: ReadCall): void {
    const [, stdoutOffset, stderrOffset, limit] = call.args();
    if (this.#saved.isAbandoned) {
      this.#failure ??= failure("the agent treated the command as abandoned");
    }
    if (this.#failure !== undefined) throw this.#failure;
    // An earlier call can be left from a link that is gone.
    this.#wakeReader?.();
    const offsets = [Number(stdoutOffset), Number(stderrOffset)];
    this.#outputs.forEach((output, at) => output.acknowledge(offsets[at]));

    const timer = setTimer(() => this.#wakeReader?.(), WAIT_MS);
    this.#wakeReader = () => {
      timer.cancel();
      this.#wakeReader = undefined;
      this.#answer(call, offsets, Math.min(limit, this.#readBytes));
    };
    this.#pump();
    if (this.hasEnded || this.#outputs.some(({ size }, at) => size > offsets[at])) {
      this.#wakeReader?.();
    }
  }

  /** The bytes are valid until the next read of any command. @throws {DBusError} */
  readAhead(received: number, offset: number, limit: number): Uint8Array {
    if (this.#failure !== undefined) throw this.#failure;
    const [stdout] = this.#outputs;
    stdout.acknowledge(received);
    this.#pump();
    return stdout.unread(replyBuffer.subarray(0, Math.min(limit, this.#readBytes)), offset);
  }

  write(
    call: Call<unknown[], [bigint, boolean]>,
    offset: bigint,
    bytes: EncodedArray,
    isLast: boolean,
  ): void {
    const input = this.#input;
    if (this.#failure !== undefined) throw this.#failure;
    if (input === undefined) return call.reply([0n, true]);
    const reply = (): void => call.reply([BigInt(input.accepted), input.isClosed]);
    const isKey = this.session !== undefined && bytes.elements.length <= KEY_BYTES && !isLast;
    let timer: Timer | undefined = undefined;
    let isDone = false;
    const onDone = (): void => {
      isDone = true;
      timer?.cancel();
      if (this.#heldReply === undefined && isKey) return this.#holdReply(reply);
      this.#heldReply?.();
      reply();
    };
    const giveUp = input.write({ offset: Number(offset), bytes: bytes.elements, isLast, onDone });
    if (isDone) return;
    timer = setTimer(() => {
      reply();
      giveUp();
    }, WAIT_MS);
  }

  /** Its main process has ended. What that has left running is stopped with the unit. */
  end(exit: Exit): void {
    if (this.hasEnded) return;
    this.#guarded(() => {
      for (const output of this.#outputs) output.finish();
    });
    this.#saved.exit = exit;
    this.#guarded(() => save(this.unit, this.#saved));
    this.#input?.[Symbol.dispose]();
    this.#journal?.end(exit.result === UNKNOWN_RESULT ? undefined : `Exit status ${exit.code}`);
    this.#say(Word.release);
    this.#wakeReader?.();
    if (this.#saved.isAbandoned) this.#remove();
  }

  /** systemd has unloaded its unit. */
  unitGone(): void {
    this.end({ result: UNKNOWN_RESULT, code: 0 });
    this.#journal?.drop();
  }

  /** Nobody will read it. It runs on, unless `stop` is set or it waits for input that will not come. */
  abandon(stop: boolean): void {
    if (this.hasEnded) return this.#remove();
    this.#saved.isAbandoned = true;
    this.#guarded(() => save(this.unit, this.#saved));
    if (stop || this.#input?.isClosed === false) this.#owner.stop(this.unit);
    this.#pump();
  }

  /** Stops it, and gives its caller the reason. */
  fail(why: string): void {
    if (this.#failure !== undefined) return;
    this.#failure = failure(why);
    this.#wakeReader?.();
    this.#owner.stop(this.unit);
  }

  /** The answer to a keystroke waits a moment, so that the echo does not queue behind it. */
  #holdReply(reply: () => void): void {
    const timer = setTimer(() => this.#heldReply?.(), HOLD_MS);
    this.#heldReply = () => {
      timer.cancel();
      this.#heldReply = undefined;
      reply();
    };
  }

  #openInput(resources: DisposableStack): Input {
    const input = resources.use(new Input(this.unit, () => this.#say(Word.closeInput)));
    const noteReady = (): void =>
      this.#guarded(() => {
        ready.pump();
        if (ready.size > 0) input.setReady();
      });
    const ready = resources.use(new Output(this.unit, "ready", noteReady));
    if (ready.size > 0) input.setReady();
    return input;
  }

  #pump(): void {
    if (this.hasEnded) return;
    this.#guarded(() => {
      for (const output of this.#outputs) {
        const before = output.size;
        if (this.#saved.isAbandoned) output.acknowledge(before);
        output.pump();
        if (output.size === before) continue;
        // With no reader to ask for more, this has to come back by itself.
        if (this.#saved.isAbandoned) setTimer(() => this.#pump(), 0);
        this.#wakeReader?.();
      }
    });
  }

  #answer(call: ReadCall, offsets: number[], limit: number): void {
    if (this.#failure !== undefined) return call.fail(this.#failure);
    // stderr comes first, so that a flood on stdout cannot hold back a complaint.
    const stderr = this.#outputs[1].unread(replyBuffer.subarray(0, limit));
    const stdout = this.#outputs[0].unread(replyBuffer.subarray(stderr.length, limit));
    const isAll = [stdout, stderr]
      .every(({ length }, at) => offsets[at] + length === this.#outputs[at].size);
    const { result = "", code = 0 } = (isAll && this.#saved.exit) || {};
    call.reply([stdout, stderr, result, code]);
  }

  #say(word: string): void {
    this.#control.write(new TextEncoder().encode(word));
  }

  /** A failure, such as a full /run, ends this command and harms no other. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  #remove(): void {
    this.#wakeReader?.();
    this.#resources.dispose();
    this.#owner.forget(this.unit);
  }
}

function failure(why: string): DBusError {
  return new DBusError(ErrorName.Failed, `The command's streams are broken: ${why}`);
}

function save(unit: string, saved: Saved): void {
  const path = `${COMMANDS_DIRECTORY}/${unit}/saved.json`;
  Deno.writeTextFileSync(`${path}~`, JSON.stringify(saved));
  Deno.renameSync(`${path}~`, path);
}
