// The rules for imports that CONTRIBUTING.md states.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { filesUnder } from "../dist/build/tools.ts";
import { CHECKOUT } from "./support/cluster/paths.ts";

const ROLES = ["agent", "controller", "ctl"];

/** Each source file, with those that it imports at once. Types count, but `import()` does not. */
const graph = new Map(
  [...ROLES, "shared"].flatMap((folder) =>
    filesUnder(`${CHECKOUT}/${folder}`).map((name) => `${folder}/${name}`)
  )
    .filter((path) => /(?<!_test)\.ts$/.test(path))
    .map((path) => {
      const found = Deno.readTextFileSync(`${CHECKOUT}/${path}`).matchAll(/ from "(\.[^"]+)";$/gm);
      return [path, [...found].map(([, target]) => join(dirname(path), target))];
    }),
);

Deno.test("a role imports only from itself and shared/, and shared/ from no role", () => {
  assert.ok(graph.get("controller/main.ts").includes("controller/controller.ts"));
  const crossings = [...graph].flatMap(([path, targets]) =>
    targets.filter((target) =>
      !["shared", path.split("/")[0], "deno.json"].includes(target.split("/")[0])
    )
      .map((target) => `${path} imports ${target}`)
  );
  assert.deepEqual(crossings, []);
});

Deno.test("no files import each other in a circle", () => {
  const [visited, circles] = [new Set(), []];
  const visit = (path, trail) => {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path].join(" > "));
    if (visited.has(path)) return;
    visited.add(path);
    for (const target of graph.get(path) ?? []) visit(target, [...trail, path]);
  };
  for (const path of graph.keys()) visit(path, []);
  assert.deepEqual(circles, []);
});
