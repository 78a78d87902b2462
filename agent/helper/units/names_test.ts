import assert from "node:assert/strict";
import { unitsNamedBy } from "./names.ts";

Deno.test("unitsNamedBy() knows unit files, drop-ins, links and Quadlet's files", () => {
  const cases = {
    "/etc/systemd/system/a.service": "a.service",
    "/usr/lib/systemd/system/a@.service.d/x.conf": "a@.service",
    "/etc/systemd/system/multi-user.target.wants/b@1.service": "b@1.service",
    "/etc/containers/systemd/sub/web.container": "web.service",
    "/etc/containers/systemd/cell.pod.d/x.conf": "cell-pod.service",
    "/etc/systemd/system/service.d/x.conf": undefined,
    "/etc/systemd/system/web-.service.d/x.conf": undefined,
    "/etc/systemd/user/a.service": undefined,
    "/etc/systemd/system/*.service": undefined,
  };
  for (const [path, unit] of Object.entries(cases)) {
    assert.equal(unitsNamedBy([path])[0], unit, path);
  }
});
