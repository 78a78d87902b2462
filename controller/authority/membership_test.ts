// The rules of membership as a small model, and the real authority checked against it. Set
// BLUECHI_MODEL_RUNS and BLUECHI_MODEL_SEED for a longer or another run.
import assert from "node:assert/strict";
import { sign } from "node:crypto";
import fc from "fast-check";
import { Authority, createAuthority, validForDays } from "../../shared/authority/ca.ts";
import { addInvitation, addPatternInvitation } from "../../shared/authority/invitations.ts";
import { Issuer } from "../../shared/authority/issuer.ts";
import { nodesConfig } from "../../shared/authority/nodes_config.ts";
import { mergeNodes, newState, retire, type State } from "../../shared/authority/state.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { Settings } from "../../shared/config/settings.ts";
import { renewalRequest } from "../../shared/enrolment/renewal_request.ts";
import { newKey, publicKeyOf } from "../../shared/enrolment/tls_files.ts";
import { Certificate } from "../../shared/link/tls/certificate.ts";
import { objectionTo } from "../link/admission.ts";
import { join, noteCertificate, renew } from "./admission.ts";

const NAMES = ["kiosk-1", "kiosk-2", "pump"];
const [PATTERN, USES] = ["kiosk-*", 2];

/** What one controller knows. Times are step numbers. */
interface Knowledge {
  /** For each name that it has heard of: whether it is allowed, its last eviction and its newest certificate. */
  names: Record<string, { allowed: boolean; evicted: number; newest?: number }>;
  /** The tokens that still work, by number. */
  tokens: Record<number, { name: string; made: number; usesLeft: number }>;
}

/** A certificate is tied to the last eviction of its name that its issuer knew of. */
interface Membership {
  name: string;
  after: number;
  issued: number;
}

function dropTokens(side: Knowledge, isDropped: (token: Knowledge["tokens"][number]) => boolean) {
  for (const [id, token] of Object.entries(side.tokens)) {
    if (isDropped(token)) delete side.tokens[id];
  }
}

const RULES = {
  /** A controller takes a node whose name is allowed, unless it knows of a later eviction. */
  admits: ({ names }: Knowledge, { name, after }: Membership) =>
    !!names[name]?.allowed && after >= names[name].evicted,

  /** A new token for a name replaces the earlier one. It lifts no eviction. */
  invite(first: Knowledge, id: number, name: string, now: number) {
    if (name !== PATTERN) {
      dropTokens(first, (token) => token.name === name);
      first.names[name] = { evicted: 0, ...first.names[name], allowed: true };
    }
    first.tokens[id] = { name, made: now, usesLeft: name === PATTERN ? USES : 1 };
  },

  /** A token works for its own name, or for a matching one that has never been heard of. */
  join(first: Knowledge, id: number, name: string, now: number): Membership | undefined {
    const token = first.tokens[id];
    const fits = token?.name === PATTERN
      ? name.startsWith("kiosk-") && !first.names[name]
      : token?.name === name;
    if (!fits) return undefined;
    if (--token.usesLeft === 0) delete first.tokens[id];
    first.names[name] ??= { allowed: true, evicted: 0 };
    first.names[name].newest = now;
    return { name, after: first.names[name].evicted, issued: now };
  },

  /** A certificate that is news shows that its name's earlier tokens are spent, and which eviction it follows. */
  link(first: Knowledge, { name, after, issued }: Membership) {
    const known = first.names[name];
    if (after === known.evicted && issued <= (known.newest ?? 0)) return;
    Object.assign(known, { evicted: after, newest: issued });
    dropTokens(first, (token) => token.name === name && token.made < issued);
  },

  /** Whoever is admitted may renew, and that shows what a link would. */
  renew(first: Knowledge, membership: Membership, now: number) {
    RULES.link(first, membership);
    first.names[membership.name].newest = now;
  },

  /** Any name can be evicted, on either controller. That ends its tokens too. */
  evict(side: Knowledge, name: string, now: number) {
    side.names[name] = { allowed: false, evicted: now };
    dropTokens(side, (token) => token.name === name);
  },

  /** When the two meet, the later eviction wins, and otherwise the first controller. */
  meet(first: Knowledge, standby: Knowledge) {
    for (const [name, theirs] of Object.entries(standby.names)) {
      if (theirs.evicted <= (first.names[name]?.evicted ?? -1)) continue;
      first.names[name] = { ...theirs };
      dropTokens(first, (token) => token.name === name);
    }
    standby.names = structuredClone(first.names);
  },
};

/** Whether a controller takes a certificate, judged from the config file that the state gives. */
function reallyAdmits(state: State, name: string, pem: string): boolean {
  const settings = new Settings();
  let section = settings.main;
  for (const key of ["TLSCertFile", "TLSKeyFile", "TLSCAFile"]) {
    section.set(key, { text: "/x", origin: "", age: 0 });
  }
  for (const line of nodesConfig(state, true).split("\n")) {
    const [[, title] = [], [key, text]] = [
      /^\[node (.*)\]$/.exec(line) ?? undefined,
      line.split("="),
    ];
    if (title) section = settings.node(title);
    else if (text !== undefined) section.set(key, { text, origin: "", age: 0 });
  }
  const node = CONTROLLER.build(settings, "main").nodes.find((it) => it.name === name);
  const peer = { ip: "", verified: { certificate: Certificate.allIn(pem)[0] } };
  return node !== undefined && objectionTo(peer, node) === undefined;
}

