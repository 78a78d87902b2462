import assert from "node:assert/strict";
import { SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { decodeShallow, encodeBody } from "../../shared/dbus/codec/body.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { Systemd, unitObject } from "./systemd.ts";
import { UnitTable } from "./unit_table.ts";

const { args } = Properties.signals.PropertiesChanged;

// The systemd of the test nodes is too old to have such a state.
Deno.test("UnitTable passes on a state that it has never heard of", () => {
  const table = new UnitTable(new Systemd(false));
  const changes: string[] = [];
  table.observers.add({ unitChanged: ({ active, sub }) => changes.push(`${active} ${sub}`) });
  const { path } = unitObject("a.service");
  const state = new Map([["ActiveState", { signature: "s", value: "refreshing" }]]);
  const [, values] = decodeShallow(encodeBody(args.signature, ["", state, []]), args);

  table.onUnitNew("a.service", path);
  table.onPropertiesChanged(path, SystemdUnit.name, values);
  table.onPropertiesChanged(path, SystemdUnit.name, values);
  assert.deepEqual(changes, ["refreshing dead"]);
});
