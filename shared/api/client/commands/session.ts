// The client's side of a session: a helper that stays, and carries streams.
import { setRepeatingTimer, type Timer } from "../../../async/timers.ts";
import { helperArgv, type SessionName } from "../../../helper/invocation.ts";
import { Multiplexer } from "../../../helper/multiplexer.ts";
import type { HelperMessage, Requests, SessionMessage } from "../../../helper/protocol.ts";
import type { Windows } from "../../../helper/stream.ts";
import { HELPER_VERSION, releaseThatRefuses } from "../../../helper/versions.ts";
import { ABANDON_AFTER_MS } from "../../commands.ts";
import { NodeFailureError } from "../errors.ts";
import { channelTo, tooOldError } from "./helper.ts";
import { type CommandHost, RemoteCommand } from "./remote_command.ts";

const ALIVE_EVERY_MS = 15_000;
/** A node gives up a command after this long without its link. */
export const MAX_SESSION_PATIENCE_MS = ABANDON_AFTER_MS;

export interface SessionOptions {
  /** How long either end waits for the other, in milliseconds. */
  readonly patience?: number;
  readonly windows?: Windows;
  onWarning?(text: string): void;
  /** Called with the cause when contact is lost, and with undefined when it is back. */
  onOutage?(error: unknown): void;
}

export class Session<Name extends SessionName> implements AsyncDisposable {
  readonly streams: Multiplexer<HelperMessage, SessionMessage | object>;
  readonly #name: Name;
  readonly #command: RemoteCommand;
  readonly #options: SessionOptions;
  #aliveTimer: Timer | undefined;

  /** @throws {NodeFailureError} If the helper refuses, or is too old. */
  static async open<Name extends SessionName>(
    host: CommandHost,
    name: Name,
    operands: readonly string[],
    settings: Omit<Requests[Name]["settings"], "silenceLimit">,
    options: SessionOptions = {},
  ): Promise<Session<Name>> {
    const { patience = MAX_SESSION_PATIENCE_MS } = options;
    let session: Session<Name> | undefined = undefined;
    let isWaiting = false;
    const onOutage = (error: unknown): void => {
      if (isWaiting === (error !== undefined)) return;
      isWaiting = !isWaiting;
      options.onOutage?.(error);
      // A read waits for output. A write returns at once, and so shows when contact is back.
      if (isWaiting) session?.streams.send({ type: "alive" });
    };
    const argv = helperArgv({ version: HELPER_VERSION, name, isDryRun: false, operands });
    const command = await RemoteCommand.start(host, argv, {
      stdin: true,
      journal: false,
      patience,
      onOutage,
    });

    session = new Session(name, command, options);
    const every = Math.min(ALIVE_EVERY_MS, patience / 4);
    session.streams.send({
      type: "request",
      settings: { ...settings, silenceLimit: patience + every },
    });
    session.#aliveTimer = setRepeatingTimer(() => session.streams.send({ type: "alive" }), every);
    await session.#await("ready").catch(async (error) => {
      await session[Symbol.asyncDispose]();
      throw error;
    });
    return session;
  }

  private constructor(name: Name, command: RemoteCommand, options: SessionOptions) {
    this.#name = name;
    this.#command = command;
    this.#options = options;
    this.streams = new Multiplexer(
      channelTo(command),
      options.windows,
    );
  }

  /** Carries the streams until the helper is done. @throws {CommandLostError} */
  async result(): Promise<Requests[Name]["result"]> {
    return (await this.#await("done")).result as Requests[Name]["result"];
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#aliveTimer?.cancel();
    await this.#command.release();
  }

  async #await<Type extends "ready" | "done">(type: Type): Promise<HelperMessage & { type: Type }> {
    while (true) {
      const message = await this.streams.receive();
      if (message.type === type) return message as HelperMessage & { type: Type };
      if (message.type === "warning") this.#options.onWarning?.(String(message.text));
      if (message.type !== "failed") continue;
      const release = releaseThatRefuses(String(message.message));
      throw release ? tooOldError(release, [this.#name]) : new NodeFailureError(message);
    }
  }
}
