import assert from "node:assert/strict";
import { FakeClock } from "../../tests/support/fakes/fake_clock.ts";
import { LINK_CONTROLLER_PATH } from "../api/names.ts";
import { DualTimestamp } from "../daemon/dual_timestamp.ts";
import { noteTransfer } from "../dbus/connection/catch_up.ts";
import { Connection } from "../dbus/connection/connection.ts";
import type { Transport } from "../dbus/connection/transport.ts";
import { TimeoutError } from "../dbus/errors.ts";
import { ObjectTree } from "../dbus/server/object_tree.ts";
import { Peer } from "../dbus/standard.ts";
import { log } from "../log/mod.ts";
import { LINK_IMPLEMENTATION, Liveness, type LivenessSettings } from "./liveness.ts";

const YEAR_MS = 365 * 24 * 3600 * 1000;

log.setLevel("WARN");

/** One direction of a link in memory, so that only the fake clock decides what happens when. */
class Pipe {
  #bytes: number[] = [];
  #wake = () => {};

  write = (bytes: Uint8Array) => {
    this.#bytes.push(...bytes);
    this.#wake();
    return Promise.resolve(bytes.length);
  };

  read = async (into: Uint8Array) => {
    while (this.#bytes.length === 0) await new Promise<void>((wake) => this.#wake = wake);
    const piece = this.#bytes.splice(0, into.length);
    into.set(piece);
    return piece.length;
  };
}

function watchPeer(kind: "ours" | "reference" | "frozen", settings?: Partial<LivenessSettings>) {
  const [there, back] = [new Pipe(), new Pipe()];
  const end = ({ read }: Pipe, { write }: Pipe): Transport => ({ read, write, close() {} });
  if (kind !== "frozen") {
    const peer = new Connection(end(there, back));
    const objects = new ObjectTree();
    objects.add(LINK_CONTROLLER_PATH, undefined, kind === "ours" ? [LINK_IMPLEMENTATION] : []);
    peer.onCall = (message) => objects.dispatch(peer, message);
  }
  const defaults = { heartbeatInterval: 0, threshold: 6000, requireHeartbeats: false };
  const liveness = new Liveness({ ...defaults, ...settings });
  const link = {
    connection: new Connection(end(back, there)),
    heartbeats: 0,
    isGivenUp: false,
    sendHeartbeat: () => void link.heartbeats++,
    giveUp() {
      link.isGivenUp = true;
      liveness.forget(link);
    },
  };
  liveness.watch(link);
  return { link, liveness };
}

for (const jump of [0, YEAR_MS, -YEAR_MS]) {
  const when = jump === 0 ? "" : `, though the wall clock jumps ${jump > 0 ? "ahead" : "back"}`;

  Deno.test(`Liveness gives up a silent peer at the threshold${when}`, async () => {
    using clock = new FakeClock();
    const { link } = watchPeer("frozen");
    await clock.advance(1000);
    clock.jump(jump);
    await clock.advance(4999);
    assert.equal(link.isGivenUp, false);
    await clock.advance(20);
    assert.equal(link.isGivenUp, true);
  });

  Deno.test(`a call times out at its deadline${when}`, async () => {
    using clock = new FakeClock();
    const { connection } = watchPeer("frozen", { threshold: 0 }).link;
    const outcomes: unknown[] = [];
    // The first deadline makes the connection look at the second, after the jump.
    for (const ms of [1000, 30_000]) {
      connection.request({ path: "/" }, Peer.methods.Ping, [], (it) => outcomes.push(it), ms);
    }
    clock.jump(jump);
    await clock.advance(29_999);
    assert.equal(outcomes.length, 1);
    await clock.advance(3);
    assert.ok(outcomes[1] instanceof TimeoutError);
  });
}

Deno.test("a jump of the wall clock shows in a DualTimestamp's realtime alone", () => {
  using clock = new FakeClock();
  const before = DualTimestamp.now();
  clock.jump(-YEAR_MS);
  const after = DualTimestamp.now();
  assert.equal(before.realtime - after.realtime, BigInt(YEAR_MS) * 1000n);
  assert.equal(after.monotonic, before.monotonic);
});

Deno.test("Liveness keeps a peer that sends no heartbeats but answers pings", async () => {
  using clock = new FakeClock();
  const links = [watchPeer("ours"), watchPeer("reference", { requireHeartbeats: true })];
  await clock.advance(60_000);
  assert.deepEqual(links.map(({ link }) => link.isGivenUp), [false, false]);
});

Deno.test("Liveness holds one of ours to its heartbeats, where they are required", async () => {
  using clock = new FakeClock();
  const { link, liveness } = watchPeer("ours", { requireHeartbeats: true });
  for (let beat = 0; beat < 5; beat++) {
    await clock.advance(5000);
    liveness.noteHeartbeat(link);
  }
  assert.equal(link.isGivenUp, false);
  await clock.advance(6520);
  assert.equal(link.isGivenUp, true);
});

Deno.test("Liveness does not blame a peer for a pause of our own", async () => {
  using clock = new FakeClock();
  const { link } = watchPeer("ours");
  clock.freeze(3_600_000);
  await clock.advance(10_000);
  assert.equal(link.isGivenUp, false);
});

Deno.test("Liveness spares a peer that we hold back, and shows it that we live", async () => {
  using clock = new FakeClock();
  const { link } = watchPeer("frozen");
  link.connection.pauseUntil(new Promise(() => {}));
  await clock.advance(60_000);
  assert.equal(link.isGivenUp, false);
  assert.ok(link.heartbeats >= 60);
});

Deno.test("Liveness takes new settings on a live link", async () => {
  using clock = new FakeClock();
  const { link, liveness } = watchPeer("frozen", { heartbeatInterval: 2000, threshold: 0 });
  await clock.advance(60_001);
  assert.deepEqual([link.heartbeats, link.isGivenUp], [30, false]);
  liveness.configure({ heartbeatInterval: 0, threshold: 600, requireHeartbeats: false });
  await clock.advance(620);
  assert.deepEqual([link.heartbeats, link.isGivenUp], [30, true]);
});

Deno.test("Liveness puts off its verdict while the process is busy, but not for ever", async () => {
  using clock = new FakeClock();
  const { link } = watchPeer("frozen");
  await clock.advance(5999);
  setInterval(() => Array.from({ length: 128 }, noteTransfer), 2);
  await clock.advance(1000);
  assert.equal(link.isGivenUp, false);
  await clock.advance(1100);
  assert.equal(link.isGivenUp, true);
});
