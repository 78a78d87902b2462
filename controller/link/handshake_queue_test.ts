import assert from "node:assert/strict";
import { FakeClock } from "../../tests/support/fakes/fake_clock.ts";
import { HandshakeQueue } from "./handshake_queue.ts";

/** Queues peers that end their handshake as soon as it begins. */
function arrive(queue, turns: string[], ip: string, count: number, end: "succeeded" | "forget") {
  for (let index = 0; index < count; index++) {
    const peer = { ip };
    queue.turnOf(peer).then(() => (turns.push(ip), queue[end](peer)));
  }
  return turns;
}

Deno.test("handshakes that fail get one burst, and then 50 a second", async () => {
  using clock = new FakeClock();
  const turns = arrive(new HandshakeQueue(), [], "flood", 1000, "forget");
  await clock.advance(0);
  assert.equal(turns.length, 256);
  await clock.advance(2000);
  assert.equal(turns.length, 356);
});

Deno.test("handshakes that end in a registration wait for no timer", async () => {
  using clock = new FakeClock();
  const turns = arrive(new HandshakeQueue(), [], "fleet", 5000, "succeeded");
  await clock.advance(0);
  assert.equal(turns.length, 5000);
});

Deno.test("a node gets its turn before a flood that came first", async () => {
  using clock = new FakeClock();
  const queue = new HandshakeQueue();
  const turns = arrive(queue, [], "flood", 1000, "forget");
  await clock.advance(0);
  arrive(queue, turns, "node", 1, "succeeded");
  await clock.advance(100);
  assert.equal(turns.indexOf("node"), 257);
});

Deno.test("many addresses that keep failing come after one that has not", async () => {
  using clock = new FakeClock();
  const [queue, turns] = [new HandshakeQueue(), []];
  for (let round = 0; round < 3; round++) {
    for (let host = 0; host < 256; host++) arrive(queue, turns, `expired ${host}`, 1, "forget");
    await clock.advance(0);
  }
  arrive(queue, turns, "node", 1, "succeeded");
  await clock.advance(100);
  assert.equal(turns.indexOf("node"), 256);
});
