// Reaches another machine's bus as `systemctl -H` does: the user's own ssh runs
// systemd-stdio-bridge there. dbus-next can only dial, so ssh is put behind a private socket.
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import process from "node:process";
import { createInterface } from "node:readline";
import { deadline } from "../../async/deadline.ts";
import type { Bus, CallOptions } from "../../dbus/bus.ts";
import { callDeadline } from "../../dbus/call_deadline.ts";
import { reasonOf } from "./connect_error.ts";
import { ConnectError } from "./errors.ts";

const HOST =
  /^(?:([^\s\0-][^\s\0]*)@)?(?:\[([\da-f:.]+(?:%[\w.-]+)?)\]|(\w[\w.+-]*))(?::(\d{1,5}))?$/i;

const SSH_OPTIONS = [
  // Without it, a stream of events over a dead link would only look quiet.
  "ServerAliveInterval=15",
  // These may be set for the user's logins to the same host.
  "ClearAllForwardings=yes",
  "RemoteCommand=none",
];

/** Ctrl-C goes to ssh too. It has to stay, so that the caller can still stop what it has begun. */
const SSH_IGNORING_INTERRUPTS = `trap '' INT; exec ssh "$@"`;

/** Asks for the ways to authenticate. That shows that the bridge is up, and commits to nothing. */
const PROBE = "\0AUTH\r\n";
const PROBE_ANSWER = /REJECTED [A-Z ]+\r\n$/;

const KEPT_MESSAGES = 3;
const LAST_MESSAGES_WAIT_MS = 500;

export interface SshOptions extends CallOptions {
  /** Which of that machine's buses. */
  bus: "system" | "user";
  /** Fail where ssh would ask for a password. */
  neverAsks?: boolean;
  /** Gets each line that ssh prints. Without it, the last ones go into the error. */
  onMessage?(line: string): void;
}

export function sshArguments(host: string, { bus, neverAsks }: SshOptions): string[] {
  const [, user, bracketed, plain, port] = HOST.exec(host) ?? [];
  const name = bracketed ?? plain;
  if (name === undefined) throw new Error("expected [USER@]HOST[:PORT]");
  return [
    "-xT",
    ...[...SSH_OPTIONS, ...neverAsks ? ["BatchMode=yes"] : []].map((option) => `-o${option}`),
    ...port ? ["-p", port] : [],
    "--",
    user ? `${user}@${name}` : name,
    "systemd-stdio-bridge",
    ...bus === "user" ? ["--user"] : [],
  ];
}

function startSsh(args: string[]): ChildProcessWithoutNullStreams {
  // Deno starts no program from a list of allowed ones while such a variable is set.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([it]) => !/^(DY)?LD_/.test(it)),
  );
  const ssh = spawn("sh", ["-c", SSH_IGNORING_INTERRUPTS, "bluechi", ...args], { env });
  // A write fails only when ssh has ended, and its exit says more.
  ssh.stdin.on("error", () => {});
  return ssh;
}

/** Rejects once ssh has ended, with what it said last. */
async function failureOf(
  ssh: ChildProcessWithoutNullStreams,
  { onMessage }: SshOptions,
): Promise<never> {
  const said: string[] = [];
  const lines = createInterface({ input: ssh.stderr }).on("line", (line) => {
    if (onMessage) return onMessage(line);
    if (line.trim() !== "" && said.push(line.trim()) > KEPT_MESSAGES) said.shift();
  });
  const allSaid = new Promise((resolve) => lines.on("close", resolve));
  const [code, signal] = await once(ssh, "exit");
  // A master process that ssh leaves behind may hold the pipe open.
  await deadline(allSaid, { timeout: LAST_MESSAGES_WAIT_MS }).catch(() => ssh.stderr.destroy());
  throw new Error(said.join(" ") || `ssh ended with ${signal ?? code}`);
}

/** Waits until the user has logged in. What their shell prints on the way is passed over. */
function bridgeAnswers({ stdin, stdout }: ChildProcessWithoutNullStreams): Promise<void> {
  return new Promise((resolve) => {
    let text = "";
    const read = (chunk: Uint8Array): void => {
      text = text.slice(-100) + new TextDecoder().decode(chunk);
      if (!PROBE_ANSWER.test(text)) return;
      stdout.pause().off("data", read);
      resolve();
    };
    stdout.on("data", read);
    stdin.write(PROBE);
  });
}

/** Lets `open` dial ssh, at a socket that only this user can reach and that is gone afterwards. */
async function dialThrough(
  { stdin, stdout }: ChildProcessWithoutNullStreams,
  open: (address: string) => Promise<Bus>,
): Promise<Bus> {
  const directory = mkdtempSync(`${tmpdir()}/bluechi-ssh-`);
  const server = createServer().once("connection", (socket) => {
    socket.on("error", () => {}).once("data", (first: Uint8Array) => {
      // The zero byte that begins a handshake has gone out with the probe.
      stdin.write(first.subarray(1));
      socket.pipe(stdin);
    });
    stdout.pipe(socket);
  });
  try {
    await once(server.listen(`${directory}/bus`), "listening");
    return await open(`unix:path=${encodeURIComponent(directory)}/bus`);
  } finally {
    server.close();
    rmSync(directory, { recursive: true, force: true });
  }
}

/**
 * @param open Connects to a D-Bus address, with either stack. ssh ends with that connection.
 * @throws {ConnectError} With the words of ssh.
 */
export async function connectThroughSsh(
  host: string,
  options: SshOptions,
  open: (address: string) => Promise<Bus>,
): Promise<Bus> {
  let ssh: ChildProcessWithoutNullStreams | undefined;
  const end = (): void => void ssh?.kill();
  try {
    ssh = startSsh(sshArguments(host, options));
    const failure = failureOf(ssh, options);
    await callDeadline(Promise.race([failure, bridgeAnswers(ssh)]), options);
    const bus = await dialThrough(ssh, open).catch(async (error) => {
      // If ssh has ended, its words say more than a closed socket does.
      throw await deadline(failure, { timeout: LAST_MESSAGES_WAIT_MS, timeoutError: () => error });
    });
    bus.closed.then(end);
    return bus;
  } catch (cause) {
    end();
    options.signal?.throwIfAborted();
    throw new ConnectError(`Cannot reach '${host}' through ssh: ${reasonOf(cause)}`, { cause });
  }
}
