import assert from "node:assert/strict";
import {
  type Node,
  type NodeRunOptions,
  startFleet,
  usesReference,
} from "../../support/cluster/mod.ts";

const ignore = usesReference("controller") || usesReference("agent");
const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
const DROP_IN = "/etc/bluechi/agent.conf.d/60.conf";

/** Asserts all that is not ok: one pattern for each `status check: message -> remedy`, in order. */
async function assertFinds(
  node: Node,
  expected: RegExp[],
  options?: NodeRunOptions,
  ignored?: string,
) {
  const { code, stdout, stderr } = await node.run(["bluechi", "doctor", "--json"], options);
  assert.equal(stderr, "");
  const { healthy, findings } = JSON.parse(stdout);
  const found: string[] = (findings as Record<string, string>[])
    .filter(({ status, check }) => status !== "ok" && check !== ignored)
    .map(({ status, check, message, remedy }) => `${status} ${check}: ${message} -> ${remedy}`);
  assert.equal(found.length, expected.length, found.join("\n"));
  for (const [index, pattern] of expected.entries()) assert.match(found[index], pattern);
  const hasProblem = found.some((line) => line.startsWith("problem"));
  assert.deepEqual([code, healthy], [hasProblem ? 1 : 0, !hasProblem]);
}

Deno.test("bluechi doctor", { ignore }, async (t) => {
  await using fleet = await startFleet(["pump"]);
  const { main } = fleet;
  const pump = fleet.node("pump");
  const setAgent = (lines: string) => pump.writeFile(DROP_IN, `[bluechi-agent]\n${lines}\n`);
  const plainText = /^warning controller listener: Port 842 is plain text.*'bluechi init'/;
  await using webServer = main.spawnScript(
    new URL("data:text/javascript,Deno.serve({ port: 8080 }, () => new Response())"),
  );
  await webServer.awaitLine("Listening");

  await t.step("passes a healthy fleet, and leaves its link alone", async () => {
    assert.match(
      await pump.mustRun("bluechi doctor"),
      /^ok +agent link +Registered with the controller at [^]*\n\n0 problems, 0 warnings\n$/m,
    );
    await assertFinds(main, [plainText]);
    const log = await main.journal("bluechi-controller");
    assert.deepEqual(log.match(/Registered|Refused|Dropped|'pump' disconnected/g), ["Registered"]);
  });

  await t.step("waits for a daemon that is being started again", async () => {
    const { code, stdout } = await pump.run("systemctl kill -sKILL bluechi-agent; bluechi doctor");
    assert.equal(code, 0, stdout);
  });

  await t.step("finds a bad file, and a doubtful one", async () => {
    await setAgent("ControllerPort=http");
    await assertFinds(pump, [/^problem agent config: .*60\.conf:2: ControllerPort: Invalid/]);
    await setAgent("LogLevl=INFO");
    await assertFinds(pump, [/^warning agent config: .*did you mean LogLevel\?/]);
  });

  await t.step("tells apart the ways in which a controller is out of reach", async () => {
    const addresses = [
      "main,port=842",
      "main,port=9",
      "main,port=8080",
      "a.invalid,port=1",
      "main",
    ];
    await setAgent(`ControllerAddress=${addresses.map((it) => `tcp:host=${it}`).join(";")}`);
    await assertFinds(pump, [
      /^warning agent route: .*refused -> Start bluechi-controller on main, .* port 9$/,
      /^warning agent route: No controller accepts this node at .*port=8080/,
      /^warning agent route: .* -> Correct the name a\.invalid/,
      /^warning agent route: .*the port must be a number/,
      /^warning agent settings: ControllerAddress is unset in the running daemon, and 'tcp:.* in its files -> .*reload/,
    ]);
  });

  await t.step("finds a name that the controller refuses", async () => {
    await setAgent("NodeName=stranger");
    await pump.systemctl("restart", "bluechi-agent");
    await pump.awaitLog("bluechi-agent", "Unexpected node name");
    await assertFinds(pump, [/^problem agent link: .* -> Add stranger to .*AllowedNodeNames/]);
    await main.writeFile("/etc/bluechi/controller.conf.d/60.conf", "[node stranger]\nAllowed=1");
    await assertFinds(main, [
      plainText,
      /^warning controller nodes: .*allow different nodes: stranger -> .*systemctl reload/,
      /^warning controller nodes: 1 of 1 offline: pump/,
    ]);
    await setAgent("");
  });

  await t.step("does not blame a failed start on an earlier run's error", async () => {
    await pump.addUnit("bluechi-agent.service.d/limit.conf", "[Service]\nLimitAS=1G");
    await pump.run("systemctl restart bluechi-agent");
    await pump.awaitUnit("bluechi-agent", "failed");
    await assertFinds(pump, [/^problem agent service: bluechi-agent has failed -> See/]);
    await pump.systemctl("revert", "bluechi-agent");
    await setAgent("NodeName=stranger");
    await pump.systemctl("restart", "bluechi-agent");
    await setAgent("");
  });

  await t.step("tells an ordinary user what it may not see", async () => {
    await pump.addUser("guest");
    await assertFinds(pump, [/^warning agent link: .*bluechi-viewers/], { user: "guest" });
    await main.addUser("guest");
    await assertFinds(main, [
      /^warning controller listener: .* did not report its ports/,
      /bluechi-viewers/,
    ], {
      user: "guest",
    });
  });

  await t.step("finds a frozen agent behind a pulled cable", async () => {
    await pump.systemctl("kill", "-sSTOP", "bluechi-agent");
    await main.cable("down");
    await assertFinds(pump, [
      /^problem agent route: .* -> Check the network to 10\.88\.0\.1/,
      /^problem agent link: bluechi-agent does not answer/,
    ]);
    await main.cable("up");
    await pump.systemctl("kill", "-sCONT", "bluechi-agent");
  });

  await t.step("finds a stopped agent, missing files and a missing bus", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await pump.mustRun(
      "rm /usr/share/dbus-1/system.d/*bluechi.Agent.conf /usr/lib/systemd/system/bluechi-dep@*",
    );
    await assertFinds(pump, [
      /^problem bus: Cannot connect to the system bus/,
      /^problem agent policy: .*org\.eclipse\.bluechi\.Agent -> Run 'bluechi install'/,
      /^problem agent service: .*not running -> Run 'systemctl enable --now bluechi-agent'/,
      /^problem agent templates: .*need bluechi-dep@\.service/,
    ], { env: { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/nonexistent" } });
  });

  await t.step("finds a node with no daemon and no systemd", async () => {
    await pump.mustRun("rm -r /etc/bluechi/agent.conf*");
    const { code, stdout } = await pump.run(
      ["unshare", "--mount", "sh", "-c", "mount -t tmpfs none /run/systemd && bluechi doctor"],
    );
    assert.equal(code, 1);
    assert.match(stdout, /^problem +systemd +Cannot ask systemd: .*\n +-> /m);
    assert.match(stdout, /^problem +set-up +Neither the controller nor the agent is set up/m);
  });

  await t.step("finds what holds the port that the unit's flags ask for", async () => {
    await main.addUnit(
      "bluechi-controller.service.d/port.conf",
      "[Service]\nExecStart=\nExecStart=/usr/libexec/bluechi-controller -p 8080",
    );
    await main.systemctl("restart", "bluechi-controller");
    await main.awaitUnit("bluechi-controller", "failed");
    await assertFinds(main, [
      /^problem controller service: bluechi-controller has failed; its last error: .*TCP socket/,
      /^problem controller listener: Another program listens on port 8080/,
    ]);
  });
});

Deno.test("bluechi doctor with TLS", { ignore }, async (t) => {
  await using fleet = await startFleet(["main"], {
    start: false,
    agentConfig: "ControllerHost=main",
  });
  const { main } = fleet;
  const issue = (name: string, ca: string, file = name) =>
    `openssl req -x509 ${NEW_KEY} -keyout ${file}.key -out ${file}.crt -subj /CN=${name} \
       -CA ${ca}.crt -CAkey ${ca}.key -days 90 \
       -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:${name}`;
  const newCa = (name: string) =>
    `openssl req -x509 ${NEW_KEY} -keyout ${name}.key -out ${name}.crt -subj /CN=${name} -days 99`;
  await main.mustRun(
    [newCa("ca"), newCa("other"), issue("main", "ca"), issue("tank", "ca")]
      .concat(issue("main", "other", "foreign")).join(" && "),
    { cwd: "/etc/bluechi" },
  );
  const files = (cert: string, key = cert) =>
    `TLSCertFile=/etc/bluechi/${cert}.crt\nTLSKeyFile=/etc/bluechi/${key}.key\n` +
    "TLSCAFile=/etc/bluechi/ca.crt\n";
  const setAgent = (lines: string) => main.writeFile(DROP_IN, `[bluechi-agent]\n${lines}\n`);
  await setAgent(files("main"));
  await main.writeFile(
    "/etc/bluechi/controller.conf.d/60.conf",
    `[bluechi-controller]\n${files("main")}`,
  );
  await main.systemctl("enable", "--now", "bluechi-controller", "bluechi-agent");
  await fleet.awaitOnline("main");

  await t.step("passes good certificates", () => assertFinds(main, []));

  const faults: [string, string, RegExp][] = [
    ["a key of another", files("main", "tank"), /^problem agent tls: Mismatched key/],
    ["another node's files", files("tank"), /^problem agent tls: Wrong name/],
    ["a foreign CA", files("foreign"), /^problem agent route: .*wrong CA/],
    [
      "a wrong server name",
      `${files("main")}TLSServerName=x`,
      /^problem agent route: .*wrong name/,
    ],
    ["plain text meeting TLS", "", /^problem agent route: .*both ends use TLS/],
  ];
  for (const [fault, lines, finding] of faults) {
    await t.step(`finds ${fault}`, async () => {
      await setAgent(lines);
      await assertFinds(main, [finding], undefined, "agent settings");
    });
  }

  await t.step("finds a key that everyone may read, on both daemons", async () => {
    await setAgent(files("main"));
    await main.mustRun("chmod 644 /etc/bluechi/main.key");
    await assertFinds(main, [/^warning controller tls: .*chmod 600/, /^warning agent tls: /]);
  });
});

Deno.test("bluechi doctor reports what runs, and how the files differ", { ignore }, async (t) => {
  await using fleet = await startFleet(["main"]);
  const { main } = fleet;
  const plainText = /^warning controller listener: Port 842 is plain text/;
  const install = (kit: string) => main.mustRun(`cp -r /root/${kit}/* /etc/bluechi`);
  await main.mustRun(
    `bluechi cert init && bluechi cert issue --controller ${main.ip} && bluechi cert issue main &&
     bluechi cert issue --out renewed main`,
    { cwd: "/root" },
  );

  await t.step("TLS files that no restart has brought in", async () => {
    await install(`bluechi-ca/controller-${main.ip}`);
    assert.equal((await main.run("systemctl reload bluechi-controller")).code, 1);
    const differs = (key: string) =>
      new RegExp(`^warning controller settings: ${key} is unset in the running.*restart bluechi-c`);
    await assertFinds(main, [
      plainText,
      ...["TLSCertFile", "TLSKeyFile", "TLSCAFile"].map(differs),
    ]);
    await install("bluechi-ca/node-main");
    await main.systemctl("restart", "bluechi-controller", "bluechi-agent");
    await fleet.awaitOnline();
    await assertFinds(main, []);
    assert.match(await main.mustRun("bluechi doctor"), /Port 842 takes TLS only/);
  });

  await t.step("a renewed certificate, a node's setting and a log level", async () => {
    await install("renewed/node-main");
    await main.writeFile("/etc/bluechi/controller.conf.d/60.conf", "[node main]\nRequireTLS=yes");
    await main.mustRun("bluechi ctl set-loglevel main WARN");
    await assertFinds(main, [
      /^warning controller settings: For main: RequireTLS is 'false' in the running.*reload/,
      /^warning agent settings: LogLevel is 'WARN' in the running daemon since SetLogLevel/,
      /^warning agent settings: .*agent\.crt has changed since the daemon read it.*reload/,
    ]);
    await main.systemctl("reload", "bluechi-controller", "bluechi-agent");
    await assertFinds(main, []);
  });

  await t.step("daemons that an installation has left on the old build", async () => {
    await main.mustRun(`cd /usr/lib/bluechi && old=$(ls) && cp -r $old /root/next &&
      sed -i "s/$old/0123456789abcdef/" /root/next/shipped.json &&
      release=/root/next sh -c '. $release/launch.sh' sh install`);
    const isOld = (daemon: string) =>
      new RegExp(`^warning ${daemon} version: .* still runs a build .*restart bluechi-${daemon}`);
    await assertFinds(main, [isOld("controller"), isOld("agent")]);
    await main.systemctl("restart", "bluechi-agent");
    await assertFinds(main, [isOld("controller")]);
  });
});
