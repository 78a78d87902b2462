// The rules for imports that CONTRIBUTING.md states.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { filesUnder } from "../dist/build/tools.ts";
import { CHECKOUT } from "./support/cluster/paths.ts";

const ROLES = ["agent", "controller", "ctl"];

/** Each source file, with those that it imports. Types count. */
function graphOf(pattern: RegExp) {
  const files = [...ROLES, "shared"]
    .flatMap((folder) => filesUnder(`${CHECKOUT}/${folder}`).map((name) => `${folder}/${name}`))
    .filter((path) => /(?<!_test|_test_util)\.ts$/.test(path));
  return new Map(files.map((path) => {
    const found = Deno.readTextFileSync(`${CHECKOUT}/${path}`).matchAll(pattern);
    return [path, [...found].map(([, target]) => join(dirname(path), target))];
  }));
}

const atOnce = graphOf(/ from "(\.[^"]+)";$/gm);
/** Also those that come with `import()`. */
const graph = graphOf(/(?: from |import\()"(\.[^"]+)"/g);

function circlesIn(edges: Map<string, Iterable<string>>) {
  const [visited, circles] = [new Set(), []];
  const visit = (path, trail) => {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path].join(" > "));
    if (visited.has(path)) return;
    visited.add(path);
    for (const target of edges.get(path) ?? []) visit(target, [...trail, path]);
  };
  for (const path of edges.keys()) visit(path, []);
  return circles;
}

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
  assert.deepEqual(circlesIn(atOnce), []);
});

Deno.test("no folders that lie side by side import each other in a circle", () => {
  const folders = new Map();
  for (const [path, targets] of graph) {
    for (const target of targets) {
      const [from, to] = [path, target].map((file) => dirname(file).split("/"));
      const fork = from.findIndex((name, at) => name !== to[at]);
      if (fork < 0 || fork >= to.length) continue;
      const [a, b] = [from, to].map((names) => names.slice(0, fork + 1).join("/"));
      folders.set(a, (folders.get(a) ?? new Set()).add(b));
    }
  }
  assert.ok(folders.get("shared/dbus").has("shared/async"));
  assert.deepEqual(circlesIn(folders), []);
});

Deno.test("the daemons load no code that writes files or holds the CA's key", () => {
  const apart =
    /^(agent\/(helper|renewal)|controller\/(authority|catch_up)|shared\/(authority|enrolment|files|installation))\//;
  const loaded = new Set(["agent/main.ts", "controller/main.ts"]);
  // A set's iterator also visits what is added on the way.
  for (const path of loaded) graph.get(path)?.forEach((target) => loaded.add(target));
  assert.ok(loaded.has("shared/daemon/audit.ts"));
  assert.deepEqual([...loaded].filter((path) => apart.test(path)), []);
});
