// Many machines that join at once with one token, while a real node carries jobs.
import { scratchDirectory } from "../../dist/build/tools.ts";
import { Controller, Node as NodeApi } from "../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { delay } from "../../shared/async/delay.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import { inviteAndJoin, startBlankFleet } from "../support/enrolment/fleets.ts";
import { jobRunner, nodeObject } from "./client.ts";
import { duration, percentile, printTable, timed } from "./figures.ts";

const USES = 1000;
/** These must be refused. */
const TOO_MANY = 5;
const LIMIT_MS = 600_000;

export async function benchJoin(): Promise<void> {
  await using fleet = await startBlankFleet(["pump"]);
  const [main, pump] = fleet.nodes;
  const json = async (line: string) => JSON.parse(await main.mustRun(`bluechi ${line} --json`));
  await main.mustRun(`bluechi init --address ${main.ip}`);
  await inviteAndJoin(main, pump);
  await pump.addUnit("single.target", "[Unit]\nStartLimitIntervalSec=0");
  const [{ token }] = await json(`invite --pattern 'sim-*' --uses ${USES} --group sims`);
  const bus = await MessageBus.connect(main.busAddress);
  const run = await jobRunner(bus, CONTROLLER_NAME, Controller.signals.JobRemoved);

  using scratch = await scratchDirectory();
  await using swarm = pump.spawnScript("tests/support/fakes/joining_swarm.ts", [
    `${USES + TOO_MANY}`,
    token,
    scratch.path,
  ], { stdin: "open" });
  await swarm.awaitLine("starting");
  const [began, jobs] = [performance.now(), []];
  let [tally, allOnline] = [{ online: 0, refused: 0, lost: 0 }, NaN];
  while (tally.online + tally.refused < USES + TOO_MANY && performance.now() - began < LIMIT_MS) {
    jobs.push(
      await timed(() => run(nodeObject("pump"), NodeApi.methods.RestartUnit, "single.target")),
    );
    await swarm.write("\n");
    await delay(100);
    tally = JSON.parse(swarm.stdout.match(/^\{.*\}$/gm)?.at(-1) ?? JSON.stringify(tally));
    if (tally.online === USES && Number.isNaN(allOnline)) allOnline = performance.now() - began;
  }
  bus.close();
  const online =
    (await json("ctl status @sims")).filter(({ status }) => status === "online").length;
  printTable([`${USES + TOO_MANY} machines, one token of ${USES} uses`, ""], [
    [`Until ${USES} are online`, duration(allOnline)],
    ["Online, refused, links lost", `${online}, ${tally.refused}, ${tally.lost}`],
    ["The token's count", String((await json("invite --list"))[0].used)],
    [
      "A job meanwhile: median, p99, longest",
      [0.5, 0.99, 1].map((share) => duration(percentile(jobs, share))).join(", "),
    ],
  ]);
}
