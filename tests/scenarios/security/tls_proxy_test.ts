// The proxies that people put around BlueChi 1.2.2 go on working, as docs/guides/certificates.md sets them up.
import assert from "node:assert/strict";
import { CHECKOUT, type Node, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { makeCa, makeLeaf } from "../../support/security/openssl.ts";

const MANUAL = await Deno.readTextFile(`${CHECKOUT}/docs/guides/certificates.md`);

/** The manual's example that begins with this comment. */
function example(title: string): string {
  const text = MANUAL.split("```").find((block) => block.includes(`\n# ${title}\n`));
  assert.ok(text, `docs/guides/certificates.md has no example "${title}"`);
  return text.slice(text.indexOf("\n"));
}

Deno.test("TLS proxies", async (t) => {
  const ca = await makeCa();
  const filesOf = async (name: string) => {
    const { cert, key } = await makeLeaf(ca, `DNS:${name}`);
    return { files: { "/etc/fleet/ca.crt": ca.cert, "/etc/fleet/own.pem": cert + key } };
  };
  await using fleet = await startFleet(["pump"], {
    start: false,
    controllerConfig: "UseTCP=false\nUseUDS=false",
    nodes: { main: await filesOf("main"), pump: await filesOf("pump") },
  });
  const [main, pump] = fleet.nodes;

  async function start(node: Node, program: "haproxy" | "stunnel", side: string) {
    await node.writeFile("/etc/fleet/proxy.conf", example(`${program} on ${side}`));
    const command = { haproxy: ["haproxy", "-db", "-f"], stunnel: ["stunnel4"] }[program];
    return node.spawn([...command, "/etc/fleet/proxy.conf"]);
  }
  async function connectAgent(address: string) {
    const config = `[bluechi-agent]\nControllerAddress=${address}\n`;
    await pump.writeFile("/etc/bluechi/agent.conf.d/proxy.conf", config);
    await pump.systemctl("restart", AGENT);
    await fleet.awaitOnline("pump");
    assert.match(await fleet.mustCtl("list-units", "pump"), /bluechi-agent.service/);
  }
  const HAPROXY_SOCKET = "unix:path=/var/lib/haproxy/bluechi.sock";
  await pump.mustRun("mkdir -p /var/lib/haproxy");
  await main.systemctl("start", "bluechi-controller.socket");

  await t.step("HAProxy at both ends activates the controller", async () => {
    await using _server = await start(main, "haproxy", "the controller");
    await using _client = await start(pump, "haproxy", "each node");
    assert.equal(await main.unitProperty(CONTROLLER, "ActiveState"), "inactive");
    await connectAgent(HAPROXY_SOCKET);
  });

  await t.step("stunnel at both ends", async () => {
    await fleet.awaitOffline("pump");
    await using _server = await start(main, "stunnel", "the controller");
    await using _client = await start(pump, "stunnel", "each node");
    await connectAgent("tcp:host=127.0.0.1,port=842");
  });

  await t.step("a node's proxy can talk to the controller's own TLS, again and again", async () => {
    const files = "TLSCertFile=/etc/fleet/own.pem\nTLSKeyFile=/etc/fleet/own.pem";
    await main.writeFile(
      "/etc/bluechi/controller.conf.d/tls.conf",
      `[bluechi-controller]\nUseTCP=true\nControllerPort=8420\nTLSCAFile=/etc/fleet/ca.crt\n${files}`,
    );
    await main.systemctl("restart", CONTROLLER);
    await using _client = await start(pump, "haproxy", "each node");
    await connectAgent(HAPROXY_SOCKET);
    // HAProxy now resumes its session.
    await main.systemctl("reload", CONTROLLER);
    await connectAgent(HAPROXY_SOCKET);
    await main.systemctl("restart", CONTROLLER);
    await fleet.awaitOnline("pump");
    assert.doesNotMatch(await main.journal(CONTROLLER), /Dropped a connection/);
  });
});
