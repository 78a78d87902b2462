/**
 * What the scenarios on the D-Bus API share. They hold for BlueChi 1.2.2 too, apart from each
 * `ourStep`: see `deno task test:mixed`.
 *
 * @module
 */
export { assertFails, Client, idOf } from "./client.ts";
export { ourStep } from "./our_step.ts";
export * from "./sample_fleet.ts";
