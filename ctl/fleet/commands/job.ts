import type { JobType } from "../../../shared/api/client/node_client.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { JobRunner } from "../rollout/job_runner.ts";
import { staysActive } from "../rollout/stays_active.ts";
import { unitNames } from "../units/unit_names.ts";

/** `start`, `stop` and the other commands that are named for a type of job. */
export function job(session: Session): Promise<number> {
  const { options } = session;
  const type = session.command as JobType;
  if (options.has("no-block") && (options.has("batch") || options.has("timeout"))) {
    throw new UserError("--no-block does not wait, so it cannot go with --batch or --timeout");
  }
  if (options.has("settle") && !options.has("batch")) throw new UserError("--settle needs --batch");
  const units = unitNames(session);
  const check = options.has("batch") && type !== "stop" ? staysActive(session) : undefined;
  const runner = new JobRunner(session, type, check);
  return eachNode(session, {
    action: `${type} ${units.join(" ")}`,
    slow: !options.has("no-block"),
    work: (task) => runner.run(task, units),
  });
}
