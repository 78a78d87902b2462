// deno task demo: a controller and three nodes on this machine, a short tour, and a shell.
import { buildBinary } from "../dist/build/binary.ts";
import { runTask } from "../dist/build/tools.ts";
import { UserError } from "../shared/text/errors.ts";
import { BOOT_PACKAGES, HOST_PACKAGES } from "./support/cluster/debian_packages.ts";
import type { Fleet, Node } from "./support/cluster/mod.ts";
import { copyExample } from "./support/deploy/application.ts";
import { startBlankFleet } from "./support/enrolment/fleets.ts";
import { installPackages } from "./support/runner/prepare_machine.ts";

const NODES = ["pump", "valve", "gauge"];

type Stop = [comment: string, node: string, command: string, exitCode?: number];

const TOUR: Stop[] = [
  ["All have joined, over TLS.", "main", "bluechi ctl status"],
  [
    "An application is a manifest and a tree of files.",
    "main",
    "cd sensor; tail -n+1 bluechi.toml root/etc/*.liquid",
  ],
  ["Deploy it.", "main", "bluechi ctl deploy @plant sensor --batch 1"],
  ["Each node's own systemd agrees.", "pump", "systemctl is-active sensor.service"],
  ["One node goes offline.", "gauge", "systemctl stop bluechi-agent"],
  ["Make a second release.", "main", "sed -i 's/1.0/1.1/; s/bar/kPa/' sensor/bluechi.toml"],
  [
    "Deploy that, and leave it for the node that is away.",
    "main",
    "bluechi ctl deploy @plant sensor --batch 1 --catch-up",
  ],
  ["Who runs what?", "main", "bluechi ctl apps"],
  ["The node returns.", "gauge", "systemctl start bluechi-agent"],
  [
    "It catches up.",
    "main",
    "while bluechi ctl apps 2>&1 | grep -q waiting; do sleep 0.5; done; bluechi ctl apps",
  ],
  ["The third release has a mistake.", "main", "sed -i 's/1.1/1.2/; s/kPa//' sensor/bluechi.toml"],
  [
    "The first node undoes it, and the others never get it.",
    "main",
    "bluechi ctl deploy @plant sensor --batch 1",
    1,
  ],
  [
    "Go back to the first release.",
    "main",
    "bluechi ctl rollback @plant --app sensor --to 1.0 --batch 1",
  ],
  ["Every file and unit is as that release has it.", "main", "bluechi ctl apps --verify"],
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
  await node.attach(shell, { cwd: "/root", env: { TERM: Deno.env.get("TERM") ?? "dumb" } });
}

/** @returns The command's output. */
async function show(fleet: Fleet, [comment, name, command, exitCode = 0]: Stop): Promise<string> {
  console.log(`\n${styled(2, comment)}\n${styled(1, `${name}# ${command}`)}`);
  const { code, stdout } = await fleet.node(name).run(`exec 2>&1; ${command}`, { cwd: "/root" });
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
  });
  await copyExample(fleet.main, "sensor", "/root/sensor");

  await show(fleet, [
    "Make main the controller.",
    "main",
    `bluechi init --address ${fleet.main.ip}`,
  ]);
  const invitations = await show(fleet, [
    "Invite three nodes.",
    "main",
    `bluechi invite ${NODES.join(" ")} --group plant`,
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
