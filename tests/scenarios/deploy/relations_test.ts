// Checks the table of relations against systemd itself: each relation, with each event.
import assert from "node:assert/strict";
import { RELATIONS } from "../../../shared/systemd/relations.ts";
import { STABLE_BASES } from "../../support/cluster/base.ts";
import { startFleet } from "../../support/cluster/start_fleet.ts";

/** The setting that gives unit A each property, and whether it stands in A's file or in B's. */
const SETTINGS = {
  RequiredBy: "Requires",
  RequisiteOf: "Requisite",
  ConsistsOf: "PartOf",
  BoundBy: "BindsTo",
  ConflictedBy: "Conflicts",
};
const COMMANDS = {
  start: "start",
  stop: "stop",
  restart: "restart",
  reload: "reload",
  fail: "kill -s KILL",
};
const SERVICE = "[Service]\nExecStart=sleep infinity\nExecReload=touch /run/%n.reloaded\n";

/** Both units run before the event, unless it starts A, or could start B. */
function pairsOfUnits() {
  return Object.keys(RELATIONS).flatMap((property) =>
    Object.keys(COMMANDS).flatMap((event) =>
      [true, false].map((bRuns) => {
        const [a, b] = ["a", "b"].map((it) => `${property}-${event}-${bRuns}-${it}.service`);
        return { property, event, bRuns, a, b };
      })
    )
  );
}

for (const base of STABLE_BASES) {
  Deno.test(`the systemd of ${base} carries no job that the table lacks`, async () => {
    await using fleet = await startFleet([], { base, install: false });
    const [node, pairs] = [fleet.main, pairsOfUnits()];
    const write = (files) =>
      node.mustRun([
        ...files.map(([name, text]) => `printf %s '${text}' >/etc/systemd/system/${name}`),
        "systemctl daemon-reload",
      ].join("\n"));
    const read = async () => {
      const query = `systemctl show -p ActiveState,InvocationID,Job ${
        pairs.map(({ b }) => b).join(" ")
      }`;
      await fleet.waitFor(
        "the jobs",
        async () => await node.mustRun("systemctl list-jobs -q") === "",
      );
      return (await node.mustRun(query)).split("\n\n").map((text) => ({
        runs: text.includes("ActiveState=active"),
        id: /InvocationID=(.*)/.exec(text)[1],
      }));
    };

    // The relations come only once the units are in their states.
    await write(pairs.flatMap(({ a, b }) => [[a, SERVICE], [b, SERVICE]]));
    const running = pairs.flatMap(({ a, b, event, bRuns }) => [event !== "start" && a, bRuns && b]);
    await node.systemctl("start", ...running.filter(Boolean));
    await write(
      pairs.map(({ property, a, b }) =>
        property in SETTINGS
          ? [b, `${SERVICE}[Unit]\n${SETTINGS[property]}=${a}\n`]
          : [a, `${SERVICE}[Unit]\n${property}=${b}\n`]
      ),
    );
    const before = await read();
    for (const [event, command] of Object.entries(COMMANDS)) {
      await node.run(
        `systemctl ${command} ${
          pairs.filter((it) => it.event === event).map(({ a }) => a).join(" ")
        }`,
      );
    }
    for (const { a } of pairs.filter(({ event }) => event === "fail")) {
      await fleet.waitFor(a, async () => await node.unitProperty(a, "ActiveState") !== "active");
    }
    const [after, reloaded] = [await read(), await node.mustRun("ls /run")];

    const seen = {};
    for (const [at, { property, event, b }] of pairs.entries()) {
      const [was, is] = [before[at], after[at]];
      const effect = was.runs !== is.runs
        ? is.runs ? "start" : "stop"
        : is.runs && was.id !== is.id
        ? "restart"
        : reloaded.includes(`${b}.reloaded`) && "reload";
      if (effect) (seen[property] ??= {})[event] = effect;
    }
    const rowsOf = (table) =>
      Object.entries(table).flatMap(([property, row]) =>
        Object.entries(row).filter(([, effect]) => effect !== "release")
          .map(([event, effect]) => `${property}: ${event} -> ${effect}`)
      );
    const [observed, listed] = [seen, RELATIONS].map(rowsOf);
    assert.deepEqual(observed.filter((row) => !listed.includes(row)), []);
    assert.deepEqual(listed.filter((row) => !observed.includes(row)), [
      // A running unit has started what it upholds before any event.
      "Upholds: restart -> start",
      ...base === "bookworm" ? ["PropagatesStopTo: restart -> stop"] : [],
      // That takes a signal which counts as a clean end.
      "OnSuccess: fail -> start",
    ]);
  });
}
