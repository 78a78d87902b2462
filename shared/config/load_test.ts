import assert from "node:assert/strict";
import { loadAgent, loadController } from "./_test_util.ts";
import { COMMON_KEYS } from "./keys.ts";

const AGENT = "/etc/bluechi/agent.conf";
const CONTROLLER = "/etc/bluechi/controller.conf";
const agent = (lines: string) => `[bluechi-agent]\n${lines}\n`;
const controller = (lines: string) => `[bluechi-controller]\n${lines}\n`;

Deno.test("each layer overrides those before it", () => {
  const paths = [
    "/usr/share/bluechi-agent/config/agent.conf",
    AGENT,
    `${AGENT}.d/10.conf`,
    `${AGENT}.d/9.conf`,
    `${AGENT}.d/Z.conf`,
    `${AGENT}.d/a.conf`,
  ];
  const files: Record<string, string> = {
    [`${AGENT}.d/z.conf.bak`]: "not read",
    [`${AGENT}.d/z.conf/inside`]: "not read",
  };
  for (const path of paths) {
    files[path] = agent(`NodeName=${path}`);
    assert.equal(loadAgent(files).config.nodeName, path);
  }
  files["/extra"] = agent("NodeName=extra");
  assert.equal(loadAgent(files, { flags: { config: "/extra" } }).config.nodeName, "extra");
  assert.equal(loadAgent(files, { flags: { config: "/extra", name: "f" } }).config.nodeName, "f");
});

Deno.test("the environment overrides /etc, and the -c file overrides the environment", () => {
  const files = { [AGENT]: agent("LogLevel=WARN"), "/extra": agent("LogLevel=ERROR") };
  const level = (BC_LOG_LEVEL: string, flags = {}) =>
    loadAgent(files, { variables: { BC_LOG_LEVEL }, flags }).settings.main.read(COMMON_KEYS)
      .LogLevel;
  assert.equal(level(""), "WARN");
  assert.equal(level("debug"), "DEBUG");
  assert.equal(level("debug", { config: "/extra" }), "ERROR");
});

Deno.test("a later file replaces a list", () => {
  const { config } = loadController({
    [CONTROLLER]: controller("AllowedNodeNames=a,b"),
    [`${CONTROLLER}.d/1.conf`]: controller("AllowedNodeNames=c\nAllowedNodeNames=d"),
  });
  assert.deepEqual(config.nodes.map(({ name }) => name), ["c", "d"]);
});

Deno.test("an empty value restores the default", () => {
  const { config } = loadController({
    [CONTROLLER]: controller("ControllerPort=1\nUseTCP=no"),
    [`${CONTROLLER}.d/1.conf`]: controller(
      "ControllerPort=\nUseTCP=\nAllowedNodeNames=a\nAllowedNodeNames=\nAllowedNodeNames=b",
    ),
  });
  assert.deepEqual([config.controllerPort, config.useTcp], [842, true]);
  assert.deepEqual(config.nodes.map(({ name }) => name), ["b"]);
});

Deno.test("a broken drop-in is fatal wherever it comes", () => {
  const files = { [`${AGENT}.d/1.conf`]: agent("oops"), [`${AGENT}.d/2.conf`]: agent("") };
  assert.throws(() => loadAgent(files), /'\/etc\/bluechi\/agent\.conf\.d\/1\.conf' on line 2/);
});

Deno.test("a -c file that cannot be read is fatal", () => {
  assert.throws(() => loadAgent({}, { flags: { config: "/none" } }), {
    message: "Error loading configuration file '/none', error code 'No such file or directory'.",
  });
  assert.throws(() => loadAgent("", { flags: { config: "/etc" } }), /'Is a directory'/);
});

Deno.test("a bad value that is overridden does no harm", () => {
  const { config } = loadAgent(agent("ControllerPort=http"), { flags: { port: "80" } });
  assert.equal(config.controllerPort, 80);
});

Deno.test("Hirte's files, sections, keys and variables are read, with one notice each", () => {
  const { config, settings, notices, warnings } = loadAgent({
    "/etc/hirte/agent.conf": "[hirte-agent]\nManagerHost=old\nManagerPort=1",
    "/etc/hirte/agent.conf.d/1.conf": "[hirte-agent]\nmanagerport=2020",
  }, { variables: { HIRTE_LOG_LEVEL: "DEBUG" } });
  assert.deepEqual([config.controllerHosts, config.controllerPort], [["old"], 2020]);
  assert.equal(settings.main.read(COMMON_KEYS).LogLevel, "DEBUG");
  assert.deepEqual(warnings, []);
  assert.deepEqual(notices, [
    "/etc/hirte/agent.conf:1: [hirte-agent] is an older spelling of [bluechi-agent]",
    "/etc/hirte/agent.conf:2: ManagerHost is an older spelling of ControllerHost",
    "/etc/hirte/agent.conf:3: ManagerPort is an older spelling of ControllerPort",
    `/etc/hirte/agent.conf: /etc/hirte/agent.conf is an older spelling of ${AGENT}`,
    "environment: HIRTE_LOG_LEVEL is an older spelling of BC_LOG_LEVEL",
  ]);
});

Deno.test("each generation of the controller's files overrides the one before", () => {
  const files: Record<string, string> = {};
  const generations = [
    ["/usr/share/bluechi/config/controller.conf", controller("ControllerPort=1")],
    ["/etc/hirte/hirte.conf", "[hirte]\nManagerPort=2"],
    ["/etc/bluechi/bluechi.conf.d/1.conf", "[bluechi]\nManagerPort=3"],
    [CONTROLLER, controller("ManagerPort=4")],
  ];
  for (const [index, [path, text]] of generations.entries()) {
    files[path] = text;
    assert.equal(loadController(files).config.controllerPort, index + 1);
  }
});

Deno.test("today's spelling wins, even over an older one that comes later", () => {
  const { config } = loadAgent({
    [AGENT]: agent("ControllerHost=new\nControllerPort=1\nManagerPort=2\nNodeName=new"),
    [`${AGENT}.d/1.conf`]: agent("ManagerAddress=tcp:host=old,port=2\n[hirte-agent]\nNodeName=old"),
  });
  const { controllerHosts, controllerPort, controllerAddress, nodeName } = config;
  assert.deepEqual(
    [controllerHosts, controllerPort, controllerAddress, nodeName],
    [["new"], 1, undefined, "new"],
  );
});

Deno.test("what is ignored is named, with its line and the likely fix", () => {
  const cases = {
    "NodeName=a": "1: keys must follow a section header such as [bluechi-agent]",
    "[bluechi-agnet]\nNodeName=a":
      "1: bluechi-agent does not read the section [bluechi-agnet]; did you mean [bluechi-agent]?",
    [agent("ControlerHost=a")]: "2: unknown key 'ControlerHost'; did you mean ControllerHost?",
    [agent("ReconnectInterval=5")]: "2: unknown key 'ReconnectInterval'",
    [agent("constructor=5")]: "2: unknown key 'constructor'",
    [agent("UseTCP=1")]: "2: UseTCP has no effect here; it belongs in [bluechi-controller]",
  };
  for (const [file, warning] of Object.entries(cases)) {
    assert.deepEqual(loadAgent(file).warnings, [`${AGENT}:${warning}`]);
  }
  assert.match(loadController("[Nodes a]\nAllowed=1").warnings[0], /did you mean \[node NAME\]/);
});

Deno.test("warnings are bounded", () => {
  const { warnings } = loadAgent(agent("Nonsense=1\n".repeat(1000)));
  assert.deepEqual([warnings.length, warnings.at(-1)], [51, "... and 950 more warnings"]);
});
