import assert from "node:assert/strict";
import { mustRun } from "../../tests/support/cluster/process.ts";
import { groupIdOf, groupIdsOfUser } from "./accounts.ts";

Deno.test("groupIdOf() and groupIdsOfUser() agree with getent and id", async () => {
  for (const line of (await mustRun(["getent", "group"])).trim().split("\n")) {
    const [name, , gid] = line.split(":");
    assert.equal(await groupIdOf(name), Number(gid), name);
  }
  for (const user of ["root", "nobody"]) {
    const uid = Number(await mustRun(["id", "-u", user]));
    assert.equal((await groupIdsOfUser(uid)).join(" "), (await mustRun(["id", "-G", user])).trim());
  }
  assert.equal(await groupIdOf("no such group"), undefined);
  assert.deepEqual(await groupIdsOfUser(3_999_999_999), []);
});
