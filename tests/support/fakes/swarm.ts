// The load generator: `swarm.ts COUNT UNITS [CA_DIRECTORY]` holds that many simulated agents, sim-0 and so on, to
// the controller on loopback. They beat and retry as real agents do. Each line on its input is
// answered with the number of links lost so far.
import { retryPause } from "../../../agent/link/retry_schedule.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { delay } from "../../../shared/async/delay.ts";
import { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { behaviour, SimulatedAgent } from "./simulated_agent.ts";

const HEARTBEAT_MS = 2000;
const SLICES = 200;
/** One process dials for all, and must not spend the cores on attempts that are bound to fail. */
const DIALS_AT_ONCE = 200;

const [count, units] = Deno.args.map(Number);
const authority = Deno.args[2];
const tlsContexts = Array.from({ length: authority ? count : 0 }, (_, index) => {
  const [certFile, keyFile, caFile] = ["agent.crt", "agent.key", "ca.crt"]
    .map((name) => `${authority}/node-sim-${index}/tls/${name}`);
  return new TlsContext({ certFile, keyFile, caFile }, "node");
});
const answers = behaviour({ units });
const agents = new Array<SimulatedAgent | undefined>(count);
const offline = Array.from({ length: count }, (_, index) => index);
let dialling = 0;
let lost = 0;
let outageBegan = performance.now();

async function dialWhileNeeded(): Promise<void> {
  if (dialling >= DIALS_AT_ONCE) return;
  dialling++;
  for (let index; (index = offline.pop()) !== undefined;) {
    try {
      hold(
        index,
        await SimulatedAgent.connect(
          "tcp:host=127.0.0.1,port=842",
          `sim-${index}`,
          answers,
          tlsContexts[index],
        ),
      );
    } catch {
      offline.push(index);
      const outageMs = performance.now() - outageBegan;
      await delay(retryPause({ outageMs, wasRefused: false, heartbeatInterval: HEARTBEAT_MS }));
    }
  }
  dialling--;
}

async function hold(index: number, agent: SimulatedAgent): Promise<void> {
  agents[index] = agent;
  await agent.closed;
  agents[index] = undefined;
  lost++;
  outageBegan = performance.now();
  offline.push(index);
  await dialWhileNeeded();
}

let slice = 0;
setInterval(() => {
  for (let i = slice++ % SLICES; i < count; i += SLICES) {
    agents[i]?.emit(InternalAgent.signals.Heartbeat, []);
  }
}, HEARTBEAT_MS / SLICES);

for (let i = 0; i < DIALS_AT_ONCE; i++) dialWhileNeeded();
for await (const _ of Deno.stdin.readable) console.log(`lost ${lost}`);
Deno.exit(0);
