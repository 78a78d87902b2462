// Putting a release's program on a node, and telling from outside which one runs there.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { BINARY, type Node } from "../cluster/mod.ts";
import { buildRelease, type Release } from "../cluster/releases.ts";
import { AGENT, CONTROLLER } from "../fixtures.ts";

/** Copies a release's binary, or else today's, beside a node's installation. Gives its path. */
export async function copyProgram(node: Node, release?: Release): Promise<string> {
  const path = `/root/bluechi-${release?.version ?? VERSION}`;
  await node.copyIn(release ? (await buildRelease(release)).binary : BINARY, path);
  return path;
}

/** Upgrades by hand. The daemons run today's build once this returns. */
export async function installToday(node: Node): Promise<void> {
  await node.mustRun([await copyProgram(node), "install"]);
  // The release's authority would go on answering until it has been idle for a while.
  await node.systemctl("stop", "bluechi-authority");
  await node.systemctl("try-restart", AGENT, CONTROLLER);
  await assertRuns(node, VERSION);
}

/** Checks that this version is installed, and that no daemon runs from other files. */
export async function assertRuns(node: Node, version: string): Promise<void> {
  assert.equal(/\d+\.\d+\.\d+\S*/.exec(await node.mustRun("bluechi --version"))?.[0], version);
  const [directory] = /\/usr\/lib\/bluechi\/[\w.-]+/.exec(await node.readFile("/usr/bin/bluechi"))!;
  const pids = (await node.systemctl("show", "--value", "--property=MainPID", AGENT, CONTROLLER))
    .split(/\s+/).filter((pid) => pid !== "0");
  assert.notDeepEqual(pids, [], `no daemon runs on ${node.name}`);
  for (const pid of pids) {
    assert.equal(await node.mustRun(["readlink", `/proc/${pid}/exe`]), `${directory}/bluechi\n`);
  }
}

/** Runs `ctl` of one program, and gives its standard output. A line is split at spaces. */
export function ctlFrom(node: Node, program = "bluechi") {
  const command = (line: string, more: string[]) => [program, "ctl", ...line.split(" "), ...more];
  return {
    spawn: (line: string, ...more: string[]) => node.spawn(command(line, more)),
    run: (line: string, ...more: string[]) => node.run(command(line, more)),
    text: (line: string, ...more: string[]) => node.mustRun(command(line, more)),
    json: async (line: string, ...more: string[]) =>
      JSON.parse(await node.mustRun(command(`--json ${line}`, more))),
  };
}
