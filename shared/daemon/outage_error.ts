import { UserError } from "../text/errors.ts";

/** The bus or systemd is out of reach, which may well pass. */
export class OutageError extends UserError {
  override name = "OutageError";
}
