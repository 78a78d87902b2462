// `bluechi-authority.service`: the only process that reads the CA's key while a fleet runs.
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { InternalAuthority } from "../../shared/api/internal.generated.ts";
import { LINK_CONTROLLER_PATH } from "../../shared/api/names.ts";
import { limiter } from "../../shared/async/limiter.ts";
import { setTimer } from "../../shared/async/timers.ts";
import { controllerFiles, updateController } from "../../shared/authority/controller_files.ts";
import { updateStandbys } from "../../shared/authority/standbys.ts";
import { routesTo } from "../../shared/authority/state.ts";
import { lockState, requireState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import type { OutOf } from "../../shared/dbus/interface.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { BUS_DRIVER, BusDriver } from "../../shared/dbus/standard.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { AUTHORITY_NAME } from "../../shared/link/enrolment.ts";
import { Certificate } from "../../shared/link/tls/certificate.ts";
import { loadCredentials } from "../../shared/link/tls/credentials.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { join, noteCertificate, renew } from "./admission.ts";
import { type Batch, Batches } from "./batches.ts";

type Methods = typeof InternalAuthority.methods;

const IDLE_MS = 10_000;

/** Each wait for the lock takes a thread. */
const oneAtATime = limiter(1);

function complain(error: unknown): void {
  console.error(printable(messageOf(error)));
}

const batches = new Batches(oneAtATime, complain);

function issue(sign: (batch: Batch) => Promise<string>): Promise<OutOf<Methods["Join"]>> {
  return batches.run(async (batch) => {
    const { state, authority } = batch.issuer;
    const controllers = [state, ...state.standbys].map((it) => it.addresses);
    const retired = state.retiredAddresses.filter((it) => !controllers.flat().includes(it));
    return [await sign(batch), authority, controllers, retired];
  });
}

function noteLinks(certificates: Map<string, string>): Promise<void> {
  return batches.run(({ issuer: { state } }) => {
    for (const [name, pem] of certificates) noteCertificate(state, name, Certificate.allIn(pem)[0]);
    return Promise.resolve();
  });
}

/** A port of 0 is the controller's own. */
function listRoutes(): OutOf<Methods["GetRoutes"]> {
  const state = requireState();
  return [
    [state, ...state.standbys].map((it) => routesTo(it, 0).map(({ host, port }) => [host, port])),
  ];
}

/** @param inUse When the certificate that the controller runs with expires. */
async function maintain(inUse: bigint): Promise<OutOf<Methods["Maintain"]>> {
  await oneAtATime(async () => {
    using _ = await lockState();
    const files = controllerFiles();
    const hasChanged = await updateController(requireState(), files);
    // An earlier reload may have failed.
    const isBehind = loadCredentials(files, "controller").chain[0].expiry !== Number(inUse / 1000n);
    if (hasChanged || isBehind) await reloadIfRunning(CONTROLLER);
  });
  const failures = await updateStandbys();
  for (const [name, why] of failures) {
    if (why) complain(`The standby ${name} is not up to date: ${why}`);
  }
  const { changed, nodes } = requireState();
  return [
    BigInt(changed) * 1000n,
    new Map([...failures].map(([name, why]) => [name, why === undefined])),
    new Map(nodes.flatMap(({ name, expires }) => expires ? [[name, BigInt(expires) * 1000n]] : [])),
  ];
}

/** Returns once it has been idle for a while. */
export async function serve(): Promise<void> {
  const bus = await connectWithOwnStack("system");
  const idle = Promise.withResolvers<void>();
  let [timer, openCalls] = [setTimer(idle.resolve, IDLE_MS), 0];
  const busy = <T>(work: Promise<T>): Promise<T> => {
    openCalls++;
    timer.cancel();
    return work.finally(() => --openCalls === 0 && (timer = setTimer(idle.resolve, IDLE_MS)));
  };

  const objects = new ObjectTree();
  objects.add(LINK_CONTROLLER_PATH, undefined, [implement(InternalAuthority, {
    async Join(_, call): Promise<void> {
      const [name, key, secret, isOnline] = call.args();
      const sign = ({ issuer, isConfigured }: Batch): Promise<string> =>
        join(issuer, name, key, secret, { isOnline, isConfigured: isConfigured(name) });
      call.reply(await busy(issue(sign)));
    },
    async Renew(_, call): Promise<void> {
      const args = call.args();
      call.reply(await busy(issue(({ issuer }) => renew(issuer, ...args))));
    },
    async NoteLinks(_, call): Promise<void> {
      await busy(noteLinks(...call.args()));
      call.reply([]);
    },
    GetRoutes: (_, call) => call.reply(listRoutes()),
    Maintain: async (_, call) => call.reply(await busy(maintain(...call.args()))),
  })]);
  bus.connection.onCall = (message) => objects.dispatch(bus.connection, message);
  await bus.call(BUS_DRIVER, BusDriver.methods.RequestName, [AUTHORITY_NAME, 0]);
  await Promise.race([idle.promise, bus.closed]);
}
