import assert from "node:assert/strict";
import { sha256 } from "../enrolment/token.ts";
import { addInvitation, withdrawInvitation } from "./invitations.ts";
import { nodesConfig } from "./nodes_config.ts";
import { mergeNodes, newState, recordOf, retire } from "./state.ts";

const TERMS = { expires: 1, groups: [], isAllowed: false };

function joined(name: string) {
  const state = newState(1000);
  Object.assign(recordOf(state, name), { allowed: true, key: "new", previousKey: "old" });
  return state;
}

Deno.test("addInvitation() replaces an earlier one, and keeps only a hash of the secret", () => {
  const state = newState(1000);
  addInvitation(state, "a", { ...TERMS, groups: ["web"] });
  const secret = addInvitation(state, "a", TERMS);
  const { created } = state.invitations[0];
  assert.deepEqual(state.invitations, [{
    name: "a",
    sha256: sha256(secret).toHex(),
    expires: 1,
    created,
  }]);
  assert.match(
    nodesConfig(state, true),
    /\[node a\]\nAllowed=true\nGroups=web\nRequireTLS=true\n$/,
  );
});

Deno.test("withdrawInvitation() removes a new name, but not a node that links in plain text", () => {
  const state = newState(1000);
  addInvitation(state, "new", TERMS);
  addInvitation(state, "plain", { ...TERMS, isAllowed: true });
  for (const name of ["new", "plain"]) withdrawInvitation(state, name);
  assert.deepEqual(state.nodes.map(({ allowed, requiresTls }) => [allowed, requiresTls]), [[
    false,
    true,
  ], [true, false]]);
  assert.throws(() => withdrawInvitation(state, "new"), /No invitation for 'new' is pending/);
});

Deno.test("retire() forbids a node's keys, its invitations, and its addresses as a standby", () => {
  const state = joined("a");
  addInvitation(state, "a", TERMS);
  state.standbys.push({ name: "a", addresses: ["192.0.2.2"] });
  retire(state, "a");
  assert.deepEqual(
    [state.evictedKeys, state.invitations, state.standbys, state.retiredAddresses],
    [["new", "old"], [], [], ["192.0.2.2"]],
  );
  const { generation } = recordOf(state, "a");
  retire(state, "a");
  assert.ok(recordOf(state, "a").generation > generation && generation > 0);
});

Deno.test("mergeNodes() lets an eviction win, on whichever side it was made", () => {
  for (const winsTies of [true, false]) {
    const [knows, lags] = [joined("a"), joined("a")];
    retire(knows, "a");
    mergeNodes(knows, structuredClone(lags.nodes), winsTies);
    mergeNodes(lags, knows.nodes, winsTies);
    assert.deepEqual([knows, lags].map((it) => recordOf(it, "a").allowed), [false, false]);
    // Only the first controller issues certificates, so only it needs the keys.
    assert.deepEqual(lags.evictedKeys, winsTies ? [] : ["new", "old"]);
  }
});

Deno.test("mergeNodes() refuses a name that would be a line of config", () => {
  const record = { name: "a]\nAllowed=true", generation: 0 };
  assert.throws(() => mergeNodes(newState(1000), [record], true), /malformed/);
});
