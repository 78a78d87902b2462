// Keeps a FleetState true to the controller, through any number of losses of it or of the bus.
import { Client } from "../../../shared/api/client/client.ts";
import {
  AccessDeniedError,
  ConnectError,
  NotSupportedError,
} from "../../../shared/api/client/errors.ts";
import { ClosedError, TimeoutError } from "../../../shared/dbus/errors.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { delay } from "../../../shared/async/delay.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { followJobs } from "./jobs.ts";
import { followNodes } from "./nodes.ts";
import { PROMPTLY, Session } from "./controller_watch.ts";
import { UnitLister } from "./unit_lister.ts";
import { followUnits } from "./units.ts";

const RETRY_MS = 500;
/** The bus logs each refusal, and waiting seldom mends one. */
const RETRY_WHEN_DENIED_MS = 15_000;

async function followDependencies(session: Session): Promise<void> {
  const { client, state } = session;
  const reread = session.coalesce(async () => {
    state.dependencies = await client.listDependencies(PROMPTLY).catch((error: unknown) => {
      if (error instanceof NotSupportedError) return null;
      throw error;
    });
  });
  await client.fleet.on("DependenciesChanged", reread);
  await reread();
}

/** On the daemons' stack, which skips the bodies of unwanted signals: dbus-next decodes them all. */
async function connect(bus: string): Promise<Client> {
  try {
    return new Client(await MessageBus.connect(bus));
  } catch (error) {
    const cause = messageOf(error).replace(/ \(os error.*/s, "");
    throw new ConnectError(`Cannot connect to the bus at ${bus}: ${cause}`);
  }
}

/** Follows one controller, and returns why that ended. */
async function followOnce(bus: string, state: FleetState): Promise<unknown> {
  // Closing the connection is what ends every subscription of the session.
  await using client = await connect(bus);
  const session = new Session(client, state);
  session.spawn(async () => {
    const lister = new UnitLister(session);
    await client.status(PROMPTLY);
    await followUnits(session, lister);
    await followNodes(session, lister, await followJobs(session));
    await followDependencies(session);
    if (session.open) state.setLink("connected");
  });
  return await session.ended;
}

function explain(error: unknown): string {
  if (error instanceof TimeoutError) return "The controller does not answer";
  return error instanceof ClosedError ? "The bus closed the connection" : messageOf(error);
}

/** Never returns. `bus` is a D-Bus address. */
export async function followFleet(
  bus: string,
  state: FleetState,
): Promise<never> {
  while (true) {
    const failure = await followOnce(bus, state).catch((error: unknown) => error);
    state.setLink("lost", explain(failure));
    await delay(failure instanceof AccessDeniedError ? RETRY_WHEN_DENIED_MS : RETRY_MS);
  }
}
