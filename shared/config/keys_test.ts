import assert from "node:assert/strict";
import { loadAgent, loadController } from "./_test_util.ts";
import { CONTROLLER } from "./controller.ts";
import { describe } from "./describe.ts";
import { COMMON_KEYS, SECTIONS } from "./keys.ts";

const agent = (lines: string, flags = {}) => loadAgent(`[bluechi-agent]\n${lines}`, { flags });
const controller = (lines: string) => loadController(`[bluechi-controller]\n${lines}`);

const TLS = "TLSCertFile=/c\nTLSKeyFile=/k\nTLSCAFile=/a\n";
const COMMON = {
  controllerPort: 842,
  socket: { receiveErrors: true, keepAliveTime: 1, keepAliveInterval: 1, keepAliveCount: 6 },
  tls: undefined,
  dependencyHoldTime: 60_000,
};

Deno.test("with no file at all, the defaults apply", () => {
  assert.deepEqual(loadController({}).config, {
    ...COMMON,
    heartbeatInterval: 0,
    nodes: [],
    useTcp: true,
    useUds: true,
    listenAddress: undefined,
    tlsPort: undefined,
    useAuthority: false,
    nodeHeartbeatThreshold: 6000,
    broadcastManagerSignals: false,
  });
  assert.deepEqual(loadAgent({}).config, {
    ...COMMON,
    heartbeatInterval: 2000,
    nodeName: "this-host",
    controllerHosts: ["127.0.0.1"],
    controllerAddress: undefined,
    controllerHeartbeatThreshold: undefined,
    retriesUntilQuiet: 10,
    tlsServerName: undefined,
    meteredInterval: 0,
    remoteCommands: true,
    managedUnits: undefined,
  });
});

Deno.test("every key reaches its own field", () => {
  const lines = `${TLS}ControllerPort=1\nIPReceiveErrors=off\nTCPKeepAliveTime=2
TCPKeepAliveInterval=3\nTCPKeepAliveCount=4\nDependencyHoldTime=0\nHeartbeatInterval=500\n`;
  const common = {
    controllerPort: 1,
    socket: { receiveErrors: false, keepAliveTime: 2, keepAliveInterval: 3, keepAliveCount: 4 },
    tls: { certFile: "/c", keyFile: "/k", caFile: "/a" },
    dependencyHoldTime: 0,
    heartbeatInterval: 500,
  };
  assert.deepEqual(
    controller(
      `${lines}UseUDS=no\nListenAddress=[::1]\nTLSPort=5\nUseAuthority=1\nNodeHeartbeatThreshold=600
[node a]\nAllowed=on\nAllowDependenciesOn=a\nRequiredSelinuxContext=t\nRequireTLS=y\nCertificateGeneration=9
Groups=web, eu`,
    ).config,
    {
      ...common,
      nodes: [{
        name: "a",
        allowDependenciesOn: new Set(["a"]),
        requiredSelinuxContext: "t",
        requireTls: true,
        groups: ["web", "eu"],
        certificateGeneration: 9,
      }],
      useTcp: true,
      useUds: false,
      listenAddress: "::1",
      tlsPort: 5,
      useAuthority: true,
      nodeHeartbeatThreshold: 600,
      broadcastManagerSignals: false,
    },
  );
  assert.deepEqual(
    agent(`${lines}NodeName=n\nControllerHost=a, b\nControllerAddress=unix:path=/s
ControllerHeartbeatThreshold=0\nConnectionRetryCountUntilQuiet=7\nTLSServerName=s
Metered=yes\nMeteredHeartbeatInterval=500
RemoteCommands=no\nManagedUnits=a b.timer,app-*`).config,
    {
      ...common,
      nodeName: "n",
      controllerHosts: ["a", "b"],
      controllerAddress: "unix:path=/s",
      controllerHeartbeatThreshold: 0,
      retriesUntilQuiet: 7,
      tlsServerName: "s",
      meteredInterval: 500,
      remoteCommands: false,
      managedUnits: ["a.service", "b.timer", "app-*"],
    },
  );
});

Deno.test("nodes come as listed, then from their sections by name", () => {
  const { config, warnings } = controller(`AllowedNodeNames=z,y
[node b]\nAllowed=true\n[node y]\nAllowed=false\nAllowDependenciesOn=z,x
[node B]\nAllowed=true\n[node off]\nAllowed=false\n[node typo]\nAllowDependenciesOn=z`);
  assert.deepEqual(config.nodes.map(({ name }) => name), ["z", "y", "B", "b"]);
  assert.deepEqual(config.nodes[1].allowDependenciesOn, new Set(["z", "x"]));
  assert.deepEqual(warnings.map((warning) => warning.replace(/^.*?conf:/, "")), [
    "7: AllowDependenciesOn: 'x' is not an allowed node",
    "6: Allowed: 'y' stays allowed: AllowedNodeNames lists it",
    "13: AllowDependenciesOn: 'typo' is not an allowed node; check the name, or set Allowed=",
  ]);
});

