// `enable`, `disable`, `mask` and `unmask`.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { toChange, type UnitFileChange } from "../../../shared/api/client/records.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { worded } from "../failure.ts";
import { JobRunner } from "../rollout/job_runner.ts";
import { unitNames } from "../units/unit_names.ts";

interface Changed {
  readonly carriesInstallInfo?: boolean;
  readonly changes: UnitFileChange[];
}

async function change(
  { command, options }: Session,
  node: NodeClient,
  files: string[],
): Promise<Changed> {
  const [runtime, force] = [options.has("runtime"), options.has("force")];
  switch (command) {
    case "enable":
      return node.enableUnitFiles(files, { runtime, force });
    case "disable":
      return { changes: await node.disableUnitFiles(files, { runtime }) };
    case "mask":
      return { changes: (await node.units.MaskUnitFiles(files, runtime, force)).map(toChange) };
    default:
      return { changes: (await node.units.UnmaskUnitFiles(files, runtime)).map(toChange) };
  }
}

function describe({ carriesInstallInfo, changes }: Changed): string[] {
  const lines = changes.flatMap(({ type, link, destination }) => {
    if (type === "symlink") return `Created symlink ${link} -> ${destination}`;
    return type === "unlink" ? `Removed "${link}".` : [];
  });
  if (carriesInstallInfo === undefined) return lines;
  const verb = carriesInstallInfo ? "included" : "did not include any";
  return [`The unit files ${verb} enablement information`, ...lines];
}

export function changeUnitFiles(session: Session): Promise<number> {
  const { command, options } = session;
  const files = unitNames(session);
  const type = command === "enable" ? "start" : "stop";
  const runner = new JobRunner(session, type);
  return eachNode(session, {
    action: `${command}${options.has("now") ? ` and ${type}` : ""} ${files.join(" ")}`,
    slow: options.has("now"),
    async work(task): Promise<void> {
      const changed = await worded(session, change(session, task.node, files), (message, errno) => [
        `Failed to issue call: ${message}`,
        `Failed to ${command} the units on node [${task.node.name}] - ${errno}`,
      ]);
      for (const line of describe(changed)) task.remark(printable(line));
      task.record({ ...changed });
      if (!options.has("no-reload")) await task.node.api.Reload();
      if (options.has("now")) await runner.run(task, files.map((file) => file.replace(/.*\//, "")));
    },
  });
}
