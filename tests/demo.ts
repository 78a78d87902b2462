// deno task demo: a controller and three nodes on this machine, a short tour, and a shell.
import { buildBinary } from "../dist/build/binary.ts";
import { runTask } from "../dist/build/tools.ts";
import { UserError } from "../shared/text/errors.ts";
import { BOOT_PACKAGES, HOST_PACKAGES } from "./support/cluster/debian_packages.ts";
import type { Fleet, Node } from "./support/cluster/mod.ts";
import { startBlankFleet } from "./support/enrolment/fleets.ts";
import { installPackages } from "./support/runner/prepare_machine.ts";

const NODES = ["pump", "valve", "gauge"];

const sensor = (script: string) =>
  `[Unit]
Description=Demo sensor
[Service]
ExecStart=/bin/sh -c '${script}'
`;

/** Two trees to deploy. */
const FILES = {
  "/root/v1/etc/systemd/system/sensor.service": sensor(
    'while echo "reading $$(shuf -i 10-99 -n 1)"; do sleep 2; done',
  ),
  "/root/v2/etc/systemd/system/sensor.service": sensor('echo "no probe found"; sleep 0.2; exit 1'),
};

type Stop = [comment: string, node: string, command: string, exitCode?: number];

const TOUR: Stop[] = [
  ["All have joined, over TLS.", "main", "bluechi ctl status"],
  [
    "Deploy a service to all of them.",
    "main",
    "bluechi ctl deploy pump,valve,gauge /root/v1 --restart sensor",
  ],
  ["Each node's own systemd agrees.", "pump", "systemctl is-active sensor.service"],
  [
    "Now a broken version, a node at a time.",
    "main",
    "bluechi ctl deploy pump,valve,gauge /root/v2 --restart sensor --batch 1",
    1,
  ],
  [
    "The first node has undone it, and the others never got it.",
    "main",
    "bluechi ctl list-units --filter='sensor*'",
  ],
  ["The node remembers both.", "main", "bluechi ctl history pump"],
  ["Stop the service on one node.", "main", "bluechi ctl stop gauge sensor.service"],
];

const INVITATION = `
This is a shell on main. Try "bluechi ctl --help" or "bluechi ctl start gauge sensor.service".
Leaving it removes the nodes.
`;

const styled = (code: number, text: string): string =>
  Deno.stdout.isTerminal() && !Deno.noColor ? `\x1b[${code}m${text}\x1b[0m` : text;

async function openShell(node: Node): Promise<void> {
  await node.writeFile("/run/demo.bashrc", "PS1='\\h# '\n");
  // `script` gives the shell a terminal that belongs to the node, which job control needs.
  const shell = ["script", "-qc", "bash --rcfile /run/demo.bashrc", "/dev/null"];
  await node.attach(shell, { env: { TERM: Deno.env.get("TERM") ?? "dumb" } });
}

/** @returns The command's output. */
async function show(fleet: Fleet, [comment, name, command, exitCode = 0]: Stop): Promise<string> {
  console.log(`\n${styled(2, comment)}\n${styled(1, `${name}# ${command}`)}`);
  const { code, stdout } = await fleet.node(name).run(`${command} 2>&1`);
  console.log(stdout.trimEnd());
  if (code === exitCode) return stdout;
  throw new UserError(`That should have exited with ${exitCode}, not ${code}`);
}

await runTask(async () => {
  await installPackages("demo", [...HOST_PACKAGES, ...BOOT_PACKAGES]);
  await buildBinary();
  console.log(`Booting main, ${NODES.join(", ")}: a real systemd each, in namespaces`);
  // The host's own root needs no minutes of building first.
  await using fleet = await startBlankFleet(NODES, {
    base: "host",
    bus: "dbus-daemon",
    nodes: { main: { files: FILES } },
  });

  await show(fleet, [
    "Make main the controller.",
    "main",
    `bluechi init --address ${fleet.main.ip}`,
  ]);
  const invitations = await show(fleet, [
    "Invite three nodes.",
    "main",
    `bluechi invite ${NODES.join(" ")}`,
  ]);
  for (const [at, [command]] of [...invitations.matchAll(/bluechi join \S+/g)].entries()) {
    await show(fleet, ["One command on each.", NODES[at], command]);
  }
  for (const stop of TOUR) await show(fleet, stop);
  if (Deno.stdin.isTerminal() && Deno.stdout.isTerminal()) {
    console.log(INVITATION);
    await openShell(fleet.main);
  }
  await fleet[Symbol.asyncDispose]();
  console.log("\nThe nodes are gone.");
});