Deno.test("a bad number is fatal, and says where it is and what would do", () => {
  assert.throws(() => agent("\nControllerPort=65536"), {
    name: "UserError",
    message: "/etc/bluechi/agent.conf:3: ControllerPort: Invalid port format '65536': " +
      "expected a whole number from 0 to 65535",
  });
  for (const port of ["-1", "0x10", "1e3", "8 42", "842.0", "http"]) {
    assert.throws(() => agent("", { port }), /--port: ControllerPort: Invalid port format/);
  }
  assert.throws(() => agent("HeartbeatInterval=2x"), /heartbeat interval format '2x'.*millisec/);
  assert.throws(() => controller("NodeHeartbeatThreshold=x"), /heartbeat threshold format 'x'/);
  assert.throws(() => agent("TCPKeepAliveCount=128"), /from 0 to 127/);
});

Deno.test("a time is never negative, nor too long for a timer", () => {
  assert.equal(agent("HeartbeatInterval=-1").config.heartbeatInterval, 0);
  assert.equal(agent("HeartbeatInterval=99999999999").config.heartbeatInterval, 2 ** 31 - 1);
});

Deno.test("a doubtful value warns, and is not fatal", () => {
  const cases = {
    "LogLevel=DEBGU": "'DEBGU' is not known (did you mean DEBUG?); using INFO",
    "LogTarget=file":
      "'file' is not known (expected journald, stderr, stderr-full); using journald",
    "LogIsQuiet=maybe": "'maybe' is neither true nor false; using false",
    "HeartbeatInterval=5": "this is 5 milliseconds; for 5 seconds write 5000",
    "AllowedNodeNames=a b": "'a b' is taken as one node's exact name; separate names with commas",
  };
  for (const [line, cause] of Object.entries(cases)) {
    const { warnings, settings } = controller(line);
    assert.deepEqual(warnings, [`/etc/bluechi/controller.conf:2: ${line.split("=")[0]}: ${cause}`]);
    const { LogLevel, LogTarget, LogIsQuiet } = settings.main.read(COMMON_KEYS);
    assert.deepEqual([LogLevel, LogTarget, LogIsQuiet], ["INFO", "journald", false]);
  }
  assert.equal(controller("UseTCP=flase").config.useTcp, false);
  assert.match(agent("ControllerHost=main:842").warnings[0], /use ControllerPort$/);
});

Deno.test("an address beats --host, and --address beats all", () => {
  const file = "ControllerAddress=unix:path=/file";
  const { config, warnings } = agent(file, { host: "h" });
  assert.equal(config.controllerAddress, "unix:path=/file");
  assert.match(warnings[0], /^--host: .* no effect while ControllerAddress is set/);
  assert.equal(agent(file, { address: "unix:path=/f" }).config.controllerAddress, "unix:path=/f");
});

Deno.test("no slip in a TLS setting leaves a daemon running in plain text", () => {
  const node = "AllowedNodeNames=a\n[node a]\n";
  const cases: [string, RegExp][] = [
    ["TLSCertFile=/c", /:2: TLSCertFile: TLS also needs TLSKeyFile and TLSCAFile$/],
    [TLS.replace("/k", "k.pem"), /:3: TLSKeyFile: Invalid path 'k.pem'/],
    ["TLSPort=843", /TLSPort: needs TLSCertFile/],
    [`${TLS}TLSPort=842`, /must differ from ControllerPort/],
    [`${node}RequireTLS=true`, /:4: RequireTLS: needs TLSCertFile/],
    [`${TLS}${node}RequireTLS=ture`, /Invalid value 'ture': expected true or false/],
    [`${TLS}${node}RequireTSL=true`, /did you mean RequireTLS\?/],
    [`${TLS}${node}RequiresTLS=true`, /did you mean RequireTLS\?/],
    [`${TLS}RequireTLS=true`, /it belongs in \[node NAME\]/],
    [`${TLS}${node}[node A]\nRequireTLS=true`, /'A' is not an allowed node/],
    [TLS.replaceAll("TLS", "SSL"), /did you mean TLSCertFile\?/],
    [`[bluechi-controler]\n${TLS}`, /:3: .* does not read the section/],
  ];
  for (const [lines, message] of cases) {
    assert.throws(() => controller(lines), { name: "UserError", message }, lines);
  }
  assert.throws(() => loadAgent(TLS), /must follow a section header/);
  assert.throws(() => agent("TLSServerName=main"), /TLSServerName: needs TLSCertFile/);
});

Deno.test("the output of --check names origins, and reads back as the same settings", () => {
  const { config, settings } = controller(
    `${TLS}AllowedNodeNames=a, b\n[node a]\nAllowDependenciesOn=b\n[node "c #1"]\nAllowed=1`,
  );
  const text = describe(CONTROLLER, settings).join("\n");
  assert.match(text, /^AllowedNodeNames=a,b +# \/.*\/controller\.conf:5$/m);
  assert.match(text, /^UseTCP=true +# default$/m);
  const again = loadController(text);
  assert.deepEqual([again.config, again.warnings], [config, []]);
});

Deno.test("the manual has a row for every key", () => {
  const manual = Deno.readTextFileSync(
    new URL("../../docs/reference/configuration.md", import.meta.url),
  );
  const rows = new Set([...manual.matchAll(/^\| `(\w+)` /gm)].map(([, key]) => key));
  const keys = Object.values(SECTIONS).flatMap(Object.keys);
  assert.deepEqual(keys.filter((key) => !rows.has(key)), []);
});
