import assert from "node:assert/strict";
import { Contest } from "./contest.ts";

const [HOLDER, COPY] = [{ address: "a", boot: "1" }, { address: "b", boot: "2" }];

function contested(copy: object = COPY) {
  const clock = { now: 0 };
  const contest = new Contest(() => clock.now);
  assert.deepEqual([contest.judge(HOLDER, false), contest.judge(copy, true)], [
    "accepted",
    "rival",
  ]);
  return { contest, clock };
}

Deno.test("a name stays with its holder, through reboots of either machine", () => {
  const { contest } = contested();
  assert.equal(contest.judge(COPY, false), "rival");
  assert.equal(contest.judge({ ...COPY, boot: "3" }, false), "rival");
  assert.equal(contest.judge({ address: "c", boot: "4" }, false), "accepted");
  assert.deepEqual([contest.holderAddress, contest.rivalAddresses], ["c", ["b"]]);
});

Deno.test("two machines behind one address are told apart, and one with two addresses is one", () => {
  const { contest } = contested({ ...COPY, address: "a" });
  assert.equal(contest.judge({ ...COPY, address: "a" }, false), "rival");
  assert.equal(contest.judge({ ...HOLDER, boot: "rebooted" }, false), "accepted");
  assert.equal(contest.judge({ address: "z", boot: "rebooted" }, true), "same machine");
});

Deno.test("a rival is forgotten a minute after its last attempt", () => {
  const { contest, clock } = contested();
  clock.now += 59_000;
  assert.equal(contest.judge(COPY, false), "rival");
  clock.now += 59_000;
  assert.deepEqual(contest.rivalAddresses, ["b"]);
  clock.now += 2000;
  assert.deepEqual([contest.rivalAddresses, contest.judge(COPY, false)], [[], "accepted"]);
});

Deno.test("an agent that cannot name its boot is kept out for a minute after the holder has gone", () => {
  const { contest, clock } = contested({ address: "b" });
  clock.now += 59_000;
  assert.equal(contest.judge({ address: "b" }, false), "rival");
  clock.now += 2000;
  assert.equal(contest.judge({ address: "b" }, false), "accepted");
});

Deno.test("a controller that has restarted believes an agent that says it was refused", () => {
  const contest = new Contest();
  assert.deepEqual([
    contest.judge({ ...COPY, wasRefused: true }, false),
    contest.judge(HOLDER, false),
  ], ["rival", "accepted"]);
});
