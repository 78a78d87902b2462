// `joining_swarm.ts COUNT TOKEN DIRECTORY`: that many simulated machines join at once, with the code of `bluechi
// join`, and then link. Each line on its input is answered with how many have got how far.
import { requestCertificate } from "../../../ctl/setup/join/request.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { Backoff } from "../../../shared/async/backoff.ts";
import { newKey, publicKeyOf } from "../../../shared/enrolment/tls_files.ts";
import { parseToken } from "../../../shared/enrolment/token.ts";
import { tcpAddressText } from "../../../shared/link/endpoints.ts";
import { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { behaviour, SimulatedAgent } from "./simulated_agent.ts";

const [count, token, directory] = [Number(Deno.args[0]), parseToken(Deno.args[1]), Deno.args[2]];
const answers = behaviour();
const tally = { online: 0, refused: 0, lost: 0 };

async function machine(name: string, key: string): Promise<void> {
  const waiting = { until: performance.now() + 600_000, onWait() {} };
  const { issued: [certificate, authority], routes: [{ host, port }] } = await requestCertificate(
    token,
    name,
    publicKeyOf(key),
    waiting,
  );
  const file = `${directory}/${name}`;
  Deno.writeTextFileSync(file, certificate + key);
  Deno.writeTextFileSync(`${directory}/ca`, authority);
  const tls = new TlsContext({ certFile: file, keyFile: file, caFile: `${directory}/ca` }, "node");
  const agent = await new Backoff(250, 2000).retry(
    () => SimulatedAgent.connect(tcpAddressText(host, port), name, answers, tls),
    (error) => {
      if (performance.now() > waiting.until) throw error;
    },
  );
  tally.online++;
  const beating = setInterval(() => agent.emit(InternalAgent.signals.Heartbeat, []), 2000);
  await agent.closed;
  clearInterval(beating);
  tally.lost++;
}

const keys = Array.from({ length: count }, newKey);
console.log("starting");
keys.forEach((key, at) => machine(`sim-${at}`, key).catch(() => tally.refused++));
for await (const _ of Deno.stdin.readable) console.log(JSON.stringify(tally));
Deno.exit(0);
