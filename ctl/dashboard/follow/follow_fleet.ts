// Keeps a FleetState true to the controller, through any number of losses of it or of the bus.
import { setTimeout as sleep } from "node:timers/promises";
import {
  type Client,
  ClosedError,
  NotSupportedError,
  TimeoutError,
} from "../../../shared/api/client/mod.ts";
import { messageOf } from "../../../shared/user_error.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { followJobs } from "./jobs.ts";
import { followNodes } from "./nodes.ts";
import { PROMPTLY, Session } from "./session.ts";
import { UnitLister } from "./unit_lister.ts";
import { followUnits } from "./units.ts";

const RETRY_MS = 500;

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

/** Follows one controller, and returns why that ended. */
async function followOnce(connect: () => Promise<Client>, state: FleetState): Promise<unknown> {
  // Closing the connection is what ends every subscription of the session.
  await using client = await connect();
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

/** Never returns. `connect` is called anew after each loss. */
export async function followFleet(
  connect: () => Promise<Client>,
  state: FleetState,
): Promise<never> {
  while (true) {
    const failure = await followOnce(connect, state).catch((error: unknown) => error);
    state.setLink("lost", explain(failure));
    await sleep(RETRY_MS);
  }
}
