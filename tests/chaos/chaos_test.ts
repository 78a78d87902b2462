import assert from "node:assert/strict";
import { CONTROLLER, signalDaemon } from "../support/fixtures.ts";
import { runChaos } from "./chaos.ts";
import { Checker } from "./checker.ts";
import { checkDeployed } from "./deployments.ts";
import { FAULTS } from "./faults.ts";
import { Random } from "./random.ts";
import { planRound, playRound } from "./round.ts";
import { buildStage, FIRST_VERSION, RUN_LOG } from "./stage.ts";
import { Visit } from "./visit.ts";
import { runOnce } from "./workload.ts";

Deno.test("a short run keeps every promise", async () => {
  const { kinds, jobs } = await runChaos({
    seed: 7,
    faults: 20,
    thresholds: "window=5s",
    print: console.log,
  });
  assert.ok(kinds.size >= 10 && jobs > 0);
});

Deno.test("the seed alone decides the faults, and every kind is drawn", () => {
  const plan = (seed: number) => {
    const random = new Random(seed);
    return Array.from({ length: 100 }, () => planRound(random, 10)).flat();
  };
  assert.deepEqual(plan(1), plan(1));
  assert.notDeepEqual(plan(1), plan(2));
  assert.equal(new Set(plan(1).map(({ fault }) => fault)).size, FAULTS.length);
});

// Each step really breaks a promise on the fleet, behind the checker's back.
Deno.test("the checker fails", async (t) => {
  await using fleet = await buildStage(0);
  const [main, pump] = fleet.nodes;
  const step = (name: string, verdict: RegExp, sabotage: (checker: Checker) => Promise<void>) =>
    t.step(name, async () => {
      using checker = await Checker.of(fleet);
      checker.patienceMs = 0;
      // Under load the first look may find the fleet merely unsettled.
      await fleet.waitFor(`the verdict ${verdict}`, async () => {
        await assert.rejects(sabotage(checker), verdict);
        return true;
      });
    });
  /** Does harm once, however often the checker is asked. */
  const once = (harm: (checker: Checker) => Promise<unknown>) => {
    let done: Promise<unknown> | undefined;
    return async (checker: Checker) => {
      await (done ??= harm(checker));
      await checker.checkHealed();
    };
  };

  await step(
    "promise 1 for a job that runs twice",
    /Promise 1.*ran twice/,
    once(async (checker) => {
      const [unit, job] = await runOnce(checker, "pump");
      await checker.witness.awaitResults(job!);
      await pump.systemctl("start", unit);
    }),
  );
  await pump.writeFile(RUN_LOG, "");

  await step(
    "promise 1 for a false done",
    /Promise 1.*never ended/,
    once(async (checker) => {
      await checker.witness.awaitResults((await runOnce(checker, "pump"))[1]!);
      await pump.writeFile(RUN_LOG, "");
    }),
  );

  await step(
    "promise 1 for a job with no end",
    /Promise 1.*0 JobRemoved/,
    once(async (checker) => {
      await pump.addUnit("endless.service", "[Service]\nType=oneshot\nExecStart=sleep infinity");
      await checker.witness.node("pump").StartUnit("endless.service", "replace");
    }),
  );
  await pump.systemctl("stop", "endless.service");

  await step(
    "promise 1 for a call with no answer",
    /Promise 1.*no answer/,
    once(async (checker) => {
      await signalDaemon(main, CONTROLLER, "STOP");
      await checker.track("ListNodes", checker.witness.controller.ListNodes({ timeout: 50 }));
      await signalDaemon(main, CONTROLLER, "CONT");
    }),
  );

  await step(
    "promise 2 for a stale monitor",
    /Promise 2.*named monitor/,
    once(async (checker) => {
      await checker.monitors[0].api.Close();
      await pump.systemctl("start", "quick.service");
    }),
  );

  await step(
    "promise 2 for a dependency that is down",
    /Promise 2.*should be active/,
    (checker) => {
      return new Visit(fleet, checker, pump, new Random(0)).afterFaults();
    },
  );

  await step(
    "promise 3 for a restarted service",
    /Promise 3.*restarted/,
    once(() => {
      return pump.systemctl("restart", "plain.service");
    }),
  );

  await step("promise 5 for a mixture of versions", /Promise 5/, async (checker) => {
    await pump.writeFile("/etc/shop/shop.conf", "conf other\n");
    await checkDeployed(checker, pump, [FIRST_VERSION, "other"]);
  });

  await step("promise 4 for a fault that spreads", /Promise 4/, (checker) => {
    const fault = { ...FAULTS.find(({ name }) => name === "freeze the controller")! };
    fault.harms = () => "node";
    checker.patienceMs = 1000;
    return playRound(
      fleet,
      checker,
      [{ fault, node: "main", afterMs: 0, holdMs: 0 }],
      new Random(0),
    );
  });
});
