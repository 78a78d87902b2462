// deno task demo: a controller and three nodes on this machine, a short tour, and a shell.
import { buildBinary } from "../dist/build/binary.ts";
import { runTask } from "../dist/build/tools.ts";
import { BOOT_PACKAGES, HOST_PACKAGES } from "./support/cluster/debian_packages.ts";
import { type Node, startFleet } from "./support/cluster/mod.ts";
import { installPackages } from "./support/runner/prepare_machine.ts";

const NODES = ["pump", "valve", "gauge"];

const SENSOR = `[Unit]
Description=Demo sensor
[Service]
ExecStart=/bin/sh -c 'while echo "reading $$(shuf -i 10-99 -n 1)"; do sleep 2; done'`;

const TOUR: [comment: string, node: string, command: string][] = [
  ["Three agents have joined the controller on main.", "main", "bluechi ctl status"],
  ["Start a service on one of them.", "main", "bluechi ctl start pump sensor.service"],
  ["That node's own systemd agrees.", "pump", "systemctl is-active sensor.service"],
  ["Start it on another too.", "main", "bluechi ctl start valve sensor.service"],
  ["List it across the fleet.", "main", "bluechi ctl list-units --filter='sensor*'"],
  ["Stop it again.", "main", "bluechi ctl stop pump sensor.service"],
  ["Look closer.", "main", "bluechi ctl status valve sensor.service"],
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

await runTask(async () => {
  await installPackages("demo", [...HOST_PACKAGES, ...BOOT_PACKAGES]);
  await buildBinary();
  console.log(`Booting main, ${NODES.join(", ")}: a real systemd each, in namespaces`);
  const files = { "/etc/systemd/system/sensor.service": SENSOR };
  // The host's own root needs no minutes of building first.
  await using fleet = await startFleet(NODES, { base: "host", bus: "dbus-daemon", files });

  for (const [comment, name, command] of TOUR) {
    console.log(`\n${styled(2, comment)}\n${styled(1, `${name}# ${command}`)}`);
    const output = (await fleet.node(name).mustRun(command)).trimEnd();
    if (output) console.log(output);
  }
  if (Deno.stdin.isTerminal() && Deno.stdout.isTerminal()) {
    console.log(INVITATION);
    await openShell(fleet.main);
  }
  await fleet[Symbol.asyncDispose]();
  console.log("\nThe nodes are gone.");
});
