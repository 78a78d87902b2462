// The list of applications, from the nodes' answers and from what the catch-up service holds.

import type { Bus, CallOptions, Target } from "../../dbus/bus.ts";
import { ErrorName, hasErrorName } from "../../dbus/errors.ts";
import type { OutOf } from "../../dbus/interface.ts";
import { InternalCatchUp } from "../internal.generated.ts";
import { CATCH_UP_NAME, ROOT_PATH } from "../names.ts";
import { getNameOwner } from "./name_owner.ts";

export const CATCH_UP: Target = { destination: CATCH_UP_NAME, path: ROOT_PATH };

/** A release on a node, or one that waits for it. */
export interface ApplicationInfo {
  readonly node: string;
  readonly app: string;
  /** Empty if the manifest has none. */
  readonly version: string;
  readonly release: string;
  /**
   * On the node: `deployed`, `failed`, `changing`, `partly-undone`, `stuck` or `damaged`. Held for
   * it: `waiting`, `refused`, `catch-up-failed` or `blocked`.
   */
  readonly state: string;
  /** In ISO 8601. */
  readonly time: string;
  readonly by: string;
  /** Why it has not caught up. */
  readonly cause?: string;
}

export type Hold = OutOf<typeof InternalCatchUp.methods.ListHolds>[0][number];

/** The service runs whenever it holds anything, so this does not start it. */
export async function listHolds(bus: Bus, options?: CallOptions): Promise<Hold[]> {
  if (await getNameOwner(bus, CATCH_UP_NAME) === undefined) return [];
  return await despiteExit(async () =>
    (await bus.call(CATCH_UP, InternalCatchUp.methods.ListHolds, [], options))[0]
  );
}

/** The service ends when it holds nothing, and can do so just as a call arrives. */
export function despiteExit<T>(call: () => Promise<T>): Promise<T> {
  return call().catch((error) => {
    if (hasErrorName(error, ErrorName.NoReply, ErrorName.NameHasNoOwner)) return call();
    throw error;
  });
}

export function toApplicationInfos(
  nodes: readonly string[],
  answers: ReadonlyMap<string, ReadonlyMap<string, string>[]>,
  holds: readonly Hold[],
): ApplicationInfo[] {
  const held = Map.groupBy(
    holds.flatMap(([app, version, release, time, by, lacking]) =>
      lacking.map(([node, state, cause]) => ({
        node,
        app,
        version,
        release,
        state,
        time,
        by,
        ...cause && { cause },
      }))
    ),
    ({ node }) => node,
  );
  return nodes.flatMap((node) => [
    ...(answers.get(node) ?? []).map((row) => {
      const [app, version, release, state, time, by] = [
        "app",
        "version",
        "release",
        "state",
        "time",
        "by",
      ]
        .map((key) => row.get(key) ?? "");
      return { node, app, version, release, state, time, by };
    }).filter(({ state }) => state !== "removed"),
    ...held.get(node) ?? [],
  ]);
}
