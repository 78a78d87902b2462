import assert from "node:assert/strict";
import { helperArgv } from "../helper/invocation.ts";
import { helperDeed } from "./audit_helper.ts";

Deno.test("helperDeed() says the same of both versions", () => {
  for (const version of ["1", "2"]) {
    const argv = helperArgv({
      version,
      name: "deploy",
      isDryRun: true,
      settings: { dryRun: true },
    });
    assert.equal(helperDeed(argv, ["/a", "/b c"]), 'deploy /a "/b c", as a dry run');
  }
});

Deno.test("helperDeed() counts the paths that it leaves out, and knows no other program", () => {
  const argv = helperArgv({ version: "2", name: "deploy", isDryRun: false });
  assert.equal(helperDeed(argv, ["/a", "/b", "/c", "/d"]), "deploy /a /b /c and 1 more");
  assert.equal(
    helperDeed(argv, ["/a", "/b", "/c", "/d", "and 7 more"]),
    "deploy /a /b /c and 8 more",
  );
  assert.equal(helperDeed(["/tmp/bluechi", ...argv.slice(1)], []), undefined);
  assert.equal(helperDeed(argv.with(3, "constructor"), []), undefined);
});
