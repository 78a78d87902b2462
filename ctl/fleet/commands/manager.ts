// The commands that address a node's systemd or a daemon as a whole.
import { toChange } from "../../../shared/api/client/records.ts";
import { printable } from "../../../shared/text/printable.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { LegacyError } from "../failure.ts";
import { LOG_LEVELS } from "../options.ts";
import { printJson } from "../../terminal/output.ts";
import { withSuffix } from "../units/unit_names.ts";

export function daemonReload(session: Session): Promise<number> {
  return eachNode(session, {
    action: "reload systemd",
    work: (task) => task.node.api.Reload().then(() => task.record()),
  });
}

export function getDefault(session: Session): Promise<number> {
  return eachNode(session, {
    async work(task): Promise<void> {
      const target = await task.node.api.GetDefaultTarget();
      task.print(printable(target));
      task.record({ target });
    },
  });
}

export function setDefault(session: Session): Promise<number> {
  const { legacy, operands: [, name] } = session;
  const target = legacy ? name : withSuffix(name, "target");
  if (!target.endsWith("target")) {
    const complaint = `Unit '${target}' is not a target unit`;
    throw legacy ? new LegacyError(`Error: ${complaint}`) : new UserError(complaint);
  }
  return eachNode(session, {
    action: `make ${target} the default`,
    async work(task): Promise<void> {
      const changes = await task.node.api.SetDefaultTarget(target, true);
      task.print(printable(`[${changes.map((change) => `(${change.join(" ")}),`).join("")}]`));
      task.record({ changes: changes.map(toChange) });
    },
  });
}

export async function setLogLevel(session: Session): Promise<number> {
  const { client, legacy, operands, options } = session;
  const given = operands[operands.length - 1];
  const level = legacy ? given : given.toUpperCase();
  if (!legacy && !LOG_LEVELS.includes(level)) {
    throw new UserError(`Unknown log level '${given}': expected ${LOG_LEVELS.join(", ")}`);
  }
  if (operands.length > 1) {
    return eachNode(session, {
      work: (task) => task.node.api.SetLogLevel(level).then(() => task.record()),
    });
  }
  await client.controller.SetLogLevel(level);
  if (options.has("json")) printJson({ ok: true });
  return 0;
}
