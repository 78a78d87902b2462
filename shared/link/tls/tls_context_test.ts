import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { setImmediate } from "node:timers/promises";
import * as tls from "node:tls";
import { Process } from "../../../tests/support/cluster/mod.ts";
import {
  certify,
  type Identity,
  IS_CA,
  IS_LEAF,
  makeCa,
  makeLeaf,
} from "../../../tests/support/security/openssl.ts";
import { TlsDirectory } from "../../../tests/support/security/tls_files.ts";
import { TlsContext } from "./tls_context.ts";

const SANITIZERS_OFF = { sanitizeOps: false, sanitizeResources: false };

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, [Symbol.dispose]: () => server.close() };
}

function dial(tlsContext, port, serverName) {
  const signal = AbortSignal.timeout(30_000);
  const options = { serverName, onConnected() {}, connecting: signal, signal };
  return tlsContext.dial({ transport: "tcp", host: "127.0.0.1", port }, options);
}

/** A controller's TLS context on a port. `verdict` gives the next peer's names, or why it was refused. */
async function controllerWith(files) {
  const tlsContext = new TlsContext(files, "controller");
  let next = Promise.withResolvers();
  const listener = await listen(createServer(async (socket) => {
    const { resolve } = next;
    await tlsContext.accept(socket).then(async ([stream, { certificate }]) => {
      await stream.write(new TextEncoder().encode("welcome\n")).catch(() => {});
      resolve(`names: ${certificate.names.join("|")}`);
      stream.close();
    }, ({ message }) => resolve(message));
    socket.destroy();
  }));
  const verdict = () => (next = Promise.withResolvers()).promise;
  return { ...listener, verdict };
}

Deno.test("TlsContext.accept()", SANITIZERS_OFF, async (t) => {
  using directory = new TlsDirectory();
  const ca = await makeCa();
  using controller = await controllerWith(directory.write(await makeLeaf(ca, "DNS:main"), ca));
  const verdictOn = (options) => {
    const verdict = controller.verdict();
    const place = { host: "127.0.0.1", port: controller.port, rejectUnauthorized: false };
    tls.connect({ ...place, ...options }).on("error", () => {}).resume();
    return verdict;
  };
  const pump = (issuer, options?) => makeLeaf(issuer, "DNS:pump", options);
  const below = (extensions, days?) => makeCa("middle", { issuer: ca, extensions, days });
  const named = (...extensions) => certify("pump", { issuer: ca, extensions });
  const version1 = await named();

  const cases = {
    "takes DNS names, and not the common name beside them": [
      () => named("subjectAltName=DNS:a,DNS:B"),
      /^names: a\|B$/,
    ],
    "takes the common name where there is no other": [() => named(IS_LEAF), /^names: pump$/],
    "takes no name from one that has only an address": [
      () => named("subjectAltName=IP:10.0.0.1"),
      /^names: $/,
    ],
    "does not read a comma as the start of another name": [
      () => named("subjectAltName=@list", "[list]", "DNS.1=a, DNS:pump"),
      /^names: a, DNS:pump$/,
    ],
    "takes P-384": [() => pump(ca, { key: "ec -pkeyopt ec_paramgen_curve:P-384" }), /^names/],
    "takes Ed25519": [() => pump(ca, { key: "ed25519" }), /^names/],
    "follows an intermediate": [async () => pump(await below([IS_CA])), /^names/],
    "refuses a node as an intermediate": [
      async () => pump(await makeLeaf(ca, "DNS:valve")),
      /is not a CA/,
    ],
    "refuses a stranger with our CA's name": [async () => pump(await makeCa()), /wrong CA/],
    "refuses an expired intermediate": [
      async () => pump(await below([IS_CA], [-9, -2])),
      /comes from the CA 'middle', which expired/,
    ],
    "refuses what breaks a name constraint": [
      async () => pump(await below([IS_CA, "nameConstraints=critical,permitted;DNS:valve"])),
      /name constraint that rules out the name 'pump'/,
    ],
    "refuses a controller's certificate": [
      () => pump(ca, { extensions: ["extendedKeyUsage=serverAuth"] }),
      /is not for a node/,
    ],
    "refuses version 1, whose key the runtime does not check": [
      async () => ({ cert: version1.cert, key: (await pump(ca)).key }),
      /version 1/,
    ],
    "refuses a peer without a certificate": [() => ({}), /sent no certificate/],
    "refuses TLS 1.2": [
      async () => ({ ...await pump(ca), maxVersion: "TLSv1.2" }),
      /does not speak TLS 1.3/,
    ],
  };
  for (const [name, [make, expected]] of Object.entries(cases)) {
    await t.step(name, async () => assert.match(await verdictOn(await make()), expected));
  }

  await t.step("gives a resumed session the verdict that it began with", async () => {
    const constrained = await below([IS_CA, "nameConstraints=critical,permitted;DNS:valve"]);
    for (
      const [issuer, expected] of [
        [constrained, /name constraint that rules out the name 'pump'/],
        [ca, /^names/],
      ]
    ) {
      const { certFile, keyFile } = directory.write(await pump(issuer), ca);
      for (const [flag, kind] of [["-sess_out", "New"], ["-sess_in", "Reused"]]) {
        const verdict = controller.verdict();
        const { stdout } = await new Process([
          ...["openssl", "s_client", "-ign_eof", "-connect", `127.0.0.1:${controller.port}`],
          ...["-cert", certFile, "-cert_chain", certFile, "-key", keyFile, flag, `${keyFile}.s`],
        ]).wait();
        assert.match(stdout, new RegExp(`^${kind}, TLSv1.3`, "m"));
        assert.match(await verdict, expected);
      }
    }
  });
});

