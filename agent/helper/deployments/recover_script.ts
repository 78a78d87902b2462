// The script that ends a deployment, in the new state if that was confirmed and else in the old. It
// is written before the first change, and can be cut off and run again at any point. It is a shell
// script because the deployment may have broken bluechi itself.
import { dirname } from "node:path";
import type { FileChange } from "../../../shared/files/change.ts";
import { PENDING } from "./store.ts";

/** The files in a deployment's directory that tell how far it has got. */
export const Mark = {
  /** Every draft is ready, and some may have taken their places. */
  swapping: "swapping",
  confirmed: "confirmed",
  /** The old files are back, but a unit is not. */
  incomplete: "incomplete",
} as const;

/** Likewise, the files that list what an undoing has to do to units. */
export interface UnitUndoPlan {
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
  else there "$2" || ! echo "$2 is missing: is its file system mounted?" >&2
  fi || is_stuck=yes
}
tidy() {
  if there "$3.new" || there "$3.old"; then rm -f "$3.new" "$3.old"; fi
  if [ "$1" = "$unwanted" ] && [ -d "$2" ]; then rmdir "$2" 2>/dev/null; fi
}
sync_directory() { [ ! -d "$1" ] || sync "$1" || exit; }

# A root that was made writable for the deployment is read-only again after a boot.
remounted=
trap 'for mount in $remounted; do mount -o remount,ro "$mount"; done' EXIT
make_writable() {
  [ -d "$1" ] && [ ! -w "$1" ] && mount=$(stat -c %m "$1") || return 0
  mount -o remount,rw "$mount" && remounted="$remounted $mount"
}
make_writable .
each_directory make_writable

# systemd takes no calls while it executes itself again.
twice() { "$@" || { sleep 1 && "$@"; }; }

units() {
  [ -s "$1" ] || return 0
  list=$1 && shift
  twice timeout 120 systemctl "$@" -- $(cat "$list") && return
  echo "Not all of these would $list:" $(cat "$list") | tee incomplete >&2
}

unwanted=make-directory is_stuck=
if [ -e confirmed ]; then
  unwanted=remove-directory
elif [ -e swapping ]; then
  [ "$when" = boot ] || units stop stop --job-mode=ignore-requirements
  each_change put_back
  each_directory sync_directory
  [ -z "$is_stuck" ] || { reload; exit 1; }
  mv swapping restored && sync . || exit
fi
each_change tidy
each_directory sync_directory

[ ! -e restored ] || twice reload || : >incomplete
if [ -e restored ] && [ "$when" = boot ]; then
  # A few units, such as a firewall, start even earlier than this.
  units restart try-restart --no-block
  # This boot was planned from the files that have just gone.
  systemctl list-jobs --no-legend --full | while read -r _ unit job _; do
    case $job/$unit in start/*.target) systemctl start --no-block -- "$unit" ;; esac
  done
elif [ -e restored ]; then
  for list in stop restart start; do
    [ ! -s $list ] || systemctl reset-failed -- $(cat $list) 2>/dev/null
  done
  units restart restart
  units start start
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
each_change() {\n  :\n${each(calls)}}
each_directory() {\n  :\n${each(directories)}}
reload() {\n${reload}\n}
${BODY}`;
}
