// Whether long use leaves anything behind.
import { Agent } from "../../shared/api/contract.generated.ts";
import { AGENT_NAME, ROOT_PATH } from "../../shared/api/names.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { inFlight, megabytes, printTable, repeat } from "./figures.ts";
import { OURS, Stage } from "./stage.ts";
import { usageOf } from "./usage.ts";
import { throughController } from "./workloads.ts";

const STEPS = 10;
const [CALLS, JOBS, RECONNECTS] = [1_000_000, 100_000, 10_000];

/** Has the real agent drop its link and make a new one, by naming the same controller again. */
async function reconnector(bus: MessageBus, ip: string): Promise<() => Promise<void>> {
  const agent = { destination: AGENT_NAME, path: ROOT_PATH };
  const spellings = [`tcp:port=842,host=${ip}`, `tcp:host=${ip},port=842`];
  let online = Promise.withResolvers<void>();
  let count = 0;
  await bus.listen({ sender: AGENT_NAME }, Properties.signals.PropertiesChanged, ([, changed]) => {
    if (changed.get("Status")?.value === "online") online.resolve();
  });
  return async () => {
    online = Promise.withResolvers();
    await bus.call(agent, Agent.methods.SwitchController, [spellings[count++ % 2]]);
    await online.promise;
  };
}

export async function benchSoak(): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  await stage.bringOn(OURS);
  const [{ main }, [node]] = [stage.fleet, stage.agents];
  using route = await throughController(stage);
  const bus = await MessageBus.connect(node.busAddress);
  const reconnect = await reconnector(bus, main.ip);
  const rows = [];
  for (let step = 1; step <= STEPS; step++) {
    await inFlight(64, CALLS / STEPS, route.getProperty);
    await repeat(JOBS / STEPS, route.restart);
    await repeat(RECONNECTS / STEPS, reconnect);
    const usages = [
      await usageOf(main, OURS.unit("controller")),
      await usageOf(node, OURS.unit("agent")),
    ];
    const figures = usages.flatMap((it) => [megabytes(it.anonymousBytes), `${it.descriptors}`]);
    rows.push([`${step * 100 / STEPS} %`, ...figures]);
    console.error(`${rows.at(-1)}`);
  }
  bus.close();
  printTable(["Done", "Controller memory", "Descriptors", "Agent memory", "Descriptors"], rows);
}
