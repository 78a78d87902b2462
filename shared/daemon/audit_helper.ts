// What an audit entry says of a command that is bluechi's own helper.
import { isSessionArgv, parseHelperArgv, type SessionName } from "../helper/invocation.ts";
import { excerpt } from "../text/excerpt.ts";
import { shellWord } from "../text/shell_word.ts";

/** Each completes "asked the node to". */
const DEEDS: Record<string, (files: string) => string> = {
  receive: (files) => `write ${files}`,
  send: (files) => `send ${files}`,
  deploy: (files) => `deploy ${files}`,
  release: (files) => `deploy an application with ${files}`,
  undeploy: () => "remove an application",
  verify: () => "verify its applications",
  upgrade: () => "upgrade bluechi",
  rollback: () => "roll back a deployment",
  history: () => "list its deployments",
  survey: () => "list its deployments, to plan a rollback",
  inspect: () => "describe its installation",
};

const SESSION_DEEDS: Record<SessionName, (words: string[]) => string> = {
  shell: ([user, ...command]) =>
    `open a shell as ${user}${command.length > 0 ? `, for ${command.join(" ")}` : ""}`,
  forward: (destinations) => `forward connections to ${destinations.join(" ")}`,
  ansible: ([user]) => `run Ansible's tasks as ${user}`,
};

const NAMED_PATHS = 3;

function describePaths(paths: readonly string[]): string {
  if (paths.length === 0) return "files";
  // A client ends a long list with "and N more".
  const unlisted = Number(/^and (\d+) more$/.exec(paths.at(-1) ?? "")?.[1] ?? 1) - 1;
  const more = paths.length + unlisted - NAMED_PATHS;
  const named = paths.slice(0, NAMED_PATHS).map((path) => shellWord(excerpt(path, 255))).join(" ");
  return more > 0 ? `${named} and ${more} more` : named;
}

/** As in `deploy /etc/a /etc/b`. Undefined for any other command. */
export function helperDeed(argv: readonly string[], paths: readonly string[]): string | undefined {
  const invocation = parseHelperArgv(argv);
  if (invocation && isSessionArgv(argv)) {
    const words = invocation.operands?.map(shellWord) ?? [];
    return excerpt(SESSION_DEEDS[invocation.name as SessionName](words), 1000);
  }
  if (invocation === undefined || !Object.hasOwn(DEEDS, invocation.name)) return undefined;
  return DEEDS[invocation.name](describePaths(paths)) +
    (invocation.isDryRun ? ", as a dry run" : "");
}

/** The user that a shell, or Ansible's tasks, run as. Undefined for any other command. */
export function sessionUser(argv: readonly string[]): string | undefined {
  const { name, operands } = parseHelperArgv(argv) ?? {};
  return name === "shell" || name === "ansible" ? operands?.[0] : undefined;
}
