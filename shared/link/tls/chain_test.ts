// Generates chains, and compares our verdict on each with that of `openssl verify`.
// BLUECHI_SEED and BLUECHI_CHAINS choose other chains, and more.
import assert from "node:assert/strict";
import fc from "fast-check";
import {
  certify,
  type Identity,
  IS_CA,
  type IssueOptions,
  opensslAccepts,
} from "../../../tests/support/security/openssl.ts";
import { limiter } from "../../async/limiter.ts";
import { Certificate } from "./certificate.ts";
import { ChainError, verifyChain } from "./chain.ts";

const SEED = Number(Deno.env.get("BLUECHI_SEED") ?? 1);
const CHAINS = Number(Deno.env.get("BLUECHI_CHAINS") ?? 250);

/** One property of a certificate. `stricter` is our reason, where we may refuse more than OpenSSL. */
type Trait = IssueOptions & { name?: string; stricter?: RegExp };

const line = (text: string, stricter?: RegExp): Trait => ({ extensions: [text], stricter });

/** Mostly the usual, so that many chains are good and most others have just one fault. */
function rarely(others: Trait[], usual: Trait = {}, odds = 9) {
  return fc.oneof({ arbitrary: fc.constant(usual), weight: odds }, fc.constantFrom(...others));
}

function each(name: string, values: string[], stricter?: RegExp): Trait[] {
  return values.map((value) => line(`${name}=${value}`, stricter));
}

const COMMON = [
  rarely([{ days: [-9, -1] }, { days: [1, 9] }], {}, 40),
  rarely(each("extendedKeyUsage", [
    "serverAuth",
    "clientAuth",
    "critical,serverAuth,clientAuth",
    "anyExtendedKeyUsage",
  ])),
  rarely(
    [
      line("1.2.3.4=DER:0500"),
      line("1.2.3.4=critical,DER:0500"),
      line("certificatePolicies=critical,1.2.3"),
      line("policyConstraints=critical,requireExplicitPolicy:0"),
      line("inhibitAnyPolicy=critical,0"),
      line("sbgp-ipAddrBlock=IPv4:10.0.0.0/8", /RFC 3779/),
      line("proxyCertInfo=language:id-ppl-anyLanguage", /proxy certificate/),
      line("2.5.29.15=DER:0500", /malformed/),
      line("authorityKeyIdentifier=keyid,issuer:always"),
      line("authorityKeyIdentifier=DER:300480020102"),
    ],
    {},
    20,
  ),
  rarely(
    [
      { signing: "-md sha1", stricter: /SHA-1/ },
      { signing: "-md sha512" },
      { key: "ec -pkeyopt ec_paramgen_curve:P-384" },
      { key: "ec -pkeyopt ec_paramgen_curve:P-521", stricter: /kind of key/ },
      { key: "rsa:1024", stricter: /kind of key/ },
    ],
    {},
    20,
  ),
];

const CONSTRAINTS = [
  ...each("nameConstraints", [
    "critical,permitted;DNS:a.example",
    "permitted;DNS:.a.example,permitted;DNS:B.EXAMPLE",
    "critical,excluded;DNS:main.a.example",
    "critical,excluded;DNS:b.example",
  ], /rules out the name '(main|\*\.a\.example)'/),
  ...each("nameConstraints", [
    "critical,permitted;IP:10.0.0.0/255.0.0.0",
    "critical,excluded;IP:10.1.0.0/255.255.0.0,excluded;IP:fd00::/ffff::",
    "critical,permitted;dirName:base",
    "critical,excluded;dirName:base",
  ]),
  ...each(
    "nameConstraints",
    ["permitted;email:a.example", "excluded;email:root@b.example"],
    /cannot check/,
  ),
];

const AUTHORITY = fc.tuple(
  rarely(
    [
      ...each("basicConstraints", ["CA:true,pathlen:0", "CA:true,pathlen:1", "CA:false"]),
      {},
    ],
    line(IS_CA),
    3,
  ),
  rarely(
    each("keyUsage", ["critical,keyCertSign", "keyCertSign,cRLSign", "digitalSignature"]),
    {},
    4,
  ),
  rarely(CONSTRAINTS, {}, 1),
  ...COMMON,
);

