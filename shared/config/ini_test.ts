import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { loadAgent, loadController } from "./_test_util.ts";

const CLEAN = `[bluechi-controller]
ControllerPort=2020
AllowedNodeNames=Pump,valve,tank
UseTCP=false
BroadcastManagerSignals=true

[node Pump]
AllowDependenciesOn=valve,tank
`;

const LIST = "Pump,valve,tank";
const utf16 = (text: string) => new Uint8Array(Buffer.from(text, "utf16le"));
const utf16be = (text: string) => new Uint8Array(Buffer.from(text, "utf16le").swap16());
const latin1 = (text: string) => new Uint8Array(Buffer.from(text, "latin1"));

const AS_PEOPLE_WRITE_IT = {
  "a BOM": `\ufeff${CLEAN}`,
  "a BOM where two files were joined": CLEAN.replace("[node", "\ufeff[node"),
  "CRLF": CLEAN.replaceAll("\n", "\r\n"),
  "CR alone": CLEAN.replaceAll("\n", "\r"),
  "no last newline": CLEAN.trimEnd(),
  "UTF-16LE": utf16(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`),
  "UTF-16BE": utf16be(`\ufeff${CLEAN}`),
  "UTF-16LE without a BOM": utf16(CLEAN),
  "UTF-16BE without a BOM": utf16be(CLEAN),
  "Latin-1 in comments": latin1(`# Größe\n${CLEAN.replace("2020", "2020 # größer")}`),
  "lower-case keys": CLEAN.replace(/^\w+=/gm, (key) => key.toLowerCase()),
  "upper-case sections": CLEAN.replace(/\[[a-z-]+/g, (name) => name.toUpperCase()),
  "upper-case values": CLEAN.replace("false", "FALSE").replace("true", "Yes"),
  "1 and 0": CLEAN.replace("false", "0").replace("true", "1"),
  "spaces in headers": CLEAN.replace("[node Pump]", "[ node  Pump ]"),
  "a quoted node": CLEAN.replace("[node Pump]", '[node "Pump"]'),
  "spaces round the sign": CLEAN.replaceAll("=", " \t= "),
  "no-break spaces": CLEAN.replaceAll("=", "\u00a0=\u00a0"),
  "colons": CLEAN.replaceAll("=", ": "),
  "spaces round items": CLEAN.replaceAll(",", " , "),
  "stray commas": CLEAN.replace(LIST, ",Pump,,valve,tank,"),
  "a name twice": CLEAN.replace(LIST, `${LIST},Pump`),
  "double quotes": CLEAN.replace(/=(.*)/g, '="$1"'),
  "single quotes": CLEAN.replace(/=(.*)/g, "='$1'"),
  "curly quotes": CLEAN.replace(/=(.*)/g, "=“$1”"),
  "quoted items": CLEAN.replace(LIST, `"Pump", "valve", 'tank'`),
  "# after everything": CLEAN.replace(/(.)\n/g, "$1  # it's a note\n"),
  "; after everything": CLEAN.replace(/(.)\n/g, "$1\t; a=b\n"),
  "a comment after quotes": CLEAN.replace(/=(.*)/g, '="$1" # "note"'),
  "indented keys": CLEAN.replace(/^(?=\w)/gm, "    "),
  "all of it indented": CLEAN.replace(/^/gm, "\t"),
  "one key indented": CLEAN.replace("UseTCP", "  UseTCP"),
  "indented continuation": CLEAN.replace(LIST, "\n  Pump,\n\n  # spare\n  valve, ; x\n\ttank"),
  "leading commas": CLEAN.replace(LIST, "Pump\n  ,valve\n  ,tank"),
  "backslash continuation": CLEAN.replace(LIST, "Pump,\\\nvalve, \\\n# spare\n    tank"),
  "quotes over several lines": CLEAN.replace(LIST, '"Pump,\\\nvalve,\\\ntank"'),
  "a dangling backslash": CLEAN.replace(LIST, `${LIST},\\`),
  "a list in several keys": CLEAN.replace(LIST, "Pump\nAllowedNodeNames=valve,tank"),
  "a scalar twice": CLEAN.replace("2020", "1\nControllerPort=+2020"),
  "the agent's section too": `${CLEAN}[bluechi-agent]\nNodeName=Pump\nControllerPort=9\n`,
};

Deno.test("a clean file is read as written", () => {
  const { controllerPort, useTcp, broadcastManagerSignals, nodes } = loadController(CLEAN).config;
  assert.deepEqual([controllerPort, useTcp, broadcastManagerSignals], [2020, false, true]);
  assert.deepEqual(nodes.map(({ name }) => name), ["Pump", "valve", "tank"]);
  assert.deepEqual(nodes[0].allowDependenciesOn, new Set(["valve", "tank"]));
});

for (const [habit, content] of Object.entries(AS_PEOPLE_WRITE_IT)) {
  Deno.test(`a file with ${habit} means the same as a clean one`, () => {
    assert.notEqual(content, CLEAN);
    const { config, warnings } = loadController(content);
    assert.deepEqual(config, loadController(CLEAN).config);
    assert.deepEqual(warnings, []);
  });
}

Deno.test("a line holds 5,000 names, and an error after it has the right line", () => {
  const names = Array.from({ length: 5000 }, (_, index) => `node-${index}`);
  const file = `[bluechi-controller]\nAllowedNodeNames=${names.join(", ")}\n`;
  assert.deepEqual(loadController(file).config.nodes.map(({ name }) => name), names);
  assert.throws(() => loadController(`${file}oops\n`), /on line 3: /);
});

Deno.test("a node's name in a header is not cut short", () => {
  const name = "n".repeat(300);
  assert.equal(loadController(`[node ${name}]\nAllowed=true`).config.nodes[0].name, name);
});

Deno.test("a syntax error names the file, the line and the cause", () => {
  const causes = [
    ["[bluechi-agent]\n\nNodeName a", "3: expected Key=value or [section], but found 'NodeName a'"],
    ["[bluechi-agent]\na # b=c", "2: expected Key=value or [section], but found 'a # b=c'"],
    ["[bluechi-agent", "1: the section header '[bluechi-agent' has no closing ']'"],
    [latin1("[bluechi-agent]\nNodeName=kühl"), "2: this is not UTF-8 text; save the file as UTF-8"],
  ] as const;
  for (const [file, cause] of causes) {
    assert.throws(() => loadAgent(file), {
      name: "UserError",
      message: `Error parsing configuration file '/etc/bluechi/agent.conf' on line ${cause}`,
    });
  }
});

Deno.test("# and ; are data inside quotes, or without a space before them", () => {
  const nameOf = (value: string) => loadAgent(`[bluechi-agent]\nNodeName=${value}`).config.nodeName;
  assert.equal(nameOf("a#1;2"), "a#1;2");
  assert.equal(nameOf('"a #1 ;2" # note'), "a #1 ;2");
  assert.equal(nameOf(" # none yet"), "this-host");
});

Deno.test("a ; between addresses is no comment, with or without spaces", () => {
  const [a, b] = ["tcp:host=a,port=842", "unix:path=/run/b"];
  const spellings = [
    `${a};${b}`,
    `${a} ; ${b} ; the spare: b`,
    `${a} ;${b}; # note`,
    `${a} ;\n  ${b}`,
    `${a} ; \\\n${b}`,
    `"${a} ; ${b}"`,
    `tcp:host=a,\n  port=842;${b}`,
    `tcp:host=a, port=842;${b}`,
  ];
  for (const value of spellings) {
    const { config, warnings } = loadAgent(
      `[bluechi-agent]\nControllerAddress=${value}\n  NodeName=x`,
    );
    assert.deepEqual([config.controllerAddress, config.nodeName, warnings], [`${a};${b}`, "x", []]);
  }
});

Deno.test("IPv6 hosts continue a line like any others", () => {
  const file = "[bluechi-agent]\nControllerHost=main,\n  fd00::1,\n  [fd00::2],\n  ::1";
  assert.deepEqual(loadAgent(file).config.controllerHosts, ["main", "fd00::1", "fd00::2", "::1"]);
});

Deno.test("names that run together across lines are joined, with a warning", () => {
  const { config, warnings } = loadController("[bluechi-controller]\nAllowedNodeNames=a,b\n  c");
  assert.deepEqual(config.nodes.map(({ name }) => name), ["a", "bc"]);
  assert.match(warnings.join(), /controller\.conf:3: .* is a comma missing\?$/);
});

Deno.test("an indented key that is misspelt does not become part of the value above", () => {
  const { config, warnings } = loadAgent("[bluechi-agent]\n ControllerHost=main\n NodeNmae=pump");
  assert.deepEqual(config.controllerHosts, ["main"]);
  assert.match(warnings.join(), /:3: unknown key 'NodeNmae'; did you mean NodeName\?$/);
});
