// The client's side of the helper: the command on a node that reads and writes its files.
import type { FileSource } from "../../../files/source.ts";
import {
  HELPER_PROGRAM,
  helperArgv,
  type HelperInvocation,
  isDryRun,
} from "../../../helper/invocation.ts";
import type {
  HelperMessage,
  RequesterMessage,
  RequestName,
  Requests,
} from "../../../helper/protocol.ts";
import {
  entriesForVersion1,
  HELPER_VERSION,
  releaseThatRefuses,
  settingsForVersion1,
  unknownToVersion1,
} from "../../../helper/versions.ts";
import { UserError } from "../../../text/errors.ts";
import { Channel } from "../../../transfer/channel.ts";
import { hasZstd } from "../../../transfer/compression.ts";
import type { Offer, OnProgress } from "../../../transfer/messages.ts";
import { sendFiles } from "../../../transfer/send_files.ts";
import { CommandLostError, NodeFailureError, NodeTooOldError } from "../errors.ts";
import type { Patience } from "../outage.ts";
import { type CommandHost, RemoteCommand } from "./remote_command.ts";

/** An audit entry lists no more paths than this. */
const MAX_AUDITED_PATHS = 200;
/** Enough for the paths of 50 of the longest records. */
const MAX_ITEMS_BYTES = 256 * 1024 * 1024;
const MAX_COMPLAINT_LENGTH = 1000;
const NOT_FOUND_EXIT_CODE = 127;
const STICKY = 0o1000;

export type HelperChannel = Channel<HelperMessage, RequesterMessage>;

/** What a node is doing, and for a transfer how far it has got. */
export interface Progress {
  readonly step: string;
  readonly bytes?: number;
  readonly totalBytes?: number;
  /** What the request has cost so far, in both directions. */
  readonly linkBytes?: number;
}

export interface HelperOptions extends Patience {
  /** The files to offer. */
  readonly source?: FileSource;
  /** The paths on the node that it concerns. */
  readonly paths?: readonly string[];
  onProgress?(progress: Progress): void;
  onWarning?(text: string): void;
  /** Once the node is done, learns the size of the files that it lacked, and what they have cost. */
  onTransferred?(totalBytes: number, linkBytes: number): void;
  /** Takes the files that the node offers. */
  onOffer?(channel: HelperChannel, offer: Offer, onProgress: OnProgress): Promise<void>;
}

function audited(paths: readonly string[]): string[] {
  const more = paths.length - MAX_AUDITED_PATHS;
  return [...paths.slice(0, MAX_AUDITED_PATHS), ...more > 0 ? [`and ${more} more`] : []];
}

export function channelTo(command: RemoteCommand): HelperChannel {
  let complaint = "";
  const read = async (): Promise<Uint8Array> => {
    while (true) {
      const { stdout, stderr, exit } = await command.read();
      if (stderr.length > 0) {
        complaint = (complaint + new TextDecoder().decode(stderr)).slice(-MAX_COMPLAINT_LENGTH);
      }
      if (stdout.length > 0) return stdout;
      if (exit === undefined) continue;
      if (exit.exitCode === NOT_FOUND_EXIT_CODE) {
        throw new UserError(`there is no ${HELPER_PROGRAM}: run "bluechi install" there`);
      }
      const cause = complaint.trim() || `exit status ${exit.exitCode} (${exit.result})`;
      throw new CommandLostError(command.unit, `It has ended early: ${cause}`);
    }
  };
  return new Channel(read, (bytes) => command.write(bytes));
}

export function tooOldError(release: string, lacks: readonly string[]): NodeTooOldError {
  const message = `bluechi ${release} on this node lacks '${lacks.join("', '")}': upgrade it first`;
  return new NodeTooOldError({ type: "failed", message });
}

/** Answers the helper until it is done. */
async function converse(
  channel: HelperChannel,
  { name, version }: HelperInvocation,
  options: HelperOptions,
): Promise<unknown> {
  const { source, onProgress, onOffer } = options;
  const items: unknown[] = [];
  let mostBytes = 0;
  const progressOf = (step: string): OnProgress => (bytes, totalBytes) => {
    mostBytes = Math.max(mostBytes, totalBytes);
    onProgress?.({ step, bytes, totalBytes, linkBytes: channel.movedBytes });
  };
  const sendsPieces = version !== "1" || undefined;
  if (source) await channel.send({ type: "offer", entries: source.entries, sendsPieces });
  while (true) {
    const message = await channel.receive();
    switch (message.type) {
      case "want":
        if (source === undefined || message.files?.length === 0) break;
        await sendFiles(channel, source, message, progressOf("sending"));
        break;
      case "offer":
        await onOffer?.(channel, message, progressOf("receiving"));
        break;
      case "step":
        onProgress?.({ step: String(message.text) });
        break;
      case "warning":
        options.onWarning?.(String(message.text));
        break;
      case "confirm":
        await channel.send({ type: "confirmed" });
        break;
      case "item":
        if (name !== "history" || channel.receivedBytes > MAX_ITEMS_BYTES) {
          throw new UserError("its answer is too long");
        }
        items.push(message.item);
        break;
      case "done":
        if (mostBytes > 0) options.onTransferred?.(mostBytes, channel.movedBytes);
        return items.length > 0 ? items : message.result;
      case "failed":
        throw new NodeFailureError(message);
    }
  }
}

async function runHelper(
  host: CommandHost,
  invocation: HelperInvocation,
  options: HelperOptions,
): Promise<unknown> {
  const { paths, patience, signal } = options;
  const command = await RemoteCommand.start(host, helperArgv(invocation), {
    stdin: true,
    journal: false,
    readsAhead: options.onOffer !== undefined && invocation.version !== "1",
    paths: paths && audited(paths),
    patience,
    signal,
  });
  try {
    const [channel, { version, settings }] = [channelTo(command), invocation];
    if (version !== "1") {
      const takesZstd = channel.compresses = hasZstd();
      await channel.send({ type: "request", settings, takesZstd });
    }
    return await converse(channel, invocation, options);
  } finally {
    await command.release();
  }
}

/**
 * Has a node's helper carry out one request. A node of 0.2.0 gets it in version 1, if that can say
 * all of it.
 * @throws {NodeFailureError} If the node says that it has failed, or is too old.
 * @throws {CommandLostError} If the node does not say.
 */
export async function callHelper<Name extends RequestName>(
  host: CommandHost,
  name: Name,
  settings: Requests[Name]["settings"],
  options: HelperOptions = {},
): Promise<Requests[Name]["result"]> {
  const invocation = { version: HELPER_VERSION, name, isDryRun: isDryRun(settings), settings };
  return await runHelper(host, invocation, options).catch((error) => {
    const release = error instanceof NodeFailureError && releaseThatRefuses(error.message);
    if (!release) throw error;
    const [older, { source }] = [settingsForVersion1(settings), options];
    const unknown = unknownToVersion1(name, older);
    // Without that bit, everyone could remove the files in such a directory.
    if (source?.entries.some(({ mode }) => mode & STICKY)) unknown.push("sticky directories");
    if (unknown.length === 0) {
      return runHelper(host, { ...invocation, version: "1", settings: older }, {
        ...options,
        source: source && { ...source, entries: entriesForVersion1(source.entries) },
      });
    }
    throw tooOldError(release, unknown);
  }) as Requests[Name]["result"];
}
