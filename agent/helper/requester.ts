import type { Channel } from "../../shared/files/channel.ts";
import type { FileSource } from "../../shared/files/source.ts";
import { offeredFiles } from "../../shared/files/transfer.ts";
import type { HelperMessage, RequesterMessage } from "../../shared/helper/protocol.ts";
import { UserError } from "../../shared/text/errors.ts";

/** The helper's channel to the client that has sent the request. */
export type Requester = Channel<RequesterMessage, HelperMessage>;

/** @throws {UserError} If the next message is of another type. */
export async function expectMessage<Type extends RequesterMessage["type"]>(
  requester: Requester,
  type: Type,
): Promise<RequesterMessage & { type: Type }> {
  const message = await requester.receive();
  if (message.type === type) return message as RequesterMessage & { type: Type };
  throw new UserError(`the client has sent '${message.type}' in place of '${type}'`);
}

/** The files that the client offers next. @throws {UserError} */
export async function expectFiles(requester: Requester): Promise<FileSource> {
  return offeredFiles(requester, await expectMessage(requester, "offer"));
}
