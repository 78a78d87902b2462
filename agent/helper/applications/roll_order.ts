// A node takes the rolls of an application only in the order in which they began.

import {
  type Deployment,
  NO_CHANGE,
  type TransactionSettings,
} from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import {
  type ApplicationState,
  isDamaged,
  readState,
  saveState,
} from "../deployments/application_state.ts";
import { Requester } from "../requester.ts";

export function isOvertaken({ given }: ApplicationState, { roll }: TransactionSettings): boolean {
  return roll !== undefined && roll.time < given;
}

/** @throws {UserError} If a later roll has held here first, as when two operators deploy at once. */
export function stateFor(
  name: string,
  settings: TransactionSettings,
  requester: Requester,
): ApplicationState {
  const state = readState(name);
  if (isDamaged(name)) {
    requester.warn(
      `the node's record of ${name} is damaged, so it forgets that application's earlier files`,
    );
  }
  if (!isOvertaken(state, settings)) return state;
  throw new UserError(
    `a later roll of ${name}, from ${state.given}, has come first: 'bluechi ctl apps' shows it`,
  );
}

/** For a roll that has found nothing to do. An earlier one must still not come after it. */
export function passRoll(
  state: ApplicationState,
  { roll, dryRun }: TransactionSettings,
): Deployment {
  if (roll && !dryRun) saveState({ ...state, given: roll.time });
  return NO_CHANGE;
}