Deno.test("TlsContext.dial()", SANITIZERS_OFF, async (t) => {
  using directory = new TlsDirectory();
  const ca = await makeCa();
  const node = await makeLeaf(ca, "DNS:main", { extensions: ["extendedKeyUsage=clientAuth"] });
  const tlsContext = new TlsContext(directory.write(node, ca), "node");
  async function outcomeOf(options, serverName = "main") {
    using server = await listen(tls.createServer(options, (it) => it.on("error", () => {})));
    return await dial(tlsContext, server.port, serverName)
      .then(([stream]) => stream.close() ?? "trusted", ({ message }) => message);
  }

  await t.step("matches names, one-label wildcards and addresses", async () => {
    const identity = await makeLeaf(ca, "DNS:main,DNS:*.example.com,IP:10.0.0.1,IP:fd00::1");
    for (const name of ["MAIN", "main.", "a.example.com", "10.0.0.1", "FD00:0::0001"]) {
      assert.equal(await outcomeOf(identity, name), "trusted", name);
    }
    for (const name of ["mai", "example.com", "a.b.example.com", "10.0.0.11", "fd00::2"]) {
      assert.match(await outcomeOf(identity, name), /wrong name/, name);
    }
  });

  await t.step("takes the common name where there is no other", async () => {
    const identity = await certify("main", { issuer: ca, extensions: [IS_LEAF] });
    assert.equal(await outcomeOf(identity), "trusted");
  });

  await t.step("does not take a node for the controller", async () => {
    assert.match(await outcomeOf(node), /is not for a controller/);
  });

  await t.step("trusts TLSCAFile alone, whatever the runtime trusts", async () => {
    const stranger = await makeCa();
    tls.setDefaultCACertificates([stranger.cert]);
    assert.match(await outcomeOf(await makeLeaf(stranger, "DNS:main")), /wrong CA/);
    assert.match(
      await outcomeOf(await certify("main", { issuer: stranger, extensions: [IS_LEAF] })),
      /wrong CA/,
    );
  });

  await t.step("refuses version 1 and TLS 1.2", async () => {
    assert.match(await outcomeOf(await certify("main", { issuer: ca })), /version 1/);
    const old = { ...await makeLeaf(ca, "DNS:main"), maxVersion: "TLSv1.2" };
    assert.match(await outcomeOf(old), /does not speak TLS 1.3/);
  });
});

/** What both ends say of a link, or "linked". */
async function link(controllerFiles, nodeFiles, serverName = "main") {
  using controller = await controllerWith(controllerFiles);
  const verdict = controller.verdict();
  const refusal = await dial(new TlsContext(nodeFiles, "node"), controller.port, serverName)
    .then(async ([stream]) => (await verdict, stream.close()), ({ message }) => message);
  return refusal ?? (await verdict).replace(/^names: .*/, "linked");
}

