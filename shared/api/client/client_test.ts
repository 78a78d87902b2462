// Orders of events and sizes of fleet that a real controller cannot be made to show on demand.
// The controller here is a script on a real bus; tests/scenarios/library/library_test.ts has the real one.
import assert from "node:assert/strict";
import { lacksProgram } from "../../../tests/support/cluster/base.ts";
import { BUS_KINDS, startBus } from "../../../tests/support/dbus/private_bus.ts";
import { decodeBody } from "../../dbus/codec/body.ts";
import { BUS_DRIVER, BusDriver, Properties } from "../../dbus/standard.ts";
import { Controller, Node } from "../contract.generated.ts";
import { CONTROLLER_NAME, jobPath, nodePath, OFFLINE_ERROR, ROOT_PATH } from "../names.ts";
import { connect, DBusError, ErrorName, JobLostError, OverflowError } from "./mod.ts";

async function scriptedController(kind, policy) {
  const daemon = await startBus(kind, policy);
  const { connection } = await daemon.connect();
  await connection.call(BUS_DRIVER, BusDriver.methods.RequestName, [CONTROLLER_NAME, 0]);
  const client = await connect({ bus: daemon.address });
  const root = { path: ROOT_PATH };
  return {
    client,
    connection,
    jobNew: (id) => connection.emit(root, Controller.signals.JobNew, [id, jobPath(id)]),
    jobRemoved(id, result) {
      connection.emit(root, Controller.signals.JobRemoved, [id, jobPath(id), "a", "u", result]);
    },
    status(node, value) {
      const changed = new Map([["Status", { signature: "s", value }]]);
      const { PropertiesChanged } = Properties.signals;
      connection.emit({ path: nodePath(node) }, PropertiesChanged, [Node.name, changed, []]);
    },
    async [Symbol.asyncDispose]() {
      await client.close();
      await daemon[Symbol.asyncDispose]();
    },
  };
}

Deno.test("a job's fate is known however early it is sealed", async () => {
  await using peer = await scriptedController();
  const steps = {
    new: () => peer.jobNew(7),
    reply: (call) => peer.connection.reply(call, "o", [jobPath(7)]),
    done: () => peer.jobRemoved(7, "done"),
    unknown: () => peer.jobRemoved(7, "unknown"),
    otherJob: () => peer.jobRemoved(8, "failed"),
    offline: () => peer.status("a", "offline"),
    otherOffline: () => peer.status("b", "offline"),
    leave: () => peer.connection.drained().then(() => peer.connection.close()),
  };
  const stories = {
    "new reply done": "done",
    "new done reply": "done",
    "new otherJob reply otherOffline done": "done",
    "offline new reply done": "done",
    "new reply done offline": "done",
    "new reply offline": JobLostError,
    "new offline reply": JobLostError,
    "new reply unknown offline": JobLostError,
    "new reply leave": JobLostError,
  };
  for (const [story, expected] of Object.entries(stories)) {
    peer.connection.onCall = (call) => story.split(" ").forEach((step) => steps[step](call));
    const outcome = await peer.client.node("a").startUnit("u").catch((error) => error.constructor);
    assert.equal(outcome, expected, story);
  }
});

Deno.test("a listing too large for the bus is fetched node by node, a few at a time", async () => {
  await using peer = await scriptedController();
  const { connection } = peer;
  const names = Array.from({ length: 200 }, (_, i) => `n${i}`);
  const load = { now: 0, peak: 0 };
  connection.onCall = (call) => {
    const node = call.path.split("/").at(-1);
    if (call.member === "ListNodes") {
      const rows = names.map((name) => [name, "/", name === "n1" ? "offline" : "online", ""]);
      return connection.reply(call, "a(soss)", [rows]);
    }
    if (call.path === ROOT_PATH || node === "n2") {
      const name = node === "n2" ? OFFLINE_ERROR : ErrorName.LimitsExceeded;
      return connection.replyError(call, new DBusError(name, "No"));
    }
    load.peak = Math.max(load.peak, ++load.now);
    setTimeout(() => {
      load.now--;
      connection.reply(call, "a(ss)", [[[`/${node}`, "static"]]]);
    }, 5 + node.at(-1) % 3);
  };
  const expected = names.toSpliced(1, 2).map((node) => ({
    node,
    path: `/${node}`,
    state: "static",
  }));
  assert.deepEqual(await peer.client.listUnitFiles(), expected);
  assert.ok(load.peak <= 16, `${load.peak} at once`);
});

Deno.test("a stream that is not read keeps what fits, then fails", async () => {
  await using peer = await scriptedController();
  const changes = await peer.client.nodeChanges({ buffer: 3 });
  const witness = await peer.client.nodeChanges();
  const names = ["1-é", "a_b", "c", "d", "last"];
  for (const name of names) peer.status(name, "online");
  for await (const { node } of witness) if (node === "last") break;
  const seen = [];
  await assert.rejects(async () => {
    for await (const { node } of changes) seen.push(node);
  }, OverflowError);
  assert.deepEqual(seen, names.slice(0, 3));
});

Deno.test("a monitor ends quietly on abort, and is closed at the controller", async () => {
  await using peer = await scriptedController();
  const calls = [];
  const replies = { CreateMonitor: ["o", ["/m"]], SubscribeList: ["u", [2]], Close: ["", []] };
  peer.connection.onCall = (call) => {
    calls.push([call.member, ...decodeBody(call)]);
    peer.connection.reply(call, ...replies[call.member]);
  };
  const controller = new AbortController();
  const events = Array.fromAsync(await peer.client.monitor({ signal: controller.signal }));
  controller.abort();
  assert.deepEqual(await events, []);
  assert.deepEqual(calls, [["CreateMonitor"], ["SubscribeList", "*", ["*"]], ["Close"]]);
});

for (const kind of BUS_KINDS) {
  Deno.test(
    `a refusal by ${kind} names the group to join`,
    { ignore: lacksProgram(kind) },
    async () => {
      await using peer = await scriptedController(
        kind,
        `<deny send_destination="${CONTROLLER_NAME}"/>`,
      );
      const refusal = (group) => ({ name: "AccessDeniedError", group, message: new RegExp(group) });
      await assert.rejects(peer.client.listNodes(), refusal("bluechi-viewers"));
      await assert.rejects(peer.client.node("a").status(), refusal("bluechi-viewers"));
      await assert.rejects(peer.client.node("a").stopUnit("u"), refusal("bluechi-operators"));
    },
  );
}
