import assert from "node:assert/strict";
import { checkSettings } from "./schema.ts";

const DEPLOY = { by: "ada@main", settle: 0, confirmWithin: 1, source: "/t", restart: [] };

function check(settings, invocation = {}) {
  return checkSettings({ version: "2", name: "deploy", isDryRun: false, ...invocation }, settings);
}

Deno.test("checkSettings() refuses an unknown field by its name, in every version", () => {
  for (const version of ["1", "2"]) {
    assert.deepEqual(check(DEPLOY, { version }), DEPLOY);
    assert.throws(
      () => check({ ...DEPLOY, safeguard: true }, { version }),
      /does not know the setting 'safeguard': upgrade it$/,
    );
  }
});

Deno.test("checkSettings() names a bad or missing field, and never its value", () => {
  for (
    const [field, value] of [["check", ["hunter2"]], ["settle", -1], ["by", undefined], [
      "source",
      "a\0b",
    ]]
  ) {
    assert.throws(() => check({ ...DEPLOY, [field]: value }), {
      message: `the request has no valid '${field}'`,
    });
  }
  assert.throws(() => check(undefined), /no valid settings/);
  assert.throws(
    () => check({ path: "/srv", name: "../x" }, { name: "receive" }),
    /no valid 'name'/,
  );
});

Deno.test("checkSettings() lets no real change pass for a dry run in the audit", () => {
  assert.throws(() => check(DEPLOY, { isDryRun: true }), /disagree/);
  assert.ok(check({ ...DEPLOY, dryRun: true }, { isDryRun: true }).dryRun);
});
