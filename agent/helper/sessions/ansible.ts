// The node's side of Ansible's connection plugin. Each stream runs one command.
// docs/internals/helper-protocol.md has the messages.
import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import type { HelperInvocation } from "../../../shared/helper/invocation.ts";
import type { SessionSettings } from "../../../shared/helper/protocol.ts";
import { copyFromStream } from "../../../shared/helper/sockets.ts";
import type { Stream } from "../../../shared/helper/stream.ts";
import { causeOf, UserError } from "../../../shared/text/errors.ts";
import { Channel } from "../../../shared/transfer/channel.ts";
import { EXEC_AS_USER, GO_HOME } from "../../commands/as_user.ts";
import type { Requester } from "../requester.ts";
import { type Login, prepareLogin, startAsUser } from "./login.ts";
import { serveSession } from "./serve.ts";

/** A process that a command has left behind can keep its output open. */
const OUTPUT_WAIT_MS = 200;
const MAX_PIPE_BYTES = 1024 * 1024;
const CANNOT_EXECUTE = 126;
const NO_LOGIN = /\/(nologin|false)$/;

type OutputName = "stdout" | "stderr";
type Reply =
  | { readonly type: "ready" }
  | { readonly type: OutputName; readonly length: number }
  | { readonly type: "exit"; readonly code: number };
type PluginChannel = Channel<{ readonly type: "run"; readonly command: unknown }, Reply>;

/** Hands over a pipe's bytes until it closes, or until what the command left in it has been read. */
async function passOn(
  child: Deno.ChildProcess,
  name: OutputName,
  send: (name: OutputName, bytes: Uint8Array) => Promise<boolean>,
): Promise<void> {
  const reader = child[name].getReader();
  let left = Infinity;
  let onExit: (() => void) | undefined;
  child.status.then(() => {
    left = MAX_PIPE_BYTES;
    onExit?.();
  });
  while (left > 0) {
    const reading = reader.read();
    if (left === Infinity) {
      await new Promise<void>((resolve) => reading.then(onExit = () => resolve()));
    }
    const { value } = await deadline(reading, { timeout: OUTPUT_WAIT_MS }).catch(ignoreTimeout) ??
      {};
    if (value === undefined || !await send(name, value)) break;
    left -= value.length;
  }
  await reader.cancel();
}

/** What follows the `run` message is the command's input. */
async function feed(
  channel: PluginChannel,
  stream: Stream,
  child: Deno.ChildProcess,
): Promise<void> {
  const writer = child.stdin.getWriter();
  // Input that the command does not take is dropped, so that the plugin does not block on it.
  const write = (bytes: Uint8Array): Promise<number> =>
    writer.write(bytes).catch(() => {}).then(() => bytes.length);
  await write(channel.takeUnread());
  await copyFromStream(stream, { write });
  await writer.close().catch(() => {});
}

async function runCommand(stream: Stream, user: string, login: Login): Promise<void> {
  const read = async (): Promise<Uint8Array> =>
    await stream.read() ?? Promise.reject(new UserError("no command has come"));
  const channel: PluginChannel = new Channel(read, (bytes) => stream.write(bytes));
  // The plugin waits for this, so a command that it gives up on is never sent, and never runs late.
  await channel.send({ type: "ready" });
  const { command } = await channel.receive();
  if (typeof command !== "string") throw new UserError("the request has no command");

  const shell = NO_LOGIN.test(login.shell) ? "/bin/sh" : login.shell;
  const argv = ["env", ...login.variables, "setsid", shell, "-c", command];
  let lastSend = Promise.resolve(true);
  const send = (type: OutputName, bytes: Uint8Array): Promise<boolean> =>
    lastSend = lastSend.then(() => channel.send({ type, length: bytes.length }))
      .then(() => stream.write(bytes));
  let child: Deno.ChildProcess;
  try {
    child = startAsUser(user, `\n${GO_HOME}${EXEC_AS_USER}`, argv, "piped");
  } catch (error) {
    // The node is reachable, so it is the task that has failed.
    await send("stderr", new TextEncoder().encode(`${causeOf(error)}\n`));
    return await channel.send({ type: "exit", code: CANNOT_EXECUTE });
  }
  feed(channel, stream, child);
  await Promise.all([passOn(child, "stdout", send), passOn(child, "stderr", send)]);
  await channel.send({ type: "exit", code: (await child.status).code });
}

export async function ansible(
  requester: Requester,
  settings: SessionSettings,
  { operands: [user = ""] = [] }: HelperInvocation,
): Promise<never> {
  const login = await prepareLogin(requester, user, `Ansible's tasks as ${user}`);
  return serveSession(requester, settings, {
    onStream: (stream) => runCommand(stream, user, login),
  });
}
