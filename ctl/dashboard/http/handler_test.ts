import assert from "node:assert/strict";
import { FleetState } from "../model/fleet_state.ts";
import { createHandler, MAX_PAGES } from "./handler.ts";

const handle = createHandler(new FleetState(), {
  hostNames: ["fleet.example"],
  isMeasured: () => true,
});

function ask(path: string, headers = {}, method = "GET") {
  const init = { method, headers: { host: "localhost", ...headers } };
  return handle(new Request(`http://localhost${path}`, init));
}

Deno.test("the handler answers to addresses and to its own names", () => {
  for (const host of ["localhost:80", "127.0.0.1:8420", "[::1]:8420", "Fleet.Example.:443"]) {
    assert.equal(ask("/", { host }).status, 200, host);
  }
});

Deno.test("the handler refuses any other Host, on every route", () => {
  const hosts = ["", "other.example", "localhost.other.example", "127.0.0.1.other.example"];
  for (const host of [...hosts, "localhost@other.example", "localhost, other.example", "[::1"]) {
    for (const path of ["/", "/events", "/metrics"]) {
      assert.equal(ask(path, { host }).status, 403, `${host} ${path}`);
    }
  }
});

Deno.test("the handler is read-only", () => {
  for (const method of ["POST", "PUT", "DELETE", "OPTIONS"]) {
    assert.equal(ask("/", {}, method).status, 405);
  }
});

Deno.test("the handler lets another site link to it, but not fetch from it", () => {
  const foreign = { "sec-fetch-site": "cross-site" };
  assert.equal(ask("/", { ...foreign, "sec-fetch-dest": "document" }).status, 200);
  assert.equal(ask("/events", { ...foreign, "sec-fetch-dest": "empty" }).status, 403);
});

Deno.test("the handler serves every script of the page, and no other file", () => {
  const files = [...Deno.readDirSync(new URL("../page", import.meta.url))];
  const scripts = files.filter(({ name }) => name.endsWith(".ts"));
  assert.ok(scripts.length > 0);
  for (const { name } of scripts) assert.equal(ask(`/${name}`).status, 200, name);
  for (const path of ["/deno.json", "/..%2fserve.ts"]) assert.equal(ask(path).status, 404);
});

Deno.test("the handler sets a strict policy on pages and refusals alike", () => {
  for (const path of ["/", "/icon.svg", "/missing"]) {
    const policy = ask(path).headers.get("content-security-policy") ?? "";
    assert.match(policy, /^default-src 'none';/);
    assert.doesNotMatch(policy, /unsafe|\*|data:|http/);
  }
});

Deno.test("the handler limits open pages, and a closed one frees its place", async () => {
  const open = Array.from({ length: MAX_PAGES }, () => ask("/events"));
  assert.equal(ask("/events").status, 503);
  await open[0].body?.cancel();
  open[0] = ask("/events");
  assert.ok(open.every(({ status }) => status === 200));
  await Promise.all(open.map(({ body }) => body?.cancel()));
});
