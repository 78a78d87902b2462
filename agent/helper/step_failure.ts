import type { Failure } from "../../shared/helper/protocol.ts";

/** Why a deployment has failed, with what the requester needs to see. */
export class StepFailure extends Error {
  override name = "StepFailure";
  readonly log: string[];
  /** What has become of the node. */
  readonly ending: Pick<Failure, "state" | "differences"> | undefined;

  constructor(message: string, log: string[] = [], ending?: StepFailure["ending"]) {
    super(message);
    this.log = log;
    this.ending = ending;
  }
}
