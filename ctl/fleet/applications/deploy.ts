// `bluechi ctl deploy` for a directory that has a manifest.

import { CATCH_UP, despiteExit } from "../../../shared/api/client/applications.ts";
import { transactionSettings } from "../../../shared/api/client/commands/deploy.ts";
import {
  architectureOf,
  deployRelease,
  DESCRIPTION_FILE,
  groupsOf,
  type HoldDescription,
  type ReleaseRoll,
} from "../../../shared/api/client/commands/release.ts";
import { NodeOfflineError } from "../../../shared/api/client/errors.ts";
import { InternalCatchUp } from "../../../shared/api/internal.generated.ts";
import {
  Application,
  MissingSourceError,
  type Secrets,
} from "../../../shared/applications/application.ts";
import { describeRelease } from "../../../shared/applications/release.ts";
import {
  type ApplicationSource,
  readSecrets,
  readSource,
} from "../../../shared/applications/source.ts";
import type { TargetNode } from "../../../shared/applications/values.ts";
import { isGroupName } from "../../../shared/config/values.ts";
import { readChunks } from "../../../shared/files/contents.ts";
import type { Bytes } from "../../../shared/files/source.ts";
import { NO_CHANGE } from "../../../shared/helper/protocol.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { didYouMean, nearest } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import { printJson, printToStderr } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { HELPER_PLAN, listenersOf, printWarning } from "../deployments/helper_plan.ts";
import { preview } from "../deployments/preview.ts";
import { beginRoll } from "../deployments/supersede.ts";
import {
  recordDeployment,
  reportFailure,
  summaryOf,
  transactionOptions,
} from "../deployments/transactions.ts";
import { failureRecord } from "../failure.ts";
import { splitIntoBatches } from "../rollout/batches.ts";
import { eachNode, runPlan } from "../rollout/each_node.ts";
import { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";

const PART_BYTES = 512 * 1024;
/** For checking the templates of a node that is offline, and has not told its own. */
const ASSUMED_ARCHITECTURE = "x86-64";

/** A table for a node or a group that does not exist is most likely a typing error. */
function warnOfStrangers(
  { file }: Application,
  nodes: readonly string[],
  groups: readonly string[],
): void {
  for (const [table, known] of [["nodes", nodes], ["groups", groups]] as const) {
    for (
      const name of Object.keys(file.manifest[table] ?? {}).filter((it) => !known.includes(it))
    ) {
      printWarning(
        `${file.place([table, name])}: the fleet has no ${table.slice(0, -1)} '${name}'${
          didYouMean(name, known)
        }`,
      );
    }
  }
}

/**
 * Renders the release for each node, and keeps only what it takes to do that again.
 * @returns The nodes that are online. Undefined after errors, which have been printed.
 */
async function checkNodes(
  context: SubcommandContext,
  application: Application,
  secrets: Secrets,
  names: readonly string[],
): Promise<Map<string, TargetNode> | undefined> {
  const { client } = context;
  const [all, groups, facts] = await Promise.all([
    client.listNodes(),
    client.listGroups(),
    client.listNodeFacts(names),
  ]);
  warnOfStrangers(application, all.map(({ name }) => name), [...groups.keys()]);
  const online = new Set(all.filter(({ status }) => status === "online").map(({ name }) => name));
  const [targets, mistakes] = [new Map<string, TargetNode>(), new Set<string>()];
  const { exitCode, outcomes } = await runPlan(context, {
    ...{ ...HELPER_PLAN, slow: false, batch: "100%", nodes: { names, several: true } },
    async work(task): Promise<void> {
      const { name } = task.node;
      const architecture = online.has(name)
        ? await architectureOf(task.node, facts.get(name))
        : ASSUMED_ARCHITECTURE;
      const target = { name, groups: groupsOf(groups, name), architecture };
      if (online.has(name)) targets.set(name, target);
      try {
        application.render(target, secrets);
      } catch (error) {
        if (error instanceof MissingSourceError && !online.has(name)) return;
        // The same mistake on a thousand nodes is printed once.
        if (mistakes.size < mistakes.add(messageOf(error)).size) throw error;
        task.record({ ok: false, error: failureRecord(error) });
      }
    },
  });
  if (exitCode === 0) return targets;
  if (context.options.has("json")) printJson(outcomes);
  printToStderr("No node was changed. Fix the errors above, or leave those nodes out.");
}

/** The group that the operand is, if that has no node, and does not look like a mistyped one that has. */
async function groupToCome(
  { client }: SubcommandContext,
  operand: string,
): Promise<string | undefined> {
  const group = operand.slice(1);
  if (!operand.startsWith("@") || !isGroupName(group)) return undefined;
  return nearest(group, (await client.listGroups()).keys()) === undefined ? group : undefined;
}

/** Leaves the application's source and its secrets with the catch-up service. */
async function hold(
  { client: { bus }, operands }: SubcommandContext,
  app: string,
  source: ApplicationSource,
  roll: ReleaseRoll,
  done: string[],
): Promise<void> {
  const [{ Write, Hold }, id] = [InternalCatchUp.methods, roll.settings.roll?.id as string];
  async function write(name: string, bytes: Bytes): Promise<void> {
    const send = (offset: number, part: Uint8Array): Promise<unknown> =>
      despiteExit(() => bus.call(CATCH_UP, Write, [id, name, BigInt(offset), part]));
    let offset = 0;
    for await (const chunk of bytes) {
      for (let at = 0; at < chunk.length; at += PART_BYTES) {
        await send(offset + at, chunk.subarray(at, at + PART_BYTES));
      }
      offset += chunk.length;
    }
    if (offset === 0) await send(0, new Uint8Array());
  }
  const { directory, entries } = source;
  const description: HoldDescription = { version: 1, ...roll, directory, entries };
  await write(DESCRIPTION_FILE, [new TextEncoder().encode(JSON.stringify(description))]);
  for (const entry of entries) {
    if (entry.type === "file") {
      await write(entry.sha256, readChunks(source.locate(entry), entry.size));
    }
  }
  await despiteExit(() => bus.call(CATCH_UP, Hold, [id, app, operands[0], done]));
}

export async function deployApplication(context: SubcommandContext): Promise<number> {
  const { operands: [operand, directory], options } = context;
  if (options.has("exclude")) {
    throw new UserError("--exclude is for plain trees: an application deploys all of its root/");
  }
  const transaction = transactionOptions(context, { hasCheck: true });
  const catchesUp = options.has("catch-up");
  const source = await readSource(directory, printWarning);
  const application = new Application(source, printWarning);
  const { name: app, version, id: release } = application;
  const secrets = readSecrets(application.file, source);
  const emptyGroup = catchesUp ? await groupToCome(context, operand) : undefined;
  if (emptyGroup !== undefined) {
    application.render(
      { name: "NODE", groups: [emptyGroup], architecture: ASSUMED_ARCHITECTURE },
      secrets,
    );
    printWarning(
      `No node is in @${emptyGroup} yet. The release is only held, for those that join it`,
    );
  }
  const nodes = emptyGroup === undefined
    ? await selectNodes(context, operand)
    : { names: [], several: true };
  splitIntoBatches(nodes.names, options.get("batch"));
  const units = {
    restart: unitNames(context, options.all("restart")),
    reload: unitNames(context, options.all("reload")),
  };
  const targets = await checkNodes(context, application, secrets, nodes.names);
  if (targets === undefined) return 1;
  const time = await beginRoll(context, app, nodes.names);
  const roll = { settings: transactionSettings(transaction, nodes.names, time), ...units, secrets };

  const label = describeRelease(application);
  const details = {
    app,
    version,
    release,
    roll: roll.settings.roll?.id,
  };
  const done: string[] = [];
  async function work(task: NodeTask): Promise<void> {
    const { name } = task.node;
    const target = targets?.get(name);
    if (target === undefined) {
      throw new UserError(
        `the node is offline${catchesUp ? "" : ": --catch-up would deploy when it returns"}`,
      );
    }
    const rendered = application.render(target, secrets);
    const deployment = await deployRelease(task.node, rendered, roll, listenersOf(task));
    const { id, changes, restarted, isNewRelease } = deployment;
    if (id !== undefined) {
      task.print(printable(`Deployment ${id}: ${label}, ${summaryOf(deployment)}`));
    } else if (!isNewRelease && changes.length + restarted.length === 0) {
      task.print(printable(`Up to date with ${label}`));
    } else {
      const lines = await preview(deployment, rendered.masked);
      task.print([printable(`Would deploy ${label}`), ...lines]);
    }
    recordDeployment(task, deployment, details);
    done.push(name);
  }
  function wait(task: NodeTask): void {
    task.print(
      `Offline: it ${transaction.dryRun ? "would" : "will"} catch up if the roll succeeds`,
    );
    recordDeployment(task, NO_CHANGE, { ...details, result: "waiting" });
  }

  const exitCode = await eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    work: (task) =>
      work(task).catch((error) => {
        const isOffline = error instanceof NodeOfflineError || !targets.has(task.node.name);
        return catchesUp && isOffline ? wait(task) : reportFailure(task, error);
      }),
  });
  if (!catchesUp || transaction.dryRun) return exitCode;
  if (exitCode !== 0) printToStderr("Nothing is held for the nodes that are offline.");
  else {
    await hold(context, app, source, roll, done).catch((error) => {
      throw new UserError(
        `The nodes that are online have ${label}, but it is not held for the others: ${
          messageOf(error)
        }`,
      );
    });
  }
  return exitCode;
}
