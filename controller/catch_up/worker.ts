// Brings the nodes that are online to the releases that are held for them, one node at a time.

import { Client } from "../../shared/api/client/client.ts";
import {
  architectureOf,
  deployRelease,
  groupsOf,
} from "../../shared/api/client/commands/release.ts";
import {
  CommandLostError,
  NodeFailureError,
  NodeOfflineError,
  NodeTooOldError,
  NotRunningError,
} from "../../shared/api/client/errors.ts";
import { describeRelease } from "../../shared/applications/release.ts";
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { log } from "../../shared/log/logger.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { covers, type HeldRelease, isSpent, type Member } from "./holds.ts";
import { HoldStore } from "./store.ts";

/** A node that drops out this often while it is changed may be doing so because of the release. */
const MAX_INTERRUPTIONS = 3;

export type OnlineMember = Member & { readonly isOnline: boolean };

export async function readMembers(client: Client): Promise<OnlineMember[]> {
  const [nodes, groups] = await Promise.all([client.listNodes(), client.listGroups()]);
  return nodes.map(({ name, status }) => ({
    name,
    groups: groupsOf(groups, name),
    isOnline: status === "online",
  }));
}

export class CatchUpWorker {
  readonly #client: Client;
  readonly #store: HoldStore;
  /** For each node, the rolls that need no look until it comes online again. */
  readonly #settled = new Map<string, Set<string>>();
  readonly #interruptions = new Map<string, number>();
  #current:
    | { hold: HeldRelease; member: Member; stop: AbortController; hasLeft: boolean }
    | undefined;

  constructor(client: Client, store: HoldStore) {
    this.#client = client;
    this.#store = store;
  }

  /** For when a node has come or gone. Without a name, it is the controller that has. */
  forget(node?: string): void {
    if (node === undefined) this.#settled.clear();
    else this.#settled.delete(node);
    if (this.#current && this.#current.member.name === (node ?? this.#current.member.name)) {
      this.#current.hasLeft = true;
    }
  }

  /** Stops a deployment that is no longer wanted. The node then undoes it. */
  stopIfWithdrawn(): void {
    if (this.#current && !covers(this.#current.hold, this.#current.member)) {
      this.#current.stop.abort();
    }
  }

  /** Does all that can be done now. @throws If the controller does not answer. */
  async catchUp(): Promise<void> {
    const members = await readMembers(this.#client);
    for (const hold of [...this.#store.holds]) {
      const isDue = (member: OnlineMember): boolean =>
        member.isOnline && !hold.failure && covers(hold, member) &&
        !this.#settled.get(member.name)?.has(hold.roll);
      const names = members.filter(isDue).map(({ name }) => name);
      const answers = names.length > 0
        ? await this.#client.applications.ListApplications(names)
        : new Map();
      for (const member of members) {
        if (!isDue(member)) continue;
        const row = (answers.get(member.name) as Map<string, string>[] | undefined)?.find((it) =>
          it.get("app") === hold.app
        );
        if ((row?.get("given") ?? "") >= hold.time) this.#settle(hold, member.name);
        else await this.#deploy(hold, member);
      }
      if (isSpent(hold, members)) this.#store.remove(hold);
    }
  }

  #settle(hold: HeldRelease, node: string, refusal?: string): void {
    this.#settled.set(node, (this.#settled.get(node) ?? new Set()).add(hold.roll));
    if (refusal === undefined && hold.done.includes(node)) return;
    hold.refused = hold.refused.filter(([name]) => name !== node);
    if (refusal === undefined) hold.done.push(node);
    else hold.refused.push([node, refusal]);
    this.#store.save(hold);
  }

  async #deploy(hold: HeldRelease, member: Member): Promise<void> {
    const { name } = member;
    const what = describeRelease({ name: hold.app, version: hold.label, id: hold.release });
    const current = this.#current = { hold, member, stop: new AbortController(), hasLeft: false };
    // The node may have been installed anew since it was last seen.
    hold.done = hold.done.filter((it) => it !== name);
    let isRendering = false;
    try {
      const { application, ...roll } = this.#store.open(hold.roll);
      const node = this.#client.node(name);
      const architecture = await architectureOf(
        node,
        (await this.#client.listNodeFacts([name])).get(name),
      );
      isRendering = true;
      const rendered = application.render(
        { name, groups: member.groups, architecture },
        roll.secrets,
      );
      isRendering = false;
      await deployRelease(node, rendered, roll, {
        isCatchingUp: true,
        signal: current.stop.signal,
        onWarning: (text) => log.warn(`${name}: ${text}`),
      });
      log.info(`${name} has caught up with ${what}`);
      this.#settle(hold, name);
    } catch (error) {
      if (current.stop.signal.aborted) return;
      const cause = excerpt(messageOf(error), 500);
      log.warn(`${name} has not caught up with ${what}: ${cause}`);
      if (error instanceof NodeFailureError) {
        [...error.log, ...error.differences].forEach((line) => log.warn(`${name}: ${line}`));
      }
      // These say nothing about the release on other nodes.
      const isRefusal = isRendering || error instanceof NodeTooOldError ||
        hasErrorName(error, ErrorName.AccessDenied) || cause.startsWith("The node refuses");
      if (isRefusal) this.#settle(hold, name, cause);
      else if (!this.#mayTryAgain(current, error)) this.#stop(hold, name, cause);
    } finally {
      this.#current = undefined;
    }
  }

  #mayTryAgain(
    { hold, member, hasLeft }: { hold: HeldRelease; member: Member; hasLeft: boolean },
    error: unknown,
  ): boolean {
    if (error instanceof NodeOfflineError || error instanceof NotRunningError) return true;
    if (!hasLeft && !(error instanceof CommandLostError)) return false;
    const key = `${hold.roll} ${member.name}`;
    this.#interruptions.set(key, (this.#interruptions.get(key) ?? 0) + 1);
    return (this.#interruptions.get(key) as number) < MAX_INTERRUPTIONS;
  }

  #stop(failed: HeldRelease, node: string, cause: string): void {
    for (const hold of this.#store.holds.filter(({ app }) => app === failed.app)) {
      hold.failure = { node: hold === failed ? node : "", cause: `${node}: ${cause}` };
      this.#store.save(hold);
    }
  }
}
