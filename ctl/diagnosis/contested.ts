import type { ContestedName } from "../../shared/api/client/records.ts";

/** What is wrong with a name that several machines claim, and the way out. */
export function describeContest(
  name: string,
  { holder, rivals }: ContestedName,
): [problem: string, remedy: string] {
  const holding = holder === null ? "a machine that is not linked" : holder;
  return [
    `The name ${name} is contested: ${holding} has it, and ${rivals.join(", ")} ${
      rivals.length > 1 ? "claim" : "claims"
    } it too`,
    `Run 'bluechi evict ${name}', then invite and join each machine under a name of its own`,
  ];
}
