import {
  type Fleet,
  type FleetOptions,
  type Node,
  startFleet,
  type System,
} from "../cluster/mod.ts";

export const TLS = "/var/lib/bluechi/tls";
export const AUTHORITY = "/var/lib/bluechi/authority";

/** Machines that have the installation, and no config. */
export async function startBlankFleet(names: string[], options: FleetOptions = {}): Promise<Fleet> {
  const fleet = await startFleet(names, {
    controller: "ours",
    agent: "ours",
    ctl: "ours",
    start: false,
    ...options,
  });
  for (const node of fleet.nodes) await node.mustRun("rm -f /etc/bluechi/*.conf");
  return fleet;
}

export async function invite(main: System, name: string, ...options: string[]): Promise<string> {
  return JSON.parse(await main.mustRun(["bluechi", "invite", "--json", name, ...options]))[0].token;
}

export async function inviteAndJoin(main: System, node: System, name = node.name): Promise<void> {
  await node.mustRun(["bluechi", "join", await invite(main, name)]);
}

/** The public key in a certificate, as OpenSSL reads it. */
export function keyIn(node: System, certificate = `${TLS}/agent.crt`): Promise<string> {
  return node.mustRun(["openssl", "x509", "-noout", "-pubkey", "-in", certificate]);
}

const CLOCK = `const offset = Number(Deno.readTextFileSync("/etc/clock-offset"));
globalThis.Date = class extends Date {
  constructor(...args) { super(...args.length > 0 ? args : [new.target.now()]); }
  static now() { return super.now() + offset; }
  static [Symbol.hasInstance](value) { return value instanceof Object.getPrototypeOf(this); }
};`;

/** Sets the wall clock of each bluechi process that the node starts from now on. Nodes share a kernel's. */
export async function setClock(node: Node, time: number): Promise<void> {
  await node.writeFile("/etc/clock-offset", String(time - Date.now()));
  await node.mustRun(
    `cd /usr/lib/bluechi/*/ && [ ! -e clock.js ] || exit 0; cat >clock.js; sed -i '1i import "./clock.js";' main.js`,
    { stdin: CLOCK },
  );
}
