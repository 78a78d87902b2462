import assert from "node:assert/strict";
import type { Node } from "../cluster/mod.ts";
import { TLS } from "../enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../fixtures.ts";

/** The nodes that the controller on this machine has, by name, as `busctl` gets them. */
export async function statusesAt(node: Node): Promise<Record<string, string>> {
  const name = "org.eclipse.bluechi";
  const call = [name, "/org/eclipse/bluechi", `${name}.Controller`, "ListNodes"];
  const [rows] = JSON.parse(await node.mustRun(["busctl", "--json=short", "call", ...call])).data;
  return Object.fromEntries(rows.map(([name, _path, status]) => [name, status]));
}

/** Checks that a node whose name is allowed again cannot link with its evicted certificate. */
export async function assertShutOut(controller: Node, node: Node): Promise<void> {
  const after = await controller.logCursor();
  await node.mustRun(`test -s ${TLS}/agent.crt && systemctl restart ${AGENT}`);
  await controller.awaitLog(CONTROLLER, new RegExp(`'${node.name}'.*evicted`), { after });
  assert.equal((await statusesAt(controller))[node.name], "offline");
}
