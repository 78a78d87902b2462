import { differenceAt } from "../../../shared/files/file_state.ts";
import type { Requests } from "../../../shared/helper/protocol.ts";
import { listStates, type StoredRelease } from "../deployments/application_state.ts";
import { unitDrift } from "./switch.ts";

/** How each application differs from its release. */
export async function verify(): Promise<Requests["verify"]["result"]> {
  const results = [];
  for (
    const { name, releases, files } of listStates().filter(({ releases }) => releases.length > 0)
  ) {
    const units = [...await unitDrift(releases.at(-1) as StoredRelease)].map(([unit, how]) =>
      `${unit} ${how}`
    );
    const differences = Object.entries(files).flatMap(([path, wanted]) =>
      differenceAt(path, wanted)
    );
    results.push({ app: name, differences: [...differences, ...units] });
  }
  return results;
}
