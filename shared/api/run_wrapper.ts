// How `bluechi ctl run` gets a command's output from a node that has no streams: through its journal.
// The audit knows the script too, so that it can show the command without it.
import { RUN_IDENTIFIER, RUN_PRIORITY } from "./commands.ts";

// The journal keeps neither empty lines nor trailing blanks, does not tell stdout from stderr, and
// has no end of file. So this script marks each line with a priority, guards its end with `$`
// where needed, and writes the exit status last. The command is its arguments, never its text.
// It outlasts SIGTERM, to pass on what the command says as it ends.
const WRAPPER = `
mark() {
  while IFS= read -r line || [ -n "$line" ]; do
    case $line in "" | *[[:space:]$]) line="$line\\$" ;; esac
    printf '<%s>%s\\n' "$1" "$line"
  done >&3
}
launch() {
  (trap - TERM; exec "$@" 2>&5 3>&- 4>&- 5>&-)
  echo $? >&4
}
trap '' TERM
exec 3>&1 2>/dev/null
status=$({ { launch "$@" | mark ${RUN_PRIORITY.stdout}; } 5>&1 | mark ${RUN_PRIORITY.stderr}; } 4>&1)
echo "<${RUN_PRIORITY.exit}>Exit status $status"
exit $status`;

/** The program and its arguments, which the command follows. */
export const WRAPPER_ARGV: readonly string[] = ["/bin/sh", "-c", WRAPPER, RUN_IDENTIFIER];