const ca = await Authority.of(await createAuthority(validForDays(1000)), "memory");
const copy = (value) => JSON.parse(JSON.stringify(value));
const VERBS = [
  "invite",
  "invite",
  "invite many",
  "join",
  "join",
  "join",
  "renew",
  "link",
  "evict",
  "evict at standby",
  "back up",
  "restore",
  "meet",
];
const STEP = fc.record({
  verb: fc.constantFrom(...VERBS),
  name: fc.constantFrom(...NAMES),
  pick: fc.nat(2),
});

async function play(steps, clock: { now: number }, seen: Set<string>) {
  const model = { first: { names: {}, tokens: {} }, standby: { names: {}, tokens: {} } };
  const real = { first: newState(1e10), standby: newState(0) };
  let backup = copy([model.first, real.first]);
  const tokens = [];
  const machines = [];
  const recent = (list, pick) => list.at(-1 - pick % list.length);

  for (const [at, { verb, name, pick }] of steps.entries()) {
    const now = at + 1;
    clock.now += 2000;
    const [issuer, key, machine] = [new Issuer(ca, real.first), newKey(), recent(machines, pick)];
    const terms = { expires: clock.now + 1e9, groups: [], isAllowed: false };
    const check = (expected, pem) => {
      assert.equal(pem !== undefined, expected !== undefined, `step ${now}: ${verb}`);
      seen.add(`${verb} ${pem !== undefined}`);
      if (expected) machines.push({ ...expected, key, pem });
    };
    if (verb === "invite") {
      RULES.invite(model.first, tokens.length, name, now);
      tokens.push({ id: tokens.length, name, secret: addInvitation(real.first, name, terms) });
    } else if (verb === "invite many") {
      RULES.invite(model.first, tokens.length, PATTERN, now);
      tokens.push({
        id: tokens.length,
        secret: addPatternInvitation(real.first, { ...terms, pattern: PATTERN, uses: USES }),
      });
    } else if (verb === "join" && tokens.length > 0) {
      const { id, secret, name: as = name } = recent(tokens, pick);
      const joining = join(issuer, as, publicKeyOf(key), secret, {
        isOnline: false,
        isConfigured: false,
      });
      check(RULES.join(model.first, id, as, now), await joining.catch(() => undefined));
    } else if (verb === "renew" && model.first.names[machine?.name]?.allowed) {
      const mayRenew = RULES.admits(model.first, machine);
      if (mayRenew) RULES.renew(model.first, machine, now);
      const signature = sign("sha256", renewalRequest(machine.name, publicKeyOf(key)), machine.key);
      const pem = await renew(issuer, machine.name, publicKeyOf(key), machine.pem, signature).catch(
        () => undefined,
      );
      check(mayRenew ? { ...machine, issued: now } : undefined, pem);
    } else if (verb === "link" && machine && RULES.admits(model.first, machine)) {
      RULES.link(model.first, machine);
      noteCertificate(real.first, machine.name, Certificate.allIn(machine.pem)[0]);
    } else if (verb.startsWith("evict")) {
      const side = verb === "evict" ? "first" : "standby";
      RULES.evict(model[side], name, now);
      retire(real[side], name);
    } else if (verb === "back up") backup = copy([model.first, real.first]);
    else if (verb === "restore") [model.first, real.first] = copy(backup);
    else if (verb === "meet") {
      RULES.meet(model.first, model.standby);
      mergeNodes(real.standby, copy(real.first.nodes), true);
      mergeNodes(real.first, copy(real.standby.nodes), false);
    }

    // After a failover, it is the standby that judges.
    for (const side of ["first", "standby"]) {
      for (const machine of machines) {
        const expected = RULES.admits(model[side], machine);
        assert.equal(
          reallyAdmits(real[side], machine.name, machine.pem),
          expected,
          `step ${now}: ${machine.name} of step ${machine.issued}, at the ${side}`,
        );
        seen.add(`${side} ${expected}`);
      }
    }
  }
}

Deno.test("the authority keeps to the model of membership", async () => {
  const [clock, seen, realNow] = [{ now: Date.now() }, new Set<string>(), Date.now];
  Date.now = () => clock.now;
  try {
    await fc.assert(
      fc.asyncProperty(
        fc.array(STEP, { minLength: 1, maxLength: 40, size: "max" }),
        (steps) => play(steps, clock, seen),
      ),
      {
        numRuns: Number(Deno.env.get("BLUECHI_MODEL_RUNS") ?? 100),
        seed: Number(Deno.env.get("BLUECHI_MODEL_SEED") ?? 1),
      },
    );
  } finally {
    Date.now = realNow;
  }
  assert.equal(seen.size, 8, `each outcome must come up: ${[...seen]}`);
});
