// `bluechi ctl forward`.
import { Session } from "../../../shared/api/client/commands/session.ts";
import {
  copyFromStream,
  copyToStream,
  type Endpoint,
  formatEndpoint,
  relay,
} from "../../../shared/helper/sockets.ts";
import { causeOf, UserError } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { printable } from "../../../shared/text/printable.ts";
import { print, printJson, printToStderr } from "../../terminal/output.ts";
import { interruption } from "../../terminal/stopping.ts";
import type { SubcommandContext } from "../context.ts";
import { type Forward, parseDestination, parseForward } from "./forward_spec.ts";
import { Listening } from "./listening.ts";
import { selectOneNode, sessionOptions } from "./open.ts";

const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;

function openSession(
  context: SubcommandContext,
  node: string,
  destinations: readonly Endpoint[],
): Promise<Session<"forward">> {
  const options = sessionOptions(context, node, printToStderr, () => "Ctrl-C leaves");
  return Session.open(
    context.client.node(node),
    "forward",
    destinations.map(formatEndpoint),
    {},
    options,
  );
}

function connectionFailure(destination: Endpoint, reason: string): UserError {
  return new UserError(`Cannot connect to ${formatEndpoint(destination)}: ${excerpt(reason, 200)}`);
}

/** As with `ssh -W`, it ends when the destination has no more to say. */
async function forwardStandardStreams(
  context: SubcommandContext,
  node: string,
  destination: Endpoint,
): Promise<number> {
  await using session = await openSession(context, node, [destination]);
  const stream = session.streams.open(0);
  copyToStream(Deno.stdin, stream);
  const copy = async (): Promise<number> => {
    await copyFromStream(stream, Deno.stdout).catch((error) => {
      if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
    });
    if (stream.failure !== undefined) throw connectionFailure(destination, stream.failure);
    return 0;
  };
  return await Promise.race([copy(), session.result(), interruption(STOP_SIGNALS)]);
}

async function forwardPorts(
  context: SubcommandContext,
  node: string,
  forwards: readonly Forward[],
): Promise<number> {
  const stopped = interruption(STOP_SIGNALS).then(() => 0);
  const complain = (error: unknown): void => printToStderr(context.describeFailure(error, node));
  // A port that is taken fails the command before the node is asked for anything.
  using cleanup = new DisposableStack();
  const listenings: Listening[] = [];
  for (const { local } of forwards) listenings.push(cleanup.use(await Listening.at(local)));
  const opening = openSession(context, node, forwards.map(({ remote }) => remote));
  await using session = await Promise.race([opening, stopped.then(() => undefined)]);
  if (session === undefined) return 0;

  const rows = forwards.map(({ remote }, target) => {
    listenings[target].accept(async (socket) => {
      const stream = session.streams.open(target);
      await relay(socket, stream);
      if (stream.failure !== undefined) complain(connectionFailure(remote, stream.failure));
    }, (error) => complain(`Cannot accept a connection: ${causeOf(error)}`));
    return {
      node,
      local: formatEndpoint(listenings[target].endpoint),
      remote: formatEndpoint(remote),
    };
  });
  if (context.options.has("json")) printJson(rows);
  else {print(rows.map(({ local, remote }) =>
      printable(`Forwarding ${local} to ${remote} on ${node}`)
    ));}
  return await Promise.race([session.result(), stopped]);
}

export async function forward(context: SubcommandContext): Promise<number> {
  const { options, operands: [, ...ports] } = context;
  if (options.has("stdio") && (ports.length > 1 || options.has("bind") || options.has("json"))) {
    throw new UserError("--stdio takes one destination, and neither --bind nor --json");
  }
  const destination = options.has("stdio") ? parseDestination(ports[0]) : undefined;
  const forwards = destination ? [] : ports.map((text) => parseForward(text, options.get("bind")));
  const node = await selectOneNode(context);
  try {
    return await (destination
      ? forwardStandardStreams(context, node, destination)
      : forwardPorts(context, node, forwards));
  } catch (error) {
    printToStderr(context.describeFailure(error, node));
    return 1;
  }
}
