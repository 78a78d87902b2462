// A round's cross-node dependency, which users start and stop while the faults strike.
import { delay } from "../../shared/async/delay.ts";
import type { Fleet, Node } from "../support/cluster/mod.ts";
import { insist } from "../support/fixtures.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import type { Random } from "./random.ts";
import { HOST, nextOf, proxyOf, VISITOR } from "./stage.ts";

export class Visit {
  readonly #target: Node;
  readonly #proxy: string;
  readonly #losesTarget: boolean;

  constructor(
    fleet: Fleet,
    readonly checker: Checker,
    readonly holder: Node,
    readonly random: Random,
  ) {
    this.#target = fleet.node(nextOf(holder.name));
    this.#proxy = proxyOf(holder.name, HOST);
    this.#losesTarget = random.below(4) === 0;
  }

  async beforeFaults(): Promise<void> {
    if (this.#losesTarget) await this.holder.systemctl("start", VISITOR);
  }

  /** Stops the target under its holder, or else starts the holder, perhaps after some doubts. */
  async amongFaults(): Promise<void> {
    const { holder, random } = this;
    await delay(random.below(this.#losesTarget ? 700 : 200));
    if (this.#losesTarget) return await insist(this.#target, "stop", "--no-block", HOST);
    for (let doubts = random.below(3); doubts > 0; doubts--) {
      await this.#start();
      await delay(random.below(600));
      await insist(holder, "stop", VISITOR, this.#proxy);
    }
    await this.#start();
  }

  /** Promise 2: the dependency tells the truth, comes up, and ends from either side. */
  async afterFaults(): Promise<void> {
    const [holder, target] = [this.holder, this.#target];
    if (this.#losesTarget) await this.#expectAgreement().then(() => this.#start());
    await this.#expect(holder, VISITOR, "active");
    await this.#expect(target, HOST, "active");
    const [node, unit] = this.random.pick([[holder, VISITOR], [target, HOST]] as const);
    await insist(node, "stop", unit);
    await this.#expect(holder, this.#proxy, "inactive");
    await this.#expect(holder, VISITOR, "inactive");
    await this.#expect(target, HOST, "inactive");
  }

  #start(): Promise<void> {
    return insist(this.holder, "start", "--no-block", VISITOR);
  }

  /** Either the holder heard of the stop, or it did not and its target was started again. */
  #expectAgreement(): Promise<void> {
    return this.checker.eventually(async () => {
      const target = await this.#target.unitProperty(HOST, "ActiveState");
      // A job that is queued shows as its id, beside the state.
      const proxy = await this.holder.unitProperty(this.#proxy, "ActiveState,Job");
      if (proxy === "inactive" || (proxy === "active" && target === "active")) return;
      throw new BrokenPromise(2, `${this.#proxy} is ${proxy}, but its target is ${target}`);
    });
  }

  #expect(node: Node, unit: string, wanted: string): Promise<void> {
    return this.checker.eventually(async () => {
      const state = await node.unitProperty(unit, "ActiveState");
      if (state === wanted) return;
      throw new BrokenPromise(2, `${unit} on ${node.name} should be ${wanted}, but is ${state}`);
    });
  }
}