const LEAF = fc.tuple(
  fc.constantFrom<Trait>(
    ...["main", "main.a.example", "main.b.example", "MAIN.xa.example"].map((name) => ({ name })),
    { name: "Main.A.example/O=x" },
    { name: "ca 0", extensions: ["authorityKeyIdentifier=none"], stricter: /rules out the name/ },
    { name: "main.a.example/emailAddress=root@a.example" },
  ),
  rarely(
    each("subjectAltName", [
      "DNS:a.example",
      "DNS:*.a.example",
      "DNS:main.a.example,DNS:main.b.example",
      "IP:10.1.0.1",
      "DNS:x.a.example,IP:192.0.2.1",
      "DNS:x.a.example,IP:fd00::1",
      "email:root@b.example",
      "DNS:a.example,otherName:1.3.6.1.5.5.7.8.9;UTF8:x@b.example",
    ]),
    {},
    1,
  ),
  rarely(
    [line(IS_CA, /a CA certificate/), { stricter: /version 1/ }],
    line("basicConstraints=CA:false"),
  ),
  rarely(
    each("keyUsage", ["digitalSignature", "keyEncipherment", "keyAgreement", "cRLSign"]),
    {},
    5,
  ),
  rarely(each("nsCertType", ["server", "client"]), {}, 20),
  ...COMMON,
);

const CHAIN = fc.record({
  /** From the root down. With none, the leaf is pinned. */
  authorities: fc.oneof(
    fc.array(AUTHORITY, { maxLength: 3 }),
    fc.array(AUTHORITY, { minLength: 1, maxLength: 2 }),
  ),
  leaf: LEAF,
  /** Which of them the CA file holds. */
  trusted: fc.constantFrom("root", "root", "root", "all", "all", "lowest", "none"),
});

function issue(name: string, traits: Trait[], issuer: Identity | undefined): Promise<Identity> {
  const options = Object.assign({ name, issuer }, ...traits);
  const lines = traits.flatMap(({ extensions = [] }) => extensions);
  const extensions = lines.length > 0 ? [...lines, "[base]", "CN=MAIN.a.example"] : [];
  return certify(options.name, { ...options, extensions });
}

function ourVerdict({ cert }: Identity, caFile: string, purpose): string {
  try {
    verifyChain(Certificate.allIn(cert), Certificate.allIn(caFile), purpose);
    return "accepted";
  } catch (error) {
    if (error instanceof ChainError) return error.message;
    throw error;
  }
}

Deno.test("verifyChain() accepts only what OpenSSL does, and says why it refuses more", async () => {
  const stranger = await certify("ca 0", { extensions: [IS_CA] });
  const verdicts: string[] = [];

  async function compare({ authorities, leaf, trusted }): Promise<void> {
    const issued: Identity[] = [];
    for (const [depth, traits] of [...authorities, leaf].entries()) {
      issued.push(await issue(`ca ${depth}`, traits, issued.at(-1)));
    }
    const identity = issued.at(-1)!;
    const upper = issued.slice(0, Math.max(authorities.length, 1));
    const held =
      { root: [upper[0]], all: upper, lowest: [upper.at(-1)], none: [stranger] }[trusted];
    const caFile = held.map(({ cert }) => Certificate.allIn(cert)[0].x509.toString()).join("\n");
    // Any CA in TLSCAFile is trusted, even where its root is not there.
    const flags = trusted === "lowest" ? ["-partial_chain"] : [];

    for (const [purpose, role] of [["controller", "server"], ["node", "client"]] as const) {
      const ours = ourVerdict(identity, caFile, purpose);
      const theirs = await opensslAccepts(identity, caFile, role, ...flags);
      const traits = [...authorities, leaf].map((it) =>
        it.filter((t) => Object.keys(t).length > 0)
      );
      const isExplained = traits.flat().some(({ stricter }) => stricter?.test(ours));
      const story = `seed ${SEED}, ${role}, trusting ${trusted}: ${ours}\n${
        JSON.stringify(traits)
      }`;
      assert.ok(ours === "accepted" ? theirs : !theirs || isExplained, story);
      verdicts.push(ours);
    }
  }

  const limit = limiter(3);
  const chains = fc.sample(CHAIN, { seed: SEED, numRuns: CHAINS, unbiased: true });
  await Promise.all(chains.map((chain) => limit(() => compare(chain))));

  // Agreement means little unless the chains reach every kind of verdict.
  assert.ok(verdicts.filter((it) => it === "accepted").length > CHAINS / 4);
  const reasons = ["pathlen", "not a CA", "keyCertSign", "digitalSignature", "which is not for a"];
  for (const reason of [...reasons, "the name", "the address", "its subject", "wrong CA"]) {
    assert.ok(verdicts.some((it) => it.includes(reason)), reason);
  }
});
