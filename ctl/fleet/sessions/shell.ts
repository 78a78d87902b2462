// `bluechi ctl shell`.
import { Session, type SessionOptions } from "../../../shared/api/client/commands/session.ts";
import { delay } from "../../../shared/async/delay.ts";
import type { WindowSize } from "../../../shared/helper/protocol.ts";
import { copyFromStream, copyToStream } from "../../../shared/helper/sockets.ts";
import { type Stream, Windows } from "../../../shared/helper/stream.ts";
import { isStdoutWritable } from "../../../shared/os/standard_output.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printToStderr, stdoutClosed, write, writeToStderr } from "../../terminal/output.ts";
import { interruption } from "../../terminal/stopping.ts";
import type { SubcommandContext } from "../context.ts";
import { EscapeFilter } from "./escape.ts";
import { selectOneNode, sessionOptions } from "./open.ts";
import { RawTerminal, RESET_MODES } from "./raw_terminal.ts";

/** As with ssh. Any other code is the shell's. */
const UNKNOWN_EXIT_CODE = 255;
/** All output that is on its way must be shown before Ctrl-C is seen to work. */
const WINDOW_BYTES = 64 * 1024;
const ECHO_BYTES = 64;
const TYPED_BYTES = 16 * 1024;
/** Typing goes on while the node is away, so that the escape is seen even behind a long paste. */
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;

function windowSize(): WindowSize {
  try {
    return Deno.consoleSize();
  } catch {
    return { rows: 24, columns: 80 };
  }
}

/** A reader that has stalled must not keep this process from its keys, its signals and the node. */
function writeWithoutBlocking(bytes: Uint8Array): Promise<number> {
  return Deno.stdout.write(bytes).catch(async (error) => {
    // Another process has made the descriptor non-blocking.
    if (!(error instanceof Deno.errors.WouldBlock)) throw error;
    await delay(5);
    return 0;
  });
}

/** Sends what is typed. It returns at the escape, or when the terminal has gone. */
async function sendTyping(stream: Stream): Promise<void> {
  const [buffer, escape] = [new Uint8Array(TYPED_BYTES), new EscapeFilter()];
  let sending: Promise<unknown> = Promise.resolve();
  let unsent = 0;
  for (let length; (length = await Deno.stdin.read(buffer).catch(() => null)) !== null;) {
    const bytes = escape.push(buffer.subarray(0, length));
    if (bytes === undefined) return;
    sending = sending.then(() => stream.write(bytes)).then(() => unsent -= bytes.length);
    if ((unsent += bytes.length) > MAX_UNSENT_BYTES) await sending;
  }
}

/** Returns the shell's exit code. @throws If it ends in any other way. */
async function attach(session: Session<"shell">, isTyped: boolean): Promise<number> {
  const stream = session.streams.open(0);
  const resize = (): void => void session.streams.send({ type: "resize", ...windowSize() });
  Deno.addSignalListener("SIGWINCH", resize);
  // The window may have changed while the shell was starting.
  resize();
  // An echo is shown before the next read is sent, which would delay it.
  stream.takeAtOnce = (bytes) => {
    const isQuick = bytes.length <= ECHO_BYTES && isStdoutWritable();
    if (isQuick) write(bytes);
    return isQuick;
  };
  const showing = copyFromStream(stream, { write: writeWithoutBlocking });
  const hangUp = (): never => {
    throw new UserError("the shell has been hung up");
  };
  if (!isTyped) copyToStream(Deno.stdin, stream);
  const ending = session.result().then(async (result) => {
    // Nothing more can come, whatever the node has said of the stream.
    stream.endInput();
    await showing.catch(hangUp);
    return result;
  });
  const { exitCode } = await Promise.race([
    ending,
    stdoutClosed.then(hangUp),
    showing.then(() => new Promise<never>(() => {}), hangUp),
    interruption(["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"]).then(hangUp),
    ...isTyped ? [sendTyping(stream).then(hangUp)] : [],
  ]);
  return Number.isInteger(exitCode) && exitCode >= 0 && exitCode < 256
    ? exitCode
    : UNKNOWN_EXIT_CODE;
}

async function openShell(context: SubcommandContext, node: string): Promise<number> {
  const { client, options, operands: [, ...command] } = context;
  await using cleanup = new AsyncDisposableStack();
  await using terminal = Deno.stdin.isTerminal() ? new RawTerminal() : undefined;
  const say = (line: string): void =>
    writeToStderr(terminal?.isRaw ? `\r\n${line}\r\n` : `${line}\n`);
  const wayOut = (): string => terminal?.isRaw ? "To leave, type Enter ~ ." : "Ctrl-C leaves";
  const manner: SessionOptions = {
    ...sessionOptions(context, node, say, wayOut),
    windows: new Windows(WINDOW_BYTES),
  };
  // An agent in a user's systemd can be nobody else.
  const user = options.get("as") ?? (options.has("user") ? String(Deno.uid()) : "root");
  const settings = { ...windowSize(), term: Deno.env.get("TERM") ?? "", erase: terminal?.erase };

  // The terminal is restored first, since releasing can take seconds if the node is away.
  const session = cleanup.use(
    await Session.open(client.node(node), "shell", [user, ...command], settings, manner),
  );
  await terminal?.makeRaw();
  return await attach(session, terminal !== undefined).catch((error) => {
    if (Deno.stdout.isTerminal()) write(`${RESET_MODES}\r\n`);
    throw error;
  });
}

export async function shell(context: SubcommandContext): Promise<number> {
  let node: string | undefined;
  try {
    if (context.options.has("json")) throw new UserError("A shell has no JSON: use 'run --json'");
    return await openShell(context, node = await selectOneNode(context));
  } catch (error) {
    printToStderr(context.describeFailure(error, node));
    return UNKNOWN_EXIT_CODE;
  }
}
