import assert from "node:assert/strict";
import { dirname } from "node:path";
import { readText } from "../files/text.ts";
import { UserError } from "../text/errors.ts";
import { Application } from "./application.ts";
import { readSource } from "./source.ts";

const NODE = { name: "w1", groups: ["eu", "web"], architecture: "arm64" };

/** Renders an application of these files. A value that begins with `->` is a link. */
async function render(manifest: string | Uint8Array, files = {}, secrets = {}) {
  const directory = Deno.makeTempDirSync();
  try {
    for (
      const [path, content] of Object.entries({
        "bluechi.toml": manifest,
        "root/etc/a": "",
        ...files,
      })
    ) {
      Deno.mkdirSync(dirname(`${directory}/${path}`), { recursive: true });
      if (content instanceof Uint8Array) Deno.writeFileSync(`${directory}/${path}`, content);
      else if (content.startsWith("->")) Deno.symlinkSync(content.slice(2), `${directory}/${path}`);
      else Deno.writeTextFileSync(`${directory}/${path}`, content, { mode: 0o600 });
    }
    const warnings = [];
    const warn = (text) => warnings.push(text.replace(`${directory}/`, ""));
    const { release, entries, read } = new Application(await readSource(directory, warn), warn)
      .render(NODE, secrets);
    const texts = {};
    for (const [index, entry] of entries.entries()) {
      const { path, mode } = entry;
      if (entry.type === "file") {
        texts[`/${path}`] = `${mode.toString(8)} ${await readText(entry.size, read(index))}`;
      }
    }
    return { release, texts, warnings };
  } catch (error) {
    assert.ok(error instanceof UserError, error.stack);
    return { error: error.message.replaceAll(`${directory}/`, "") };
  } finally {
    Deno.removeSync(directory, { recursive: true });
  }
}

const NAME = 'name = "a"\n';

Deno.test("a mistake in the manifest has its line, and the nearest name", async () => {
  const cases = {
    'nmae = "a"': /^bluechi\.toml:1: unknown key 'nmae'; did you mean 'name'\?$/,
    "": /:1: 'name' is missing/,
    'name = "../a"': /:1: cannot use the value of 'name'/,
    [`${NAME}version = 1.4`]: /:2: .*'version': expected a word in quotes/,
    [`${NAME}units = [\n"a*"]`]: /:3: .*'units': expected the name of one unit.*, not 'a\*'/,
    [`${NAME}[values]\nunits = ["a"]`]: /:3: 'units' is a setting/,
    [`${NAME}check = """\ntrue\n{{ prt }}"""`]: /:4: unknown variable 'prt'/,
    [`${NAME}[files."/etc/[z-a]"]`]: /:2: .*runs backwards/,
    [`${NAME}values = [1]`]: /:2: .*expected a table/,
    [`${NAME}\nx = `]: /:3: this is not TOML/,
    [`${NAME}check_within = "3 moons"`]: /:2: .*expected a time/,
    [`${NAME}check = "x {{ secrets.db }}"`]: /:2: 'check' cannot use a secret/,
    [`${NAME}[values]\nnode = 1`]: /:3: cannot use the name 'node'/,
    [`${NAME}[values]\nconstructor = 1`]: /:3: 'constructor' is reserved/,
    [`${NAME}[secrets]\ndb = { evn = "X" }`]: /:3: unknown key 'evn'; did you mean 'env'/,
    [`${NAME}[secrets]\ndb = {}`]: /:3: .*either env or file/,
    [`${NAME}[files."/etc/a"]\n\nmode = 0o640`]: /:4: .*an octal number in quotes/,
    [`${NAME}[files."/etc/a"]\nunits = []`]: /:3: 'units' is a setting/,
    [`${NAME}[files."/etc/b"]`]: /:2: the application has no \/etc\/b; did you mean '\/etc\/a'/,
    [`${NAME}[files."/etc/../b"]`]: /:2: .*without \. or \.\./,
    [`${NAME}[files."/etc/a/b/"]`]: /:2: .*below a file/,
    [`${NAME}[files."/b"]\nsource = "../b"`]: /:3: a source is a path inside/,
    [`${NAME}[values]\nup = "../.."\n[files."/b"]\nsource = "{{ up }}/etc/passwd"`]:
      /:5: the application has no file/,
    [`${NAME}[groups.eu]\nx = 1\n[groups.web]\nx = 2`]:
      /:5: the groups eu and web set 'x' differently/,
  };
  for (const [manifest, error] of Object.entries(cases)) {
    assert.match(`${(await render(manifest)).error}`, error);
  }
});

