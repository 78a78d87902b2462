import { runReleases } from "./releases.ts";

Deno.test("with two operators and nodes that come and go, no node goes back to an older release", () =>
  runReleases({ seed: 3, rounds: 4, print: console.log }));
