// Deploys an application's release to one node, for `ctl` and for the catch-up service.

import type { RenderedRelease, Secrets } from "../../../applications/application.ts";
import type { ApplicationSource } from "../../../applications/source.ts";
import type { Deployment, TransactionSettings } from "../../../helper/protocol.ts";
import { withUnitSuffix } from "../../unit_types.ts";
import { NodeTooOldError, NotSupportedError } from "../errors.ts";
import type { NodeFacts } from "../records.ts";
import { patienceFor } from "./deploy.ts";
import { callHelper, type HelperOptions } from "./helper.ts";
import type { CommandHost } from "./remote_command.ts";

/** What a roll of an application has besides its source. The catch-up service keeps it too. */
export interface ReleaseRoll {
  readonly settings: TransactionSettings;
  readonly restart: string[];
  readonly reload: string[];
  readonly secrets: Secrets;
}

/** What the catch-up service is given of a roll. The files follow under their hashes. */
export interface HoldDescription
  extends ReleaseRoll, Pick<ApplicationSource, "directory" | "entries"> {
  readonly version: 1;
}

/** From the kernel's names to systemd's. */
export const ARCHITECTURES: Record<string, string> = { x86_64: "x86-64", aarch64: "arm64" };

export const DESCRIPTION_FILE = "description";

export function groupsOf(groups: ReadonlyMap<string, readonly string[]>, node: string): string[] {
  return [...groups].filter(([, members]) => members.includes(node)).map(([group]) => group);
}

/** What a node's systemd calls its architecture. @throws {NodeTooOldError} If it has no applications. */
export async function architectureOf(
  node: CommandHost,
  facts: NodeFacts | undefined,
): Promise<string> {
  const tooOld = (release: string): Error =>
    new NodeTooOldError({
      type: "failed",
      message: `${release} on this node has no applications: upgrade it first`,
    });
  // A node on a slow link is missing from the facts.
  const { version, architecture } = facts ?? await callHelper(node, "inspect", null)
    .then(({ version, machine }) => ({ version, architecture: ARCHITECTURES[machine] }))
    .catch((error) => {
      throw error instanceof NotSupportedError ? tooOld("the agent") : error;
    });
  if (/^0\.[012]\./.test(version ?? "")) throw tooOld(`bluechi ${version}`);
  return architecture ?? "";
}

/** @throws {NodeFailureError}  @throws {CommandLostError} */
export async function deployRelease(
  node: CommandHost,
  rendered: RenderedRelease,
  { settings, restart, reload }: ReleaseRoll,
  { isCatchingUp, ...options }:
    & Pick<HelperOptions, "onProgress" | "onTransferred" | "onWarning" | "signal">
    & {
      isCatchingUp?: boolean;
    },
): Promise<Deployment> {
  const whole = (units: readonly string[]): string[] => units.map((unit) => withUnitSuffix(unit));
  const release = {
    ...rendered.release,
    units: whole(rendered.release.units),
    reload: whole(rendered.release.reload),
  };
  const paths = rendered.entries.filter(({ type }) => type !== "directory").map(({ path }) =>
    `/${path}`
  );
  const patience = patienceFor({
    ...settings,
    checkWithin: settings.checkWithin ?? release.checkWithin,
  });
  const request = { ...settings, release, restart, reload, isCatchingUp };
  return await callHelper(node, "release", request, {
    ...options,
    source: rendered,
    paths,
    patience,
  });
}
