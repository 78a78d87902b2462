import assert from "node:assert/strict";
import { checkCertificates } from "../../../shared/link/tls/check.ts";
import { BINARY, mustRun, run } from "../../support/cluster/mod.ts";
import { TlsDirectory } from "../../support/security/tls_files.ts";

Deno.test("bluechi cert", async (t) => {
  using directory = new TlsDirectory();
  const cwd = directory.path;
  const options = { cwd, env: { XDG_CACHE_HOME: cwd } };
  const cert = (...args: string[]) => run([BINARY, "cert", ...args], options);
  const json = async (...args: string[]) => JSON.parse((await cert(...args, "--json")).stdout);
  const fingerprint = () => mustRun(["sh", "-c", "find bluechi-ca -type f | xargs cksum"], { cwd });
  async function assertFails(args: string[], complaint: RegExp) {
    const { code, stderr } = await cert(...args);
    assert.equal(code, 1);
    assert.match(stderr, complaint);
  }

  await t.step("issue needs a CA", () => assertFails(["issue", "a"], /run 'bluechi cert init'/));

  await t.step("makes files that openssl and the daemons accept, with private keys", async () => {
    const ca = await json("init", "--days", "100");
    const [controller] = await json("issue", "--controller", "main", "10.0.0.1", "fd00::1");
    const nodes = await json("issue", "web_1", "pümpe", "#a=b");
    for (const { names, files, expires } of [controller, ...nodes]) {
      const [certFile, keyFile, caFile] = files.map((path) => `${cwd}/${path}`);
      const isNode = names.length === 1;
      const purpose = ["-purpose", isNode ? "sslclient" : "sslserver"];
      await mustRun(["openssl", "verify", "-x509_strict", ...purpose, "-CAfile", caFile, certFile]);
      const check = checkCertificates({ certFile, keyFile, caFile }, isNode ? names[0] : undefined);
      assert.deepEqual(check.concerns, []);
      assert.ok(check.summary.startsWith(`for ${names.join(", ")},`), check.summary);
      assert.equal(expires, ca.expires);
    }
    const modes = await mustRun(["find", "bluechi-ca", "-name", "*.key", "-printf", "%m "], {
      cwd,
    });
    assert.equal(modes, "600 ".repeat(5));
  });

  await t.step("prints the lines for the config", async () => {
    const { stdout } = await cert("issue", "pump");
    const config = await Deno.readTextFile(`${cwd}/bluechi-ca/node-pump/agent.conf.d/50-tls.conf`);
    assert.match(config, /^\[bluechi-agent]\nTLSCertFile=.*\nTLSKeyFile=.*\nTLSCAFile=.*\n$/);
    assert.ok(stdout.endsWith(config));
  });

  await t.step("overwrites nothing, and writes nothing on bad input", async () => {
    const before = await fingerprint();
    await assertFails(["init"], /ca.key exists, and nothing is overwritten/);
    await assertFails(["issue", "fresh", "pump"], /exists.*--out/);
    await assertFails(["issue", "fresh", "../up"], /cannot be a node's name/);
    await assertFails(["issue", "--controller", "a b"], /neither a host name nor/);
    await assertFails(["issue", "--days", "0", "fresh"], /from 1 to/);
    assert.equal(await fingerprint(), before);
  });
});
