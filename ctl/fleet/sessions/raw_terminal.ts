// The person's own terminal, while a shell on a node has the use of it.
import { bindLibc } from "../../../shared/os/libc.ts";
import { UserError } from "../../../shared/text/errors.ts";

/** More than `struct termios` takes. `c_cc[VERASE]` is at the same place on x86-64 and arm64. */
const TERMIOS_BYTES = 128;
const ERASE_AT = 19;
const TCSADRAIN = 1;

/**
 * Undoes what a program that is cut off leaves on: the other screen, a scrolling region, mouse and
 * focus reports, bracketed paste, the keypad's mode, a hidden cursor and colours.
 */
export const RESET_MODES =
  "\x1b[?1047l\x1b7\x1b[r\x1b8\x1b[?1000;1002;1003;1004;1006;2004;1l\x1b>\x1b[?25h\x1b[m";

// SIGKILL leaves this process no time to restore anything. So a shell waits for its end, and does
// that if the terminal is still raw. It ignores SIGTTOU, since it is then in the background.
const GUARD = `
trap '' HUP INT QUIT TERM TSTP TTOU
saved=$(stty -g </dev/tty) || exit
echo
read -r _ && exit
case $(stty -a </dev/tty) in *-opost*) stty "$saved" </dev/tty ;; esac
printf %s "$1" >/dev/tty`;

const libc = bindLibc({
  tcgetattr: { parameters: ["i32", "buffer"], result: "i32" },
  tcsetattr: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  cfmakeraw: { parameters: ["buffer"], result: "void" },
});

/** The standard input. While it is raw, every key goes to the node, Ctrl-C and Ctrl-Z too. */
export class RawTerminal implements AsyncDisposable {
  isRaw = false;
  readonly #saved = new Uint8Array(TERMIOS_BYTES);
  readonly #guard: Deno.ChildProcess;

  /** @throws {UserError} */
  constructor() {
    if (libc.tcgetattr(0, this.#saved) !== 0) {
      throw new UserError("Cannot read the terminal's settings");
    }
    this.#guard = new Deno.Command("sh", {
      args: ["-c", GUARD, "bluechi", RESET_MODES],
      stdin: "piped",
      stdout: "piped",
      stderr: "null",
      clearEnv: true,
      env: { PATH: Deno.env.get("PATH") ?? "" },
    }).spawn();
  }

  /** The code that the backspace key sends. */
  get erase(): number {
    return this.#saved[ERASE_AT];
  }

  async makeRaw(): Promise<void> {
    // The guard has to see the settings first.
    await this.#guard.stdout.getReader().read();
    const raw = this.#saved.slice();
    libc.cfmakeraw(raw);
    this.isRaw = libc.tcsetattr(0, TCSADRAIN, raw) === 0;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.isRaw) libc.tcsetattr(0, TCSADRAIN, this.#saved);
    this.isRaw = false;
    await this.#guard.stdin.getWriter().write(Uint8Array.of(0x0a)).catch(() => {});
  }
}
