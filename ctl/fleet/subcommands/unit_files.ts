// `enable`, `disable`, `mask` and `unmask`.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { toChange, type UnitFileChange } from "../../../shared/api/client/records.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Option } from "../../cli/subcommand.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { DRY_RUN, RUNTIME, TIMEOUT } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { JobRunner } from "../rollout/job_runner.ts";
import { unitFileNames } from "../units/unit_names.ts";

const FORCE: Option = { name: "force", letter: "f", help: "replace conflicting symlinks" };
const NO_RELOAD: Option = { name: "no-reload", help: "do not reload systemd afterwards" };
const START_NOW: Option = { name: "now", help: "also start the units" };
const STOP_NOW: Option = { name: "now", help: "also stop the units" };

interface Changed {
  readonly carriesInstallInfo?: boolean;
  readonly changes: UnitFileChange[];
}

export async function changeLinks(
  { subcommand, options }: SubcommandContext,
  node: NodeClient,
  files: string[],
): Promise<Changed> {
  const [runtime, force] = [options.has("runtime"), options.has("force")];
  switch (subcommand) {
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

export function describeChanges({ carriesInstallInfo, changes }: Changed): string[] {
  const lines = changes.flatMap(({ type, link, destination }) => {
    if (type === "symlink") return `Created symlink ${link} -> ${destination}`;
    return type === "unlink" ? `Removed "${link}".` : [];
  }).map(printable);
  if (carriesInstallInfo === undefined) return lines;
  const verb = carriesInstallInfo ? "included" : "did not include any";
  return [`The unit files ${verb} enablement information`, ...lines];
}

function changeUnitFiles(context: SubcommandContext): Promise<number> {
  const { subcommand, options } = context;
  const files = unitFileNames(context);
  const type = subcommand === "enable" ? "start" : "stop";
  const runner = new JobRunner(context, type);
  return eachNode(context, {
    action: `${subcommand}${options.has("now") ? ` and ${type}` : ""} ${files.join(" ")}`,
    slow: options.has("now"),
    async work(task): Promise<void> {
      const changed = await changeLinks(context, task.node, files);
      for (const line of describeChanges(changed)) task.remark(line);
      task.record({ ...changed });
      if (!options.has("no-reload")) await task.node.api.Reload();
      if (options.has("now")) await runner.run(task, files.map((file) => file.replace(/.*\//, "")));
    },
  });
}

function unitFileCommand(
  name: string,
  summary: string,
  example: string,
  options: Option[],
): FleetSubcommand {
  const operands = "<nodes> <files...>";
  return {
    name,
    group: "Unit files",
    operands,
    summary,
    options,
    examples: [example],
    run: changeUnitFiles,
  };
}

export const ENABLE = unitFileCommand("enable", "Enable unit files", "'web*' nginx --now", [
  START_NOW,
  FORCE,
  RUNTIME,
  NO_RELOAD,
  TIMEOUT,
  DRY_RUN,
]);
export const DISABLE = unitFileCommand("disable", "Disable unit files", "web1 nginx", [
  STOP_NOW,
  RUNTIME,
  NO_RELOAD,
  TIMEOUT,
  DRY_RUN,
]);
export const MASK = unitFileCommand(
  "mask",
  "Make units impossible to start",
  "'*' bluetooth --now",
  [STOP_NOW, FORCE, RUNTIME, NO_RELOAD, TIMEOUT, DRY_RUN],
);
export const UNMASK = unitFileCommand("unmask", "Undo mask", "web1 bluetooth", [
  RUNTIME,
  NO_RELOAD,
  DRY_RUN,
]);
