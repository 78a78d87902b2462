import type { Failure } from "../../../shared/helper/protocol.ts";

/** Why a deployment has failed, with what the requester needs to see. */
export class StepFailure extends Error {
  override name = "StepFailure";
  readonly log: string[];
  readonly state: Failure["state"];

  constructor(message: string, log: string[] = [], state?: Failure["state"]) {
    super(message);
    this.log = log;
    this.state = state;
  }
}
