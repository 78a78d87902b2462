import { type Finding, ok, problem } from "./finding.ts";

const POLICY_DIRECTORIES = ["/usr/share/dbus-1/system.d", "/etc/dbus-1/system.d"];

/**
 * Whether the system bus will let a daemon own `name`. This reads the policy: asking for the name
 * would tell every client that the daemon had started.
 */
export function checkPolicy(name: string): Finding[] {
  const escaped = name.replaceAll(".", "\\.");
  const rule = new RegExp(
    `<allow\\s[^>]*\\bown(?:=["']${escaped}|_prefix=["']org\\.eclipse\\.bluechi)["']`,
  );
  const path = POLICY_DIRECTORIES.flatMap(policyFiles).find((path) => rule.test(rulesIn(path)));
  if (path) return [ok(`Granted in ${path}`)];
  const remedy = "Run 'bluechi install', which adds the policy and reloads the bus";
  return [problem(`No policy of the system bus lets anyone own ${name}`, remedy)];
}

function policyFiles(directory: string): string[] {
  try {
    const paths = [...Deno.readDirSync(directory)].map(({ name }) => `${directory}/${name}`);
    return paths.filter((path) => path.endsWith(".conf"));
  } catch {
    return [];
  }
}

function rulesIn(path: string): string {
  try {
    return Deno.readTextFileSync(path).replace(/<!--.*?-->/gs, "");
  } catch {
    // What cannot be read grants nothing.
    return "";
  }
}
