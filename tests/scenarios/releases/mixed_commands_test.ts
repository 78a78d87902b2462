// Commands, files and deployments, where `ctl` is of one release and the node of another.
import assert from "node:assert/strict";
import { type Node, startFleet } from "../../support/cluster/mod.ts";
import { shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { assertHas } from "../../support/releases/answers.ts";
import { copyProgram, ctlFrom } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

/** The large file takes several messages. */
const MAKE_FILES = `mkdir -p /tmp/files/sub && cd /tmp/files && head -c 3000000 /dev/urandom >large
echo text >"sub/it's" && chmod 750 "sub/it's" && : >empty && ln -s sub link`;

function listFiles(node: Node, cwd: string) {
  const find = "find . -mindepth 1 -printf '%p %y %m %l\\n' -type f -exec sha256sum {} + | sort";
  return node.mustRun(find, { cwd });
}

for (const release of releasesSince("0.2.0")) {
  const mixes = [
    [`the ctl of ${release.version} against today's nodes`, release, undefined],
    [`today's ctl against the nodes of ${release.version}`, undefined, release],
  ] as const;

  for (const [title, ctlRelease, nodeRelease] of mixes) {
    Deno.test(title, async (t) => {
      // With b, the streams also cross a link whose ends are of different releases.
      await using fleet = await startFleet(["a", "b"], {
        base: release.base,
        release: nodeRelease,
        nodes: { b: { release: ctlRelease } },
      });
      const [main, a, b] = fleet.nodes;
      const program = await copyProgram(main, ctlRelease);
      const ctl = ctlFrom(main, program);
      const deploy = async (version: string, ...more: string[]) => {
        await writeTree(main, "/tmp/shop", shop(version));
        return ctl.run("deploy a /tmp/shop --restart shop --settle 0", ...more);
      };
      const awaitShop = (version: string) =>
        fleet.waitFor(`shop ${version}`, async () => await shopVersion(a) === version);

      await t.step("run passes the input, both outputs and the exit code", async () => {
        const script = "hostname; cat >&2; exit 7";
        for (const { name } of [a, b]) {
          const command = [program, "ctl", "run", name, "--stdin", "sh", "-c", script];
          const outcome = await main.run(command, { stdin: "in\n" });
          assert.deepEqual(outcome, { code: 7, stdout: `${name}\n`, stderr: "in\n" });
        }
      });

      if (nodeRelease) {
        await t.step(
          "what a node is too old for says so, and an old controller carries it",
          async () => {
            for (
              const line of [
                "shell a true",
                "forward a 8081:81",
                "run a --as daemon touch /tmp/ran",
                "run a --env A=1 touch /tmp/ran",
              ]
            ) {
              const { code, stderr } = await ctl.run(line);
              assert.deepEqual(
                [code > 0, /^bluechi: a: .*upgrade it/.test(stderr)],
                [true, true],
                stderr,
              );
            }
            assert.equal((await a.run("test -e /tmp/ran")).code, 1);
            const lines = await main.mustRun(`${program} ctl shell b seq 100000 | wc -l`);
            assert.equal(lines, "100000\n");
          },
        );
      }

      if (nodeRelease) {
        await t.step("problems shows what it can, and says what it cannot", async () => {
          await a.run("systemd-run --wait --unit broken false");
          const { code, stdout, stderr } = await ctl.run("problems a");
          assert.deepEqual([code, stdout], [
            1,
            "failed  a  broken.service has failed. Next: bluechi ctl describe a broken.service\n",
          ]);
          assert.match(stderr, /show only .* older than 0.3.0: a\n$/);
          await a.systemctl("reset-failed");
        });
      }

      await t.step("cp takes a tree there and back", async () => {
        await main.mustRun(MAKE_FILES);
        const files = await listFiles(main, "/tmp/files");
        await ctl.text("cp -r /tmp/files a,b:/srv/");
        for (const node of [a, b]) {
          assert.equal(await listFiles(node, "/srv/files"), files);
          await ctl.text(`cp -r ${node.name}:/srv/files /tmp/${node.name}/`);
          assert.equal(await listFiles(main, `/tmp/${node.name}/files`), files);
        }
        await ctl.text("cp /tmp/files/empty a:/srv/owned --mode 640 --owner daemon:adm");
        assert.equal(await a.mustRun("stat -c '%a %U:%G' /srv/owned"), "640 daemon:adm\n");
      });

      await t.step("deploy changes the node, previews, and tells of an undoing", async () => {
        for (const version of ["1", "2"]) {
          assert.deepEqual(await deploy(version), {
            code: 0,
            stdout: `Deployment ${version}: 3 files changed, shop.service restarted\n`,
            stderr: "",
          });
          await awaitShop(version);
        }
        const { stdout: preview } = await deploy("3", "--dry-run");
        assert.match(preview, /^Would replace \/etc\/shop\/shop\.conf/m);
        // A node of 0.2.0 does not tell which files may hold a secret, so today's ctl shows no diff.
        assert.equal(/^-conf 2\n\+conf 3$/m.test(preview), nodeRelease === undefined);
        const { code, stdout } = await deploy("3", "--check=false", "--json");
        assertHas([code, JSON.parse(stdout)], [1, [{ node: "a", ok: false, result: "undone" }]]);
        await awaitShop("2");
      });

      await t.step("rollback goes back, and over an edit only by force", async () => {
        await a.writeFile("/etc/shop/shop.conf", "by hand\n");
        assert.equal((await ctl.run("rollback a")).code, 1);
        assert.equal(await a.readFile("/etc/shop/shop.conf"), "by hand\n");
        assertHas(await ctl.json("rollback a --force --settle 0"), [
          { undoes: 2, overwritten: ["/etc/shop/shop.conf"], restarted: ["shop.service"] },
        ]);
        await awaitShop("1");
      });

      await t.step("history says what the node's own ctl says", async () => {
        const history = await ctl.json("history a");
        assertHas(history, [
          { id: 1, kind: "deploy", result: "done", by: "root@main", source: "/tmp/shop" },
          { id: 2, kind: "deploy", result: "rolled-back" },
          { id: 3, kind: "deploy", result: "undone" },
          { id: 4, kind: "rollback", result: "done" },
        ]);
        const own = await ctlFrom(main).json("history a");
        const [earlier, todays] = ctlRelease ? [history, own] : [own, history];
        assertHas(todays, earlier);
      });
    });
  }
}
