import { basename } from "node:path";
import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import { reportUnreadable, scanFiles } from "../../../shared/files/scan.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { attempt, bestEffort, UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Copied, CopySettings } from "../../../shared/transfer/copy.ts";
import { interruption } from "../../terminal/stopping.ts";
import type { SubcommandContext } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { readInput } from "../streams/standard_input.ts";
import { HELPER_PLAN, listenersOf, printWarning } from "./helper_plan.ts";

/** An operand: a path here, or on nodes. */
interface Place {
  readonly nodes?: string;
  readonly path: string;
}

type Settings = Pick<CopySettings, "mode" | "owner" | "dryRun">;

function parsePlace(operand: string): Place {
  if (operand === "") throw new UserError("A path cannot be empty");
  const [, nodes, path] = /^([^/]+):(.*)$/s.exec(operand) ?? [];
  if (nodes === undefined) return { path: operand };
  if (path.startsWith("/")) return { nodes, path };
  throw new UserError(
    `Cannot use '${operand}': a path on a node begins with /, and one here can begin with ./`,
  );
}

function settingsOf({ options }: SubcommandContext): Settings {
  const [mode, owner] = [options.get("mode"), options.get("owner")];
  if (mode !== undefined && !/^0?[0-7]{3,4}$/.test(mode)) {
    throw new UserError(`Cannot use --mode '${mode}': expected an octal number such as 644`);
  }
  if (owner !== undefined && !/^([^:]+|[^:]*:[^:]+)$/.test(owner)) {
    throw new UserError(`Cannot use --owner '${owner}': expected USER, USER:GROUP or :GROUP`);
  }
  return {
    mode: mode === undefined ? undefined : parseInt(mode, 8),
    owner,
    dryRun: options.has("dry-run"),
  };
}

/** What a source is called in a directory. As with `cp`, `dir/.` has no name of its own. */
function nameOf(path: string): string {
  return path === "-" ? "" : basename(path).replace(/^\.\.?$/, "");
}

function report(task: NodeTask, { path, changed, sentBytes }: Copied, { dryRun }: Settings): void {
  const amount = `${changed > 1 ? `${changed} files, ` : ""}${formatBytes(sentBytes)}`;
  const text = changed === 0
    ? `${path} is up to date`
    : `${dryRun ? "Would write" : "Wrote"} ${path} (${amount})`;
  task.print(printable(text));
  task.record({ path, changed, sentBytes });
}

/** The standard input as a file, since a node is told a file's size and hash before its bytes. */
async function spoolInput(cleanup: DisposableStack): Promise<string> {
  const parent = Deno.env.get("TMPDIR") || "/var/tmp";
  const keep = <T>(action: () => T): T =>
    attempt("keep the input in", `${parent} (TMPDIR)`, action);
  const directory = keep(() => Deno.makeTempDirSync({ dir: parent }));
  cleanup.defer(() => bestEffort(() => Deno.removeSync(directory, { recursive: true })));
  const stopped = interruption().then((code) => {
    throw new UserError(`Stopped by signal ${code - 128}: nothing was copied`);
  });
  using file = keep(() => Deno.openSync(`${directory}/input`, { write: true, create: true }));
  const spool = async (): Promise<void> => {
    for await (const bytes of readInput()) {
      for (let at = 0; at < bytes.length;) at += keep(() => file.writeSync(bytes.subarray(at)));
    }
  };
  await Promise.race([spool(), stopped]);
  return `${directory}/input`;
}

async function upload(
  context: SubcommandContext,
  paths: string[],
  to: Required<Place>,
): Promise<number> {
  if (paths.includes("-") && to.path.endsWith("/")) {
    throw new UserError(
      "The standard input has no name: copy it alone, to a file such as web1:/etc/motd",
    );
  }
  const settings = settingsOf(context);
  const nodes = await selectNodes(context, to.nodes);
  const recursive = context.options.has("recursive");
  const unreadable: UserError[] = [];
  using cleanup = new DisposableStack();
  const sources = await Promise.all(
    paths.map(async (path) =>
      scanFiles(path === "-" ? await spoolInput(cleanup) : path, {
        recursive,
        onWarning: printWarning,
        onUnreadable: (error) => unreadable.push(error),
      })
    ),
  );
  const exitCode = await eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    async work(task): Promise<void> {
      for (const [at, source] of sources.entries()) {
        const request = { ...settings, path: to.path, name: nameOf(paths[at]) };
        report(
          task,
          await callHelper(task.node, "receive", request, {
            source,
            paths: [to.path],
            ...listenersOf(task),
          }),
          settings,
        );
      }
    },
  });
  reportUnreadable(unreadable);
  return exitCode;
}

async function download(
  context: SubcommandContext,
  sources: Required<Place>[],
  to: string,
): Promise<number> {
  const settings = settingsOf(context);
  const owners = await Promise.all(
    sources.map(async ({ nodes }) => (await selectNodes(context, nodes)).names),
  );
  const names = [...new Set(owners.flat())];
  const several = names.length > 1;
  const odd = several
    ? names.find((name) => name.includes("/") || /^\.\.?$/.test(name))
    : undefined;
  if (odd) throw new UserError(`The node '${odd}' cannot name a directory: copy from it alone`);
  const { receiveCopy } = await import("../../../shared/transfer/receive_copy.ts");
  const { OfferedFiles } = await import("../../../shared/transfer/offered_files.ts");
  const { partialsDirectory } = await import("../../../shared/installation/state_directory.ts");
  const { Partials } = await import("../../../shared/transfer/partials.ts");
  const recursive = context.options.has("recursive");

  async function fetch(task: NodeTask, path: string): Promise<Copied> {
    let copied: Copied | undefined;
    await callHelper(task.node, "send", { path, recursive }, {
      paths: [path],
      ...listenersOf(task),
      async onOffer(channel, offer, onProgress): Promise<void> {
        const partials = new Partials(partialsDirectory(), task.node.name);
        const files = new OfferedFiles(channel, offer, partials, onProgress);
        // A node is not trusted to send only what it was asked for.
        if (copied || (!recursive && files.entries[0].type !== "file")) {
          throw new UserError("the node offers other files than were asked for");
        }
        copied = await receiveCopy(files, {
          ...settings,
          path: several ? `${to}/${task.node.name}/`.replaceAll("//", "/") : to,
          name: nameOf(path),
          distrustsSender: true,
          onWarning: (text) => task.warn(text),
        });
      },
    });
    if (copied === undefined) throw new UserError(`the node has not sent ${path}`);
    return copied;
  }
  return eachNode(context, {
    ...HELPER_PLAN,
    nodes: { names, several },
    async work(task): Promise<void> {
      for (const { path } of sources.filter((_, at) => owners[at].includes(task.node.name))) {
        report(task, await fetch(task, path), settings);
      }
    },
  });
}

export function copy(context: SubcommandContext): Promise<number> {
  const sources = context.operands.map(parsePlace);
  const { nodes, path } = sources.pop() as Place;
  if (sources.some((source) => (source.nodes === undefined) === (nodes === undefined))) {
    throw new UserError(
      "Either the sources or the destination must be on nodes, as in web1:/etc/hosts",
    );
  }
  const to = sources.length > 1 ? path.replace(/\/?$/, "/") : path;
  if (nodes === undefined) return download(context, sources as Required<Place>[], to);
  return upload(context, sources.map(({ path }) => path), { nodes, path: to });
}