Deno.test("what TLSCAFile says of itself counts", SANITIZERS_OFF, async (t) => {
  using directory = new TlsDirectory();
  const root = await makeCa("root");
  const node = await makeLeaf(root, "DNS:pump");
  /** The node trusts `trusted`, and the controller has `identity`. */
  const outcome = (identity, trusted: Identity[], name?) =>
    link(
      directory.write(identity, root),
      directory.write(node, { cert: trusted.map(({ cert }) => cert).join("") }),
      name,
    );

  await t.step("a CA for one site cannot issue another's controller", async () => {
    const constraint = "nameConstraints=critical,permitted;DNS:site-b.example";
    const siteB = await makeCa("site b", { extensions: [IS_CA, constraint] });
    const named = async (name) =>
      outcome(await certify(name, { issuer: siteB, extensions: [IS_LEAF] }), [siteB], name);
    assert.equal(await named("main.site-b.example"), "linked");
    for (const name of ["main.site-a.example", "main", "main.xsite-b.example"]) {
      assert.match(await named(name), /'site b', which has a name constraint that rules out/);
    }
  });

  await t.step("a pinned certificate is good for itself, and for no other", async () => {
    const pinned = await certify("web1", { extensions: [IS_LEAF, "subjectAltName=DNS:web1"] });
    assert.equal(await outcome(pinned, [pinned], "web1"), "linked");
    assert.match(await outcome(await makeLeaf(pinned, "DNS:main"), [pinned]), /which is not a CA/);
  });

  await t.step("a CA for nodes cannot issue a controller", async () => {
    const extensions = [IS_CA, "extendedKeyUsage=clientAuth"];
    const issuing = await makeCa("nodes", { issuer: root, extensions });
    const verdict = await outcome(await makeLeaf(issuing, "DNS:main"), [root, issuing]);
    assert.match(verdict, /'nodes', which is not for a controller/);
  });

  await t.step("a root's path length holds, also for a CA in the file", async () => {
    const flat = await makeCa("flat", { extensions: [`${IS_CA},pathlen:0`] });
    const sub = await makeCa("sub", { issuer: flat });
    for (const trusted of [[flat], [sub, flat]]) {
      assert.match(await outcome(await makeLeaf(sub, "DNS:main"), trusted), /pathlen:0/);
    }
  });

  await t.step("it may hold 150 CAs, and supplies a missing intermediate", async () => {
    let others = "";
    for (let index = 0; index < 150; index++) others += (await makeCa(`other ${index}`)).cert;
    const middle = await makeCa("middle", { issuer: root });
    const { cert, key } = await makeLeaf(middle, "DNS:main");
    const alone = { cert: cert.replace(middle.cert, ""), key };
    const controller = directory.write(alone, { cert: others + middle.cert + root.cert });
    assert.equal(
      await link(controller, directory.write(node, { cert: others + root.cert })),
      "linked",
    );
  });

  await t.step("a key that cannot be checked is named, at once if no CA is left", async () => {
    const keys = ["ec -pkeyopt ec_paramgen_curve:P-521", "rsa:6144 -pkeyopt rsa_keygen_primes:4"];
    for (const key of keys) {
      const large = await makeCa("large", { key });
      const main = await makeLeaf(large, "DNS:main");
      assert.match(await outcome(main, [root, large]), /'large', which has a kind of key that/);
      await assert.rejects(outcome(main, [large]), /The CA 'large' in .* has a kind of key that/);
    }
  });
});

Deno.test("a TLS stream that is not read holds its peer back", SANITIZERS_OFF, async () => {
  using directory = new TlsDirectory();
  const ca = await makeCa();
  const files = directory.write(await makeLeaf(ca, "DNS:main"), ca);
  const accepted = Promise.withResolvers();
  using server = await listen(createServer(accepted.resolve));
  const dialling = dial(new TlsContext(files, "node"), server.port, "main");
  const carrier = await accepted.promise;
  const [receiver] = await new TlsContext(files, "controller").accept(carrier);
  const [sender] = await dialling;

  const chunk = new Uint8Array(1024 * 1024);
  const total = 64 * chunk.length;
  let [sent, received, lead] = [0, 0, 0];
  const sending = (async () => {
    while (sent < total) sent += await sender.write(chunk);
  })();
  // One short read in each turn of the event loop is far slower than the sender.
  for (const into = new Uint8Array(4096); received < total; await setImmediate()) {
    received += await receiver.read(into);
    lead = Math.max(lead, sent - received);
  }
  await sending;
  for (const stream of [sender, receiver]) stream.close();
  assert.ok(lead < total * 0.7, `${lead} bytes were waiting`);
});
