import {
  type CommandExit,
  type CommandHost,
  type CommandOptions,
  RemoteCommand,
} from "./remote_command.ts";

/** Output is collected in memory only up to this size. */
const MAX_COLLECTED_BYTES = 16 * 1024 * 1024;

export type OutputStream = "stdout" | "stderr";

export interface RunOptions extends Omit<CommandOptions, "stdin" | "paths"> {
  /** Its standard input. Without it, the command reads from /dev/null. */
  readonly input?: string | Uint8Array | AsyncIterable<Uint8Array>;
  /** Takes the output as it comes, in place of the result. The command waits for its promise. */
  onOutput?(bytes: Uint8Array, stream: OutputStream): unknown;
}

export interface RunResult extends CommandExit {
  readonly unit: string;
  /** Decoded as UTF-8. Empty with `onOutput`. */
  readonly stdout: string;
  readonly stderr: string;
}

async function feed(
  command: RemoteCommand,
  input: NonNullable<RunOptions["input"]>,
): Promise<void> {
  const bytes = typeof input === "string" ? new TextEncoder().encode(input) : input;
  for await (const chunk of bytes instanceof Uint8Array ? [bytes] : bytes) {
    if (!await command.write(chunk)) return;
  }
  await command.closeInput();
}

async function drain(
  command: RemoteCommand,
  onOutput: NonNullable<RunOptions["onOutput"]>,
): Promise<CommandExit> {
  while (true) {
    const { stdout, stderr, exit } = await command.read();
    if (stdout.length > 0) await onOutput(stdout, "stdout");
    if (stderr.length > 0) await onOutput(stderr, "stderr");
    if (exit !== undefined) return exit;
  }
}

/** See `NodeClient.run`. */
export async function run(
  host: CommandHost,
  argv: readonly string[],
  { input, onOutput, ...options }: RunOptions = {},
): Promise<RunResult> {
  const texts = { stdout: "", stderr: "" };
  const decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
  let collected = 0;
  const collect = (bytes: Uint8Array, stream: OutputStream): void => {
    if ((collected += bytes.length) > MAX_COLLECTED_BYTES) {
      throw new RangeError("The command has put out more than 16 MiB: take that with onOutput");
    }
    texts[stream] += decoders[stream].decode(bytes, { stream: true });
  };

  const command = await RemoteCommand.start(host, argv, { ...options, stdin: input !== undefined });
  try {
    const ending = drain(command, onOutput ?? collect);
    // A command may end before its input does. But input that fails must not pass for complete.
    const exit = await (input === undefined ? ending : Promise.race([
      ending,
      feed(command, input).then(() => ending),
    ]));
    for (const stream of ["stdout", "stderr"] as const) texts[stream] += decoders[stream].decode();
    return { unit: command.unit, ...exit, ...texts };
  } finally {
    await command.release();
  }
}
