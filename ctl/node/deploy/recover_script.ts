// The script that ends a deployment, in the new state if that was confirmed and else in the old. It
// is written before the first change, and can be cut off and run again at any point. It is a shell
// script because the deployment may have broken bluechi itself.
import { dirname } from "node:path";
import type { FileChange } from "../../../shared/files/protocol.ts";
import { PENDING } from "./store.ts";

/** The files in a deployment's directory that tell the script how far it has got. */
export const Mark = {
  /** Every draft is ready, and some may have taken their places. */
  swapping: "swapping",
  confirmed: "confirmed",
} as const;

/** Likewise, the files that list what an undoing has to do to units. */
export interface UnitsToRestore {
  readonly stop: readonly string[];
  readonly restart: readonly string[];
  readonly start: readonly string[];
}

const BODY = String.raw`
there() { [ -e "$1" ] || [ -L "$1" ]; }

# Each of these takes an action, a path, and the stem of the names of its draft and its old file.
put_back() {
  if there "$3.new"; then return
  elif there "$3.old"; then mv -fT "$3.old" "$2"
  elif [ "$1" = create ]; then rm -f "$2"
  fi || exit
}
tidy() {
  if there "$3.new" || there "$3.old"; then rm -f "$3.new" "$3.old"; fi
  if [ "$1" = "$unwanted" ] && [ -d "$2" ]; then rmdir "$2" 2>/dev/null; fi
}
sync_directory() { [ ! -d "$1" ] || sync "$1" || exit; }

# systemd takes no calls while it is executed anew.
twice() { "$@" || { sleep 1 && "$@"; }; }

# At boot no unit runs yet, and systemd starts the right ones by itself.
units() {
  [ "$when" != boot ] && [ -s "$1" ] || return 0
  [ "$1" = stop ] || systemctl reset-failed -- $(cat "$1") 2>/dev/null
  twice timeout 120 systemctl "$1" -- $(cat "$1") ||
    echo "Not all of these would $1:" $(cat "$1") >&2
}

unwanted=make-directory
if [ -e confirmed ]; then
  unwanted=remove-directory
elif [ -e swapping ]; then
  units stop
  each_change put_back
  each_directory sync_directory
  mv swapping restored && sync . || exit
fi
each_change tidy
each_directory sync_directory

if [ -e restored ]; then
  twice reload
  [ ! -s stop ] || systemctl reset-failed -- $(cat stop) 2>/dev/null
  units restart
  units start
  # This boot was planned from the files that have just gone.
  [ "$when" != boot ] || systemctl list-jobs --no-legend --full | while read -r _ unit job _; do
    case $job/$unit in start/*.target) systemctl start --no-block -- "$unit" ;; esac
  done
fi

[ -e confirmed ] || rm -rf files
cd .. && mv pending "$id" && sync .
`;

function quote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

function actionOf({ before, after }: FileChange): string {
  if (after?.type === "directory") return "make-directory";
  if (before?.type === "directory") return "remove-directory";
  return before === undefined ? "create" : "replace";
}

/** The stem of the names, beside a file, of its draft (`.new`) and of its old self (`.old`). */
export function spareOf(token: string, { path }: FileChange, index: number): string {
  return `${dirname(path).replace(/\/$/, "")}/.bluechi-${token}-${index}`;
}

/** @param reload Shell commands that make the system take note of changed files. */
export function recoverScript(
  id: number,
  token: string,
  changes: readonly FileChange[],
  reload: string,
): string {
  // Longer paths first, so that a directory is empty when its turn comes.
  const calls = [...changes.entries()].sort(([, a], [, b]) => b.path.length - a.path.length)
    .map(([index, it]) =>
      [actionOf(it), quote(it.path), quote(spareOf(token, it, index))].join(" ")
    );
  const directories = [...new Set(changes.map(({ path }) => quote(dirname(path))))];
  const each = (lines: string[]): string => lines.map((line) => `  "$1" ${line}\n`).join("");
  return `# Ends this deployment. Hold ../lock while it runs.
set -f
id=${id} when=$1
cd ${PENDING} || exit
each_change() {\n${each(calls)}}
each_directory() {\n${each(directories)}}
reload() {\n${reload}\n}
${BODY}`;
}
