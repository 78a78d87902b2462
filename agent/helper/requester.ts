import { deadline } from "../../shared/async/deadline.ts";
import type { FileSource } from "../../shared/files/source.ts";
import type { HelperMessage, RequesterMessage } from "../../shared/helper/protocol.ts";
import { partialsDirectory } from "../../shared/installation/state_directory.ts";
import { writeToStdout } from "../../shared/os/standard_output.ts";
import { UserError } from "../../shared/text/errors.ts";
import { Channel } from "../../shared/transfer/channel.ts";
import { OfferedFiles } from "../../shared/transfer/offered_files.ts";
import { Partials } from "../../shared/transfer/partials.ts";

const READ_BYTES = 1024 * 1024;

/** The helper's channel to the client that has sent the request, on the standard streams. */
export class Requester extends Channel<RequesterMessage, HelperMessage> {
  /** For how many milliseconds the client may neither send nor take anything that is waited for. */
  patience = Infinity;
  readonly #buffer = new Uint8Array(READ_BYTES);
  readonly #partials = new Partials(partialsDirectory());
  #lastWrite = Promise.resolve(true);

  constructor() {
    super(() => this.#read(), (bytes) => this.#write(bytes));
  }

  step(text: string): void {
    this.send({ type: "step", text }).catch(() => {});
  }

  warn(text: string): void {
    this.send({ type: "warning", text }).catch(() => {});
  }

  /** @throws {UserError} If the next message is of another type. */
  async expect<Type extends RequesterMessage["type"]>(
    type: Type,
  ): Promise<RequesterMessage & { type: Type }> {
    const message = await this.receive();
    if (message.type === type) return message as RequesterMessage & { type: Type };
    throw new UserError(`the client has sent '${message.type}' in place of '${type}'`);
  }

  /** The files that the client offers next. @throws {UserError} */
  async expectFiles(): Promise<FileSource> {
    return new OfferedFiles(this, await this.expect("offer"), this.#partials);
  }

  async #read(): Promise<Uint8Array> {
    const length = await this.#patiently(Deno.stdin.read(this.#buffer));
    if (length === null) throw new UserError("the client has ended early");
    return this.#buffer.subarray(0, length);
  }

  /** If the client has gone, the work goes on and ends in order. */
  #write(bytes: Uint8Array): Promise<boolean> {
    this.#lastWrite = this.#lastWrite.then(() => writeToStdout(bytes));
    return this.#patiently(this.#lastWrite);
  }

  #patiently<T>(work: Promise<T>): Promise<T> {
    const timeout = this.patience;
    const timeoutError = (): Error =>
      new UserError(
        `the client has been silent for ${
          Math.round(timeout / 1000)
        }s. --confirm-within sets that limit`,
      );
    return timeout === Infinity ? work : deadline(work, { timeout, timeoutError });
  }
}
