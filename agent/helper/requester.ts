import type { Channel } from "../../shared/files/channel.ts";
import type { HelperMessage, OperatorMessage } from "../../shared/helper/protocol.ts";
import { UserError } from "../../shared/text/errors.ts";

/** The helper's line to the program that has started it. */
export type Operator = Channel<OperatorMessage, HelperMessage>;

/** @throws {UserError} If the next message is of another type. */
export async function expectMessage<Type extends OperatorMessage["type"]>(
  operator: Operator,
  type: Type,
): Promise<OperatorMessage & { type: Type }> {
  const message = await operator.receive();
  if (message.type === type) return message as OperatorMessage & { type: Type };
  throw new UserError(`the operator's side has sent '${message.type}' in place of '${type}'`);
}
