/**
 * Real nodes on one machine. Each has systemd as PID 1, a system bus, a journal and an address, in
 * namespaces of its own over a copy-on-write view of a Debian root tree. Needs root.
 *
 * ```ts ignore
 * Deno.test("a unit starts on another node", async () => {
 *   await using fleet = await startFleet(["pump", "valve"]);
 *   await fleet.node("pump").addUnit("idle.service", "[Service]\nExecStart=sleep infinity");
 *   await fleet.mustCtl("start", "pump", "idle.service");
 *   await fleet.node("pump").awaitUnit("idle.service", "active");
 * });
 * ```
 *
 * Run a file with `deno task test FILE`, or `deno task build && deno test -A FILE`.
 *
 * | Variable                  | Effect                                                          |
 * | ------------------------- | --------------------------------------------------------------- |
 * | `BLUECHI_BASE`            | what nodes boot: `trixie`, or `bookworm`, `forky` or `host`     |
 * | `BLUECHI_TEST_CACHE`      | where root trees are kept: `/var/cache/bluechi-tests`           |
 * | `BLUECHI_REFERENCE`       | a root tree in which BlueChi 1.2.2 is installed                 |
 * | `BLUECHI_REFERENCE_ROLES` | which of `controller,agent,ctl` fleets take from it, by default |
 * | `BLUECHI_JOURNALS`        | a directory in which each fleet leaves its nodes' journals      |
 *
 * Any number of fleets can run at once. A fleet vanishes with the process that started it, however
 * that ends. A node has its own empty `/tmp` and sees no Deno or Node.js: see `Node.copyIn`,
 * `Node.spawnScript` and `Node.spawnHostProgram`.
 *
 * @module
 */
export { type Base, defaultBase, inBase } from "./base.ts";
export { Fleet } from "./fleet.ts";
export { Node } from "./node.ts";
export { BINARY, CHECKOUT } from "./paths.ts";
export { mustRun, type Outcome, Process, run, type RunOptions } from "./process.ts";
export { hasReference, type Implementation, type Role, usesReference } from "./reference.ts";
export { type FleetOptions, type NodeOptions, startFleet } from "./start_fleet.ts";
export type { NodeRunOptions, System } from "./system.ts";
export { waitFor, type WaitOptions } from "./wait_for.ts";
