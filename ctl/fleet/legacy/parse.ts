import { UserError } from "../../../shared/text/errors.ts";
import {
  checkCount,
  readLine,
  type Request,
  requestOf,
  tryGetopt,
  unsupportedOption,
  wrongCount,
} from "../parse.ts";
import { LegacyError } from "./messages.ts";
import { OLD_OPTIONS } from "./options.ts";
import { OLD_COMMANDS } from "./subcommands.ts";

/** A command line so far off that `bluechictl` follows its complaint with the usage. */
export class UsageError extends LegacyError {
  override name = "UsageError";
}

export type OldRequest = Exclude<Request, { kind: "unknown" }> & {
  /** BlueChi 1.2.2 knows this command and all the options given. */
  readonly isOld?: boolean;
};

/** @throws {LegacyError | UserError} If the arguments ask for nothing that can be done. */
export function parseAsBluechictl(args: readonly string[]): OldRequest {
  const [line, old] = [readLine(args), tryGetopt(args, OLD_OPTIONS)];
  if (line instanceof UserError) {
    if (!(old instanceof UserError)) {
      throw new LegacyError(
        `Unsupported option '${unsupportedOption(old)}' for method '${old.operands[0]}'`,
      );
    }
    const isUnknownToOld = /^(unrecognized|invalid) option/.test(old.message);
    const { message } = isUnknownToOld ? line : old;
    throw new UsageError(`bluechictl: ${message.replace(/; did you mean '[\w-]+'\?$/, "")}`);
  }
  const request = requestOf(line);
  if (request.kind === "unknown") {
    throw new UsageError(
      request.word === undefined ? "No command given" : `Method ${request.word} not found`,
    );
  }
  if (request.kind !== "run") return request;
  const { subcommand } = request;
  const oldCommand = OLD_COMMANDS[subcommand.name];
  if (!oldCommand || old instanceof UserError || unsupportedOption(old)) {
    checkCount(request);
    return request;
  }
  const amount = wrongCount(request, oldCommand.maxOperands);
  if (amount) throw new LegacyError(`Too ${amount} arguments for method ${subcommand.name}`);
  return {
    ...request,
    subcommand: { ...subcommand, run: oldCommand.run ?? subcommand.run },
    isOld: true,
  };
}
