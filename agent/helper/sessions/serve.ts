// What the helper does in every session: a shell, a forward or Ansible's.
import { setTimer, useRuntimeTimers } from "../../../shared/async/timers.ts";
import { Multiplexer } from "../../../shared/helper/multiplexer.ts";
import type { SessionMessage, SessionSettings } from "../../../shared/helper/protocol.ts";
import type { Stream } from "../../../shared/helper/stream.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import type { Requester } from "../requester.ts";

const MAX_STREAMS = 4096;

export interface SessionHandlers {
  /** Serves one stream. If it throws, that stream alone is closed, with the message. */
  onStream(stream: Stream, target: number): Promise<void>;
  onMessage?(message: SessionMessage): void;
}

/** Ends the process, which hangs up a terminal and closes all sockets. */
function exitOnSilence(heard: { readonly lastHeard: number }, limit: number): void {
  const left = heard.lastHeard + limit - performance.now();
  if (left > 0) return void setTimer(() => exitOnSilence(heard, limit), left);
  console.error(`the node has hung up, after ${Math.round(limit / 1000)}s without contact`);
  Deno.exit(1);
}

/** Tells the client that the session is open, and serves it. @throws When the client has gone. */
export async function serveSession(
  requester: Requester,
  { silenceLimit }: SessionSettings,
  { onStream, onMessage }: SessionHandlers,
): Promise<never> {
  useRuntimeTimers();
  const streams = new Multiplexer<SessionMessage, never>(requester);
  streams.onOpen = (stream, target) => {
    if (streams.streamCount <= MAX_STREAMS) {
      onStream(stream, target).then(
        () => stream.close(),
        (error) => stream.close(messageOf(error)),
      );
    } else stream.close(`${MAX_STREAMS} connections are open already`);
  };
  exitOnSilence(streams, silenceLimit);
  await requester.send({ type: "ready" });
  while (true) {
    const message = await streams.receive();
    onMessage?.(message);
  }
}
