// The parsers of what an administrator writes.
import assert from "node:assert/strict";
import { AGENT } from "../../shared/config/agent.ts";
import { applyFile } from "../../shared/config/apply_file.ts";
import type { CommonConfig } from "../../shared/config/common.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import type { Role } from "../../shared/config/role.ts";
import { Settings } from "../../shared/config/settings.ts";
import {
  AddressError,
  parseAddress,
  splitAddresses,
} from "../../shared/dbus/connection/address.ts";
import { UserError } from "../../shared/text/errors.ts";
import { type Target, unlessRefused, utf8 } from "./target.ts";

const NUMBERS = ["0", "-1", "65535", "65536", "1e3", "0x10", "4294967296", "NaN"];

const isPort = (port: unknown): boolean =>
  Number.isInteger(port) && Number(port) >= 1 && Number(port) <= 65535;

export const address: Target = {
  inputs: utf8(
    "tcp:host=10.0.0.1,port=842",
    "tcp:host=%3a%3a1,port=1,family=ipv6;unix:path=/run/a%20b",
    "unix:abstract=name,guid=00ff",
  ),
  words: utf8(...",;:=%", "%00", "%ff", "tcp:", "unix:", "path=", "host=", "port=", ...NUMBERS),
  check(input): boolean {
    const text = new TextDecoder().decode(input);
    const all = unlessRefused(AddressError, () => splitAddresses(text).map(parseAddress));
    for (const it of all ?? []) {
      if (it.transport === "tcp") assert.ok(it.host !== "" && isPort(it.port));
      else assert.ok(it.path !== "" && it.path.length <= 108 && !it.path.includes("\0", 1));
    }
    return all !== undefined;
  },
};

function configuration(role: Role<CommonConfig>, inputs: string[]): Target {
  const keys = Object.keys({ ...role.keys, ...role.nodeKeys }).map((key) => `\n${key}=`);
  const syntax = [
    ..."[]=:#;,\"'\\\n\r\t \ufeff",
    "\\\n",
    "\n ",
    "\n[node ",
    "__proto__",
    "constructor",
  ];
  return {
    inputs: utf8(...inputs),
    words: utf8(...keys, ...syntax, ...NUMBERS, "true", "off"),
    check(bytes): boolean {
      const settings = new Settings();
      try {
        applyFile(settings, role, { path: "fuzz.conf", bytes, age: 0 });
        const { controllerPort } = role.build(settings, "host");
        assert.ok(controllerPort === 0 || isPort(controllerPort));
        return true;
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        assert.match(error.message, /fuzz\.conf(:|' on line )\d+/);
        return false;
      }
    },
  };
}

const TLS = "TLSCertFile=/a.crt\nTLSKeyFile=/a.key\nTLSCAFile=/ca.crt\n";

export const controllerConfig = configuration(CONTROLLER, [
  "[bluechi-controller]\nControllerPort=842\nAllowedNodeNames=a,\n  b, \\\nc # all\nLogLevel=INFO\n",
  `[bluechi-controller]\n${TLS}TLSPort=843\n[node a]\nAllowed=true\nRequireTLS=yes\n`,
  '[hirte]\r\nManagerPort: "2020"\r\n[node "b"]\r\nAllowed=1\r\nAllowDependenciesOn=b\r\n',
]);

export const agentConfig = configuration(AGENT, [
  "[bluechi-agent]\nNodeName=pump\nControllerHost=10.0.0.1,\n [::1]\nHeartbeatInterval=2000\n",
  `[bluechi-agent]\n${TLS}ControllerAddress=tcp:host=a,port=1 ;\n unix:path=/b ; why\n`,
  "; old\n[hirte-agent]\nManagerHost='main'\nLogTarget=stderr\nTCPKeepAliveTime=1\n",
]);
