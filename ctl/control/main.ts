import { UserError } from "../../shared/user_error.ts";

/** Runs `bluechi ctl`, or the same commands in the manner of `bluechictl`. */
export function main([command]: string[], program: "ctl" | "bluechictl"): Promise<number> {
  return Promise.reject(new UserError(`${program} has no command '${command}'`));
}
