// Keeps a FleetState true to the controller, through any number of losses of it or of the bus.
import { Client } from "../../../shared/api/client/client.ts";
import { AccessDeniedError, ignoreNotSupported } from "../../../shared/api/client/errors.ts";
import { delay } from "../../../shared/async/delay.ts";
import { ClosedError, TimeoutError } from "../../../shared/dbus/errors.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { type BusPlace, connectForFleet } from "../../cli/connect.ts";
import { nameHost } from "../../fleet/failure.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { ControllerWatch, PROMPTLY } from "./controller_watch.ts";
import { followJobs } from "./jobs.ts";
import { followNodes } from "./nodes.ts";
import { UnitLister } from "./unit_lister.ts";
import { followUnits } from "./units.ts";

const CERTIFICATE_POLL_MS = 10_000;
const RETRY_MS = 500;
/** Each attempt is a login. */
const RETRY_SSH_MS = 5000;
/** The bus logs each refusal, and waiting seldom fixes one. */
const RETRY_WHEN_DENIED_MS = 15_000;

async function followDependencies(watch: ControllerWatch): Promise<void> {
  const { client, state } = watch;
  const reread = watch.coalesce(async () => {
    state.dependencies = await client.listDependencies(PROMPTLY).catch(ignoreNotSupported) ?? null;
  });
  await client.fleet.on("DependenciesChanged", reread);
  await reread();
}

/** A renewal causes no signal. */
async function followCertificates(watch: ControllerWatch): Promise<void> {
  const read = async (): Promise<void> => {
    watch.state.certificates =
      await watch.client.listCertificates(PROMPTLY).catch(ignoreNotSupported) ?? [];
  };
  await read();
  watch.spawn(async () => {
    while (watch.open) await watch.sleep(CERTIFICATE_POLL_MS).then(read);
  });
}

/** Follows one controller, and returns why that ended. */
async function followOnce(place: BusPlace, state: FleetState): Promise<unknown> {
  // Closing the connection is what ends every subscription.
  await using client = new Client(await connectForFleet(place, "own"));
  const watch = new ControllerWatch(client, state);
  watch.spawn(async () => {
    const lister = new UnitLister(watch);
    await client.status(PROMPTLY);
    await followUnits(watch, lister);
    await followNodes(watch, lister, await followJobs(watch));
    await followDependencies(watch);
    await followCertificates(watch);
    if (!watch.open) return;
    state.client = client;
    state.setLink("connected");
  });
  return await watch.ended;
}

function explain(error: unknown): string {
  if (error instanceof TimeoutError) return "The controller does not answer";
  return error instanceof ClosedError ? "The bus closed the connection" : messageOf(error);
}

/** Never returns. */
export async function followFleet(
  place: BusPlace,
  state: FleetState,
): Promise<never> {
  while (true) {
    const failure = await followOnce(place, state).catch((error: unknown) => error);
    state.client = undefined;
    state.setLink("lost", nameHost(explain(failure), failure, place.host));
    await delay(
      failure instanceof AccessDeniedError
        ? RETRY_WHEN_DENIED_MS
        : place.host
        ? RETRY_SSH_MS
        : RETRY_MS,
    );
  }
}