Deno.test("a mistake in a template has its file and line, and a template reads nothing outside", async () => {
  const cases = {
    "\n{{ prot }}": /^root\/t\.liquid:2: unknown variable 'prot'; did you mean 'port'\?$/,
    "{{ node.nmae }}": /did you mean 'node\.name'/,
    "{{ port | upcas }}": /:1: unknown filter 'upcas'; did you mean 'upcase'/,
    "{% render 'partials/p' %}": /^partials\/p:3: unknown variable 'nope'/,
    "{% include '/etc/passwd' %}": /cannot include '\/etc\/passwd'/,
    "{% include 'constructor' %}": /cannot include/,
    "{{ node.constructor }}": /unknown variable/,
    "{% for i in (1..999999999) %}{% endfor %}": /look for a loop/,
    "{% include 'root/t.liquid' %}": /look for a loop/,
  };
  for (const [text, error] of Object.entries(cases)) {
    const files = { "root/t.liquid": text, "partials/p": "{{ port }}\n\n{{ nope }}" };
    assert.match(`${(await render(`${NAME}[values]\nport = 1`, files)).error}`, error);
  }
  assert.match(
    (await render(NAME, { "partials": "->/etc" })).error,
    /leads out of the application/,
  );
});

Deno.test("a manifest that was saved on Windows gives the same release", async () => {
  const text = `${NAME}check = """\na\nb"""\n[values]\nx = "é"\n`;
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  const little = Buffer.from(windows, "utf16le");
  const plain = await render(text, { "root/t.liquid": "{{ x }}" });
  assert.deepEqual(plain.texts, { "/etc/a": "644 ", "/t": "644 é" });
  for (const saved of [windows, little, Buffer.from(little).swap16(), little.subarray(2)]) {
    assert.deepEqual(await render(saved, { "root/t.liquid": "{{ x }}" }), plain);
  }
  const files = {
    "root/run": "#!/bin/sh\r\n",
    "root/etc/systemd/system/a.service": "[Unit]\r\n",
    "root/mail": "a\r\n",
  };
  assert.deepEqual((await render(NAME, files)).warnings.map((it) => it.split(" ")[0]), [
    "root/etc/systemd/system/a.service",
    "root/run",
  ]);
});

Deno.test("a release's id follows its source, and neither its secrets nor its README", async () => {
  const manifest =
    `${NAME}[secrets]\ns = { env = "S" }\n[files."/run"]\nsource = "build/{{ node.architecture }}"`;
  const files = { "root/s.liquid": "{{ secrets.s }}", "build/arm64": "arm", "build/x86-64": "x86" };
  const { release, texts } = await render(manifest, files, { s: "one" });
  assert.deepEqual([texts["/s"], texts["/run"], release.rules.s.masked], [
    "600 one",
    "644 arm",
    "[secret s]",
  ]);
  const idWith = async (more) =>
    (await render(manifest, { ...files, ...more }, { s: "two" })).release.id;
  assert.equal(await idWith({ "README.md": "x", "root/.git/config": "" }), release.id);
  assert.notEqual(await idWith({ "build/x86-64": "other" }), release.id);
});

Deno.test("a secret gets into no file that every user can read, and into no unit", async () => {
  const manifest = `${NAME}[secrets]\ns = { env = "S" }\n`;
  const open = await render(`${manifest}[files."/etc/*"]\nmode = "644"`, {
    "root/etc/s.liquid": "{{ secrets | json }}",
  }, { s: "x" });
  assert.match(open.error, /:5: \/etc\/s uses a secret/);
  const closed = await render(
    `${manifest}[files."/etc/s"]\nmode = "600"\n[files."/etc/*"]\nmode = "644"`,
    { "root/etc/s.liquid": "{{ secrets.s }}" },
    { s: 'a"b' },
  );
  assert.deepEqual([closed.release.rules["etc/s"].mode, closed.release.secrets], [0o600, [
    'a"b',
    'a\\"b',
  ]]);
  const unit = await render(manifest, {
    "root/etc/systemd/system/a.service.liquid": "{{ secrets.s }}",
  }, { s: "x" });
  assert.match(unit.error, /a unit cannot use a secret/);
});
