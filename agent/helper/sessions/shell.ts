// The node's side of `bluechi ctl shell`.
import { delay } from "../../../shared/async/delay.ts";
import type { HelperInvocation } from "../../../shared/helper/invocation.ts";
import type { ShellSettings } from "../../../shared/helper/protocol.ts";
import { copyFromStream } from "../../../shared/helper/sockets.ts";
import type { Stream } from "../../../shared/helper/stream.ts";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { EXEC_AS_USER, GO_HOME } from "../../commands/as_user.ts";
import type { Requester } from "../requester.ts";
import { type Login, prepareLogin, startAsUser } from "./login.ts";
import { PseudoTerminal } from "./pseudo_terminal.ts";
import { serveSession } from "./serve.ts";

/** More than the kernel holds for a terminal, so one read takes all that an ended shell has left. */
const READ_BYTES = 128 * 1024;
const END_OF_FILE = Uint8Array.of(4);
const END_OF_FILE_EVERY_MS = 250;
const DELETE = 127;

const TERMINFO = ["/etc/terminfo", "/lib/terminfo", "/usr/share/terminfo"];
/** Nearly every terminal understands these, best first. */
const COMMON_TERMS = ["xterm-256color", "xterm", "vt100"];

// runuser opens a PAM session, which gives the user's limits and their own systemd. setsid comes
// after it, so that the shell leads the terminal and is the one to get the hang-up.
const ON_TERMINAL = `
terminal=$1 erase=$2
shift 2
setsid=$(command -v setsid) || { echo "this node lacks setsid, from util-linux" >&2; exit 1; }
stty iutf8 erase "$erase" <"$terminal" && chown "$uid" "$terminal" || exit
exec 0<>"$terminal" >&0 2>&0
${GO_HOME}
if [ "$(id -u)" = 0 ] && command -v runuser >/dev/null; then
  exec runuser --login --shell="$setsid" -- "$USER" -c "$@"
fi
set -- "$setsid" -c "$@"${EXEC_AS_USER}`;

/** A program such as `less` gives up on a terminal that the node has no description of. */
function knownTerm(term: string): string {
  const isKnown = (name: string): boolean =>
    /^\w[\w.+-]*$/.test(name) && TERMINFO.some((place) => exists(`${place}/${name[0]}/${name}`));
  return term === "" ? "dumb" : [term, ...COMMON_TERMS].find(isKnown) ?? "xterm";
}

/** As in tmux, one word is a line for the shell, and several are a program with its arguments. */
function commandLine({ shell }: Login, words: readonly string[]): readonly string[] {
  if (words.length === 0) return [shell, "-l"];
  return words.length === 1 ? ["/bin/sh", "-c", ...words] : words;
}

/** A terminal forgets Ctrl-D once it is read. So it is typed again, until the shell has ended. */
async function typeInput(stream: Stream, terminal: PseudoTerminal): Promise<never> {
  await copyFromStream(stream, terminal);
  while (true) {
    await delay(END_OF_FILE_EVERY_MS);
    await terminal.write(END_OF_FILE);
  }
}

/** Passes on all that is written until the shell ends. A job in the background is not waited for. */
async function showOutput(
  terminal: PseudoTerminal,
  stream: Stream,
  end: Promise<unknown>,
): Promise<void> {
  const buffer = new Uint8Array(READ_BYTES);
  let hasEnded = false;
  let wake: (() => void) | undefined;
  end.then(() => {
    hasEnded = true;
    wake?.();
  });
  while (!hasEnded) {
    await new Promise<void>((resolve) => terminal.until("readable").then(wake = resolve));
    await stream.write(terminal.readWaiting(buffer));
  }
  await stream.write(terminal.readWaiting(buffer));
}

export async function shell(
  requester: Requester,
  settings: ShellSettings,
  { operands: [user = "", ...words] = [] }: HelperInvocation,
): Promise<{ exitCode: number }> {
  const login = await prepareLogin(requester, user, `bluechi ctl shell as ${user}`);
  const terminal = new PseudoTerminal(settings);
  const child = startAsUser(user, ON_TERMINAL, [
    terminal.path,
    String.fromCharCode(settings.erase || DELETE),
    "env",
    `SHELL=${login.shell}`,
    `TERM=${knownTerm(settings.term)}`,
    ...login.variables,
    ...commandLine(login, words),
  ], "null");
  // The pipe closes when the script has moved to the terminal.
  const complaint = (await new Response(child.stderr).text()).trim();
  if (complaint !== "") throw new UserError(complaint);

  const shown = Promise.withResolvers<void>();
  await Promise.race([
    shown.promise,
    serveSession(requester, settings, {
      async onStream(stream): Promise<void> {
        typeInput(stream, terminal);
        shown.resolve(await showOutput(terminal, stream, child.status));
      },
      onMessage: (message) => message.type === "resize" && terminal.resize(message),
    }),
  ]);
  return { exitCode: (await child.status).code };
}
