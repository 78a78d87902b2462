// Nodes learn of their controllers' addresses by renewing their certificates.

import { Client } from "../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { poll } from "../../shared/async/poll.ts";
import type { State } from "../../shared/authority/state.ts";
import { printable } from "../../shared/text/printable.ts";
import { print } from "../terminal/output.ts";

/** For the next node to renew. One in plain text never will. */
const PATIENCE_MS = 20_000;
const POLL_MS = 250;

/**
 * A certificate counts in whole seconds, so one from the second of a change would pass for a
 * renewal. Call this with the state locked, before the change.
 */
export async function outlastLastCertificate({ nodes }: State): Promise<void> {
  const second = Math.floor(Date.now() / 1000);
  if (!nodes.some(({ issued = 0 }) => Math.floor(issued / 1000) === second)) return;
  await poll(() => Math.floor(Date.now() / 1000) !== second, { interval: 20 });
}

/** Waits while online nodes renew their certificates. @returns The nodes that have not. */
async function awaitRenewals(client: Client, expiry: number): Promise<string[]> {
  let [fewest, giveUpAt] = [Infinity, Infinity];
  return await poll(async () => {
    const renewed = new Set(
      (await client.listCertificates())
        .filter(({ kind, expires }) => kind === "node" && +expires >= expiry).map(({ name }) =>
          name
        ),
    );
    const behind = (await client.listNodes()).filter(({ name }) => !renewed.has(name));
    if (behind.length < fewest) {
      [fewest, giveUpAt] = [behind.length, performance.now() + PATIENCE_MS];
    }
    const isOver = performance.now() > giveUpAt ||
      behind.every(({ status }) => status !== "online");
    return isOver && behind.map(({ name }) => name);
  }, { interval: POLL_MS }) ?? [];
}

/**
 * Waits for the online nodes to learn of the last change, and says which have not.
 * @param release The first whose nodes take note of it, unless every release does.
 */
export async function reportWhoKnows(
  { changed, lifetime }: State,
  release?: "0.3.0",
): Promise<void> {
  await using client = new Client(await connectWithOwnStack("system"));
  const behind = await awaitRenewals(client, Math.floor((changed + lifetime) / 1000) * 1000);
  const facts = release ? [...await client.listNodeFacts([])] : [];
  const tooOld = facts.filter(([, { version }]) => version?.startsWith("0.2.")).map(([name]) =>
    name
  );
  if (behind.length + tooOld.length === 0) return print("Every node knows of it.");
  if (behind.length > 0) {
    print(printable(`These nodes do not know of it yet: ${behind.join(" ")}`));
    print("One that has joined learns when it is next online, by renewing its certificate.");
  }
  if (tooOld.length > 0) {
    print(printable(`These nodes cannot learn of it before ${release}: ${tooOld.join(" ")}`));
    print("Upgrade them, and start bluechi-renew.service on each.");
  }
}
