import assert from "node:assert/strict";
import { objectionTo } from "./admission.ts";

const node = {
  name: "pump",
  allowDependenciesOn: new Set<string>(),
  requiredSelinuxContext: "plant_agent_t",
  requireTls: false,
  groups: [],
  certificateGeneration: 0,
};

function objectionToLabel(selinuxLabel?: string): string | undefined {
  return objectionTo({ ip: "", selinuxLabel }, node);
}

Deno.test("objectionTo() admits the required SELinux type, whatever the rest of the label", () => {
  assert.equal(objectionToLabel("system_u:system_r:plant_agent_t:s0"), undefined);
  assert.equal(objectionToLabel("user_u:user_r:plant_agent_t:s0-s0:c0.c1023"), undefined);
});

Deno.test("objectionTo() refuses another type, also with the right one in another field", () => {
  assert.match(objectionToLabel("system_u:system_r:plant_agent_t2:s0")!, /is plant_agent_t2/);
  assert.match(objectionToLabel("plant_agent_t:plant_agent_t:init_t:s0")!, /type is init_t/);
});

Deno.test("objectionTo() refuses a missing label, or one that is not SELinux's", () => {
  for (const label of [undefined, "", "unconfined", "plant_agent_t"]) {
    assert.match(objectionToLabel(label)!, /no SELinux label could be read/);
  }
});

Deno.test("objectionTo() asks for no label where none is required", () => {
  assert.equal(
    objectionTo({ ip: "::1" }, { ...node, requiredSelinuxContext: undefined }),
    undefined,
  );
});
