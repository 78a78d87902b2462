// What a program finds around it when a shell or Ansible starts it: the same as after an SSH login.
import { bindLibc } from "../../../shared/os/libc.ts";
import { bestEffort, messageOf, UserError } from "../../../shared/text/errors.ts";
import { FIND_USER } from "../../commands/as_user.ts";
import type { Requester } from "../requester.ts";
import { runShell } from "../run_shell.ts";
import { enterOwnScope } from "./own_scope.ts";

const PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
/** SIGUSR1 and SIGXFSZ, which the launcher ignores. */
const IGNORED_SIGNALS = [10, 25];
const SIG_SETMASK = 2;
/** Room for a `sigset_t` or a `struct sigaction`. All zeros mean no signals, or the default action. */
const STRUCT_BYTES = 256;

const libc = bindLibc({
  sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  sigprocmask: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
});

export interface Login {
  readonly shell: string;
  /** Each is `NAME=VALUE`. */
  readonly variables: readonly string[];
}

/** The lines of /etc/environment, which sshd reads through PAM. */
function systemVariables(): string[] {
  let text = "";
  bestEffort(() => text = Deno.readTextFileSync("/etc/environment"));
  return [...text.matchAll(/^[ \t]*(?:export )?([A-Za-z_]\w*)=(["']?)(.*)\2[ \t]*$/gm)]
    .map(([, name, , value]) => `${name}=${value}`);
}

/** @param description For the scope that the login's processes run in. @throws {UserError} */
export async function prepareLogin(
  requester: Requester,
  user: string,
  description: string,
): Promise<Login> {
  const [{ code, lines }] = await Promise.all([
    runShell(`${FIND_USER}\necho "$SHELL"`, [user]),
    Deno.uid() === 0 && enterOwnScope(description).catch((error) => {
      requester.warn(`what is left running at the end will be stopped: ${messageOf(error)}`);
    }),
  ]);
  if (code !== 0) throw new UserError(lines.join(" "));
  // The client's locale may not be installed here, but this one always is.
  const ownLanguage = Deno.env.get("LANG") ?? "";
  const language = /utf-?8/i.test(ownLanguage) ? ownLanguage : "C.UTF-8";
  return { shell: lines[0], variables: [`LANG=${language}`, ...systemVariables()] };
}

/**
 * Runs a script that follows `FIND_USER`. It inherits none of what the launcher and the runtime
 * have done to this process's signals and limits.
 */
export function startAsUser(
  user: string,
  script: string,
  args: readonly string[],
  streams: "piped" | "null",
): Deno.ChildProcess {
  using restore = new DisposableStack();
  const reset = (call: typeof libc.sigaction, what: number): void => {
    const before = new Uint8Array(STRUCT_BYTES);
    call(what, new Uint8Array(STRUCT_BYTES), before);
    restore.defer(() => call(what, before, null));
  };
  for (const signal of IGNORED_SIGNALS) reset(libc.sigaction, signal);
  reset(libc.sigprocmask, SIG_SETMASK);
  return new Deno.Command("sh", {
    args: ["-c", `ulimit -Sn 1024${FIND_USER}${script}`, "bluechi", user, ...args],
    stdin: streams,
    stdout: streams,
    stderr: "piped",
    clearEnv: true,
    env: { PATH },
  }).spawn();
}
