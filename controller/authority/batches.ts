import { openIssuer } from "../../shared/authority/controller_files.ts";
import type { Issuer } from "../../shared/authority/issuer.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import {
  AUTHORITY_DIRECTORY,
  lockState,
  requireState,
  saveState,
} from "../../shared/authority/state_file.ts";
import type { Limiter } from "../../shared/async/limiter.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { exists } from "../../shared/os/exists.ts";

/** It stays if a reload fails, so that the next batch tries again. */
const RELOAD_DUE = `${AUTHORITY_DIRECTORY}/reload-due`;

/** What a request may use. It is the same for all of one batch. */
export interface Batch {
  readonly issuer: Issuer;
  /** Whether the controller's config files have a name. */
  isConfigured(name: string): boolean;
}

/**
 * Carries out requests that change the state. Those that are waiting share one write to the disk and
 * one reload of the controller, which take far longer than a signature. None is answered before both.
 */
export class Batches {
  readonly #oneAtATime: Limiter;
  readonly #complain: (error: unknown) => void;
  #next:
    | { readonly requests: ((batch: Batch) => Promise<unknown>)[]; readonly done: Promise<void> }
    | undefined;

  constructor(oneAtATime: Limiter, complain: (error: unknown) => void) {
    this.#oneAtATime = oneAtATime;
    this.#complain = complain;
  }

  async run<T>(work: (batch: Batch) => Promise<T>): Promise<T> {
    const { requests, done } = this.#next ??= {
      requests: [],
      done: this.#oneAtATime(() => this.#commit()),
    };
    let result: Promise<T> | undefined;
    requests.push((batch) => result = work(batch));
    await done;
    return await (result as Promise<T>);
  }

  async #commit(): Promise<void> {
    using _ = await lockState().catch((error) => {
      this.#next = undefined;
      throw error;
    });
    const requests = this.#next?.requests ?? [];
    this.#next = undefined;
    const issuer = await openIssuer(requireState());
    let names: Set<string> | undefined;
    const isConfigured = (name: string): boolean => (names ??= configuredNames()).has(name);
    for (const request of requests) await request({ issuer, isConfigured }).catch(() => {});
    saveState(issuer.state);
    try {
      // A node that has moved from plain text must use TLS from now on, and a new one must be allowed.
      const wasDue = exists(RELOAD_DUE);
      Deno.writeTextFileSync(RELOAD_DUE, "");
      if (writeNodesConfig(issuer.state) || wasDue) await reloadIfRunning(CONTROLLER);
      Deno.removeSync(RELOAD_DUE);
    } catch (error) {
      this.#complain(error);
    }
  }
}

function configuredNames(): Set<string> {
  const { config, settings } = loadConfig(CONTROLLER);
  return new Set([...config.nodes.map(({ name }) => name), ...settings.nodes.keys()]);
}
