import { resolve } from "node:path";
import { patienceFor, transactionSettings } from "../../../shared/api/client/commands/deploy.ts";
import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import { NotSupportedError } from "../../../shared/api/client/errors.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { scanFiles } from "../../../shared/files/scan.ts";
import { type Installation, NO_CHANGE } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { shellWord } from "../../../shared/text/shell_word.ts";
import { printJson, printToStderr } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { eachNode, runPlan } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { HELPER_PLAN, listenersOf } from "./helper_plan.ts";
import { identifyProgram, type ProgramFile, withPlainArchive } from "./program_file.ts";
import { recordDeployment, reportFailure, transactionOptions } from "./transactions.ts";

const PACKAGE_COMMANDS = {
  apt: "apt-get install -y PACKAGE.deb",
  dnf: "dnf install -y PACKAGE.rpm",
};

/** @throws {UserError} If the node cannot take this program. */
async function inspect(node: NodeClient, program: ProgramFile): Promise<Installation> {
  const installation = await callHelper(node, "inspect", null).catch((error) => {
    if (!(error instanceof NotSupportedError)) throw error;
    throw new UserError(
      'a daemon on the way is older than 0.2.0: copy the program there, and run its "install" once',
    );
  });
  const { machine, packageManager } = installation;
  if (machine !== program.machine) {
    throw new UserError(`the node is ${machine}, but the program is for ${program.machine}`);
  }
  if (packageManager === undefined) return installation;
  const command = `bluechi ctl run ${shellWord(node.name)} -- ${PACKAGE_COMMANDS[packageManager]}`;
  throw new UserError(
    `bluechi belongs to a package there: copy the new one, then use '${command}'`,
  );
}

export async function upgrade(context: SubcommandContext): Promise<number> {
  const [operand, path] = context.operands;
  const transaction = transactionOptions(context);
  const program = identifyProgram(path);
  const nodes = await selectNodes(context, operand);

  const installations = new Map<string, Installation>();
  const inspected = await runPlan(context, {
    nodes,
    handlesDryRun: true,
    batch: "100%",
    work: async ({ node }) => void installations.set(node.name, await inspect(node, program)),
  });
  if (inspected.exitCode !== 0) {
    if (context.options.has("json")) printJson(inspected.outcomes);
    printToStderr("No node was upgraded. Fix the errors above, or leave those nodes out.");
    return inspected.exitCode;
  }
  const due = nodes.names.filter((name) => installations.get(name)?.build !== program.build);
  const asItIs = await scanFiles(path, { recursive: false });
  const plain = due.length > 0 ? await withPlainArchive(path) : undefined;
  const settings = { ...transactionSettings(transaction, due), source: resolve(path) };

  async function work(task: NodeTask): Promise<void> {
    const { version: from, build } = installations.get(task.node.name) as Installation;
    const deployment = build === program.build
      ? { ...NO_CHANGE, version: from }
      : await callHelper(task.node, "upgrade", settings, {
        // A node of 0.2.0 takes neither differences nor compressed bytes.
        source: from.startsWith("0.2.") ? asItIs : plain ?? asItIs,
        patience: patienceFor(settings),
        ...listenersOf(task),
      });
    const { id, version } = deployment;
    task.print(
      printable(
        id === undefined ? `Up to date with ${version}` : `Upgraded from ${from} to ${version}`,
      ),
    );
    recordDeployment(task, deployment, { from, version, roll: settings.roll?.id });
  }
  return eachNode(context, {
    ...HELPER_PLAN,
    handlesDryRun: false,
    nodes,
    action: "upgrade bluechi",
    batch: context.options.get("batch") ?? "1",
    last: nodes.names.filter((name) => installations.get(name)?.runsController),
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
}
