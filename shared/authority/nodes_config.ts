// The part of the controller's config that is written from the authority's state.
import { CONTROLLER } from "../config/controller.ts";
import { section } from "../config/files.ts";
import { replaceFile } from "../files/replace.ts";
import type { State } from "./state.ts";
import { hasKey } from "./state_file.ts";

export const NODES_DROP_IN = `${CONTROLLER.file}.d/91-nodes.conf`;

export function nodesConfig({ nodes }: State, usesAuthority: boolean): string {
  return [
    "# Written by 'bluechi invite' and 'bluechi evict', which overwrite any change.\n",
    section(CONTROLLER.program, { UseAuthority: usesAuthority }),
    ...nodes.filter(({ allowed, groups, generation }) =>
      allowed !== undefined || groups || generation > 0
    ).map((
      { name, allowed, requiresTls, generation, groups },
    ) =>
      section(`node ${name}`, {
        ...allowed !== undefined && { Allowed: allowed },
        ...groups && { Groups: groups.join() },
        ...requiresTls && { RequireTLS: true },
        ...generation > 0 && { CertificateGeneration: generation },
      })
    ),
  ].join("\n");
}

/** @returns Whether the controller has to reload. */
export function writeNodesConfig(state: State): boolean {
  return replaceFile(
    NODES_DROP_IN,
    nodesConfig(state, hasKey() || state.addresses.length > 0),
    0o644,
  );
}
