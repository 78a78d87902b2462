import assert from "node:assert/strict";
import { AGENT_KEYS, CONTROLLER_KEYS, NODE_KEYS } from "../shared/config/keys.ts";
import { START_UP_WATCHDOG_MS } from "../shared/os/service_manager.ts";
import { filesUnder } from "./build/tools.ts";

const ROOT = `${import.meta.dirname}/root`;

/** Scripts fill in these lines with sed, so they read as in BlueChi 1.2.2, whatever our default. */
const AS_SCRIPTS_EXPECT = { ControllerHost: "", ControllerHeartbeatThreshold: "0" };

Deno.test("no key appears twice in a unit, which INI libraries would refuse", () => {
  const units = filesUnder(ROOT).filter((path) => path.startsWith("usr/lib/systemd/"));
  assert.ok(units.length > 0);
  for (const path of units) {
    const keys = Deno.readTextFileSync(`${ROOT}/${path}`).match(/^\w+(?==)/gm);
    assert.deepEqual(keys, [...new Set(keys)], path);
  }
});

Deno.test("the default configs set nothing, and show every key with its real default", () => {
  const tables = {
    "usr/share/bluechi/config/controller.conf": { ...CONTROLLER_KEYS, ...NODE_KEYS },
    "usr/share/bluechi-agent/config/agent.conf": AGENT_KEYS,
  };
  for (const [path, table] of Object.entries(tables)) {
    const text = Deno.readTextFileSync(`${ROOT}/${path}`);
    assert.doesNotMatch(text, /^\w/m);
    const shown = [...text.matchAll(/^#(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]);
    const real = Object.entries(table).map(([name, key]) => [name, String(key.default ?? "")]);
    const scripted = Object.entries(AS_SCRIPTS_EXPECT).filter(([name]) => name in table);
    assert.deepEqual(Object.fromEntries(shown), Object.fromEntries([...real, ...scripted]), path);
  }
});

Deno.test("the daemons know the units' WatchdogSec", () => {
  const units = filesUnder(ROOT).filter((path) =>
    /bluechi-(agent|controller)\.service$/.test(path)
  );
  const settings = units.map((path) =>
    Deno.readTextFileSync(`${ROOT}/${path}`).match(/^WatchdogSec=.*/m)?.[0]
  );
  assert.deepEqual(settings, Array(4).fill(`WatchdogSec=${START_UP_WATCHDOG_MS / 60_000}min`));
});
