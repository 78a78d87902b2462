import assert from "node:assert/strict";
import { FleetState } from "../model/fleet_state.ts";
import { createHandler, MAX_PAGES, MAX_UNIT_PAGES } from "./handler.ts";
import { Login } from "./login.ts";

const TOKEN = "0123456789abcdef";
const PROXY = "192.0.2.7";
const PRIVATE = ["/details", "/log"];

function handlerWith(requiresLogin: boolean) {
  const handle = createHandler(new FleetState(), {
    hostNames: ["fleet.example"],
    isMeasured: () => true,
    login: new Login({ token: TOKEN, trustedProxies: [PROXY], proxyHeader: "X-User" }),
    requiresLogin,
    place: { bus: "system", host: "" },
  });
  return (path: string, headers = {}, method = "GET", peer = "127.0.0.1") => {
    const init = { method, headers: { host: "localhost", ...headers } };
    return handle(new Request(`http://localhost${path}`, init), peer);
  };
}

const ask = handlerWith(false);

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

Deno.test("the handler exchanges the right token for a cookie, which is not the token", async () => {
  for (const query of ["", "?token=", `?token=${TOKEN}0`]) {
    const { status, headers } = ask(`/login${query}`);
    assert.deepEqual([status, headers.has("set-cookie")], [403, false]);
  }
  const { status, headers } = ask(`/login?token=${TOKEN}`, { "x-forwarded-proto": "https" });
  const [cookie, ...attributes] = headers.get("set-cookie").split("; ");
  assert.deepEqual([status, headers.get("location")], [303, "./"]);
  assert.deepEqual(attributes, ["HttpOnly", "SameSite=Strict", "Secure"]);
  assert.ok(!cookie.includes(TOKEN));
  for (const path of PRIVATE) {
    assert.equal((await ask(path, { cookie: `a=b; ${cookie}` }, "HEAD")).status, 200);
    assert.equal((await ask(path, { cookie: cookie.slice(0, -1) }, "HEAD")).status, 401);
    assert.equal((await ask(path, {}, "HEAD")).status, 401);
  }
});

Deno.test("the handler believes a proxy's header only from that proxy", async () => {
  const statusOf = async (user: string, peer: string) =>
    (await ask("/details", { "x-user": user }, "GET", peer)).status;
  assert.equal(await statusOf("ann", PROXY), 200);
  assert.equal(await statusOf("ann", `::ffff:${PROXY}`), 200);
  assert.equal(await statusOf("ann", "127.0.0.1"), 401);
  assert.equal(await statusOf("", PROXY), 401);
});

Deno.test("the handler closes states and metrics too when asked", () => {
  const askClosed = handlerWith(true);
  for (const path of ["/events", "/metrics"]) {
    assert.equal(askClosed(path, {}, "HEAD").status, 401);
    assert.equal(askClosed(path, { authorization: `Bearer ${TOKEN}` }, "HEAD").status, 200);
  }
});

Deno.test("the handler limits open logs, and one that has failed frees its place", async () => {
  const open = () => ask("/log", { authorization: `Bearer ${TOKEN}` });
  const logs = Array.from({ length: MAX_UNIT_PAGES }, open);
  assert.equal(open().status, 503);
  assert.match(await logs[0].text(), /"problem":"The controller is unreachable"/);
  logs[0] = open();
  assert.equal(logs[0].status, 200);
  await Promise.all(logs.map(({ body }) => body.cancel()));
});
