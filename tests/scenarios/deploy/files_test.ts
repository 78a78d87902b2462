// Links that other users control, attributes, and secrets.
import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { writeTree } from "../../support/deploy/shop.ts";
import { GATE, startStage } from "../../support/deploy/stage.ts";

Deno.test("files", async (t) => {
  await using stage = await startStage(["a"]);
  const { fleet, main, a, ctl, deployTree } = stage;
  await a.addUser("app");
  await a.mustRun(
    "install -d -o app /srv/app; mkdir /srv/elsewhere; echo theirs >/srv/elsewhere/app.conf",
  );
  await main.writeFile("/tmp/app.conf", "new\n");
  const asApp = (line) => a.mustRun(line, { user: "app", cwd: "/srv/app" });
  const stat = (path) => a.mustRun(["stat", "-c", "%F %a %U", path]);
  const assertUntouched = async () =>
    assert.equal(
      await a.mustRun("cd /srv/elsewhere; ls -A; cat app.conf"),
      lines("app.conf", "theirs"),
    );
  const REDIRECT = "mv conf was && ln -s /srv/elsewhere conf";

  await t.step("root follows no link that the user has put in a directory's place", async () => {
    await deployTree("a", { "/srv/app/conf/app.conf": "1" });
    await asApp(REDIRECT);
    for (
      const line of ["rollback a --force", "cp /tmp/app.conf a:/srv/app/conf/app.conf --owner app"]
    ) {
      await ctl.expect(line, { code: 1, stderr: /conf: it is a link that cannot be trusted/ });
    }
    await assertUntouched();
    await asApp("rm conf && mv was conf");
  });

  await t.step("nor does an undo, if the link appears after the swap", async () => {
    await using run = await stage.spawnTree(
      "a",
      { "/srv/app/conf/app.conf": "2" },
      `--check=${GATE}; false`,
    );
    await stage.awaitCheck(a);
    await asApp(REDIRECT);
    await a.mustRun("touch /run/pass");
    assertOutcome(await run.wait(), {
      code: 1,
      stderr: /app\.conf could not be put back: .* cannot be trusted/,
    });
    await assertUntouched();
    await asApp("rm conf && mv was conf");
    assertOutcome(await deployTree("a", { "/etc/note": "" }), { stdout: /^Deployment/ });
    assert.equal(await a.mustRun("cd /srv/app/conf; ls -A; cat app.conf"), "app.conf\n1");
  });

  await t.step("a link to a directory in a file's place is replaced, on either side", async () => {
    await asApp("ln -s /srv/elsewhere app.conf");
    await ctl.expect("cp /tmp/app.conf a:/srv/app/app.conf", {
      stdout: /^Wrote \/srv\/app\/app\.conf /,
      stderr: /was a link/,
    });
    assert.equal(await stat("/srv/app/app.conf"), "regular file 644 root\n");
    await assertUntouched();
    await main.mustRun("mkdir /tmp/in /tmp/out; ln -s /tmp/out /tmp/in/hostname");
    await ctl.expect("cp a:/etc/hostname /tmp/in/hostname", {
      stdout: /^Wrote/,
      stderr: /was a link/,
    });
    await asApp("mkdir v5; ln -s v5 current");
    await ctl.expect("cp /tmp/app.conf a:/srv/app/current", {
      code: 1,
      stderr: /cannot be trusted/,
    });
    assert.equal(await main.mustRun("ls /tmp/out; cat /tmp/in/hostname"), "a\n");
  });

  await t.step("set-ID bits go when the owner changes, and an ACL stays", async () => {
    await asApp("touch tool; chmod 6755 tool");
    await ctl.expect("cp /tmp/app.conf a:/srv/app/tool --owner root:root", {
      stdout: /^Wrote/,
      stderr: /loses its set-ID bit/,
    });
    assert.equal(await stat("/srv/app/tool"), "regular file 755 root\n");
    await a.mustRun("install -m 600 /dev/null /srv/key; setfacl -m u:www-data:rw /srv/key");
    const acl = await a.mustRun("getfacl -p /srv/key");
    await ctl.expect("cp /tmp/app.conf a:/srv/key", { stdout: /^Wrote/ });
    assert.equal(await a.mustRun("getfacl -p /srv/key"), acl);
    // A new mode changes the ACL, which must not look like an edit by hand.
    assertOutcome(await deployTree("a", { "/srv/key": "x" }), {
      stdout: /^Deployment/,
      stderr: /readable by all/,
    });
    await ctl.expect("rollback a", { stdout: /^Rolled back/ });
    assert.equal(await a.mustRun("getfacl -p /srv/key"), acl);
  });

  await t.step(
    "no diff shows a file that others cannot read, and a wider mode is named",
    async () => {
      await a.writeFile("/etc/secret", "old password\n", 0o640);
      await a.writeFile("/root/.closed/open", "old password\n");
      await a.mustRun("chmod 700 /root/.closed");
      const files = {
        "/etc/secret": "new password\n",
        "/root/.closed/open": "new password\n",
        "/etc/fresh": "password\n",
        "/etc/loose": "",
      };
      await writeTree(main, "/tmp/tree", files);
      await main.mustRun("chmod 600 /tmp/tree/etc/fresh; chmod 777 /tmp/tree/etc/loose");
      const { stdout, stderr } = await ctl.run("deploy a /tmp/tree --dry-run");
      assert.match(stdout, /Would replace \/etc\/secret/);
      assert.doesNotMatch(stdout, /password/);
      assert.match(
        stderr,
        /loose becomes writable by all.*\n.*secret becomes readable by all: its mode changes from 0640 to 0644/,
      );
    },
  );

  await t.step("a tree keeps sticky directories and absolute links, and loses .git", async () => {
    await writeTree(main, "/tmp/tree", {
      "/.git/config": "",
      "/srv/tree/a.swp": "",
      "/srv/tree/kept": "",
    });
    await main.mustRun(
      "cd /tmp/tree/srv/tree; mkdir -m 1777 spool; ln -s /dev/null masked; ln -s /etc/shadow far",
    );
    await ctl.expect("deploy a /tmp/tree --exclude *.swp", {
      stdout: /3 files/,
      stderr: /\.git belongs to version control/,
    });
    assert.equal(
      await a.mustRun("[ ! -e /.git ] && cd /srv/tree && find * -printf '%p %m %l\\n'"),
      lines("far 777 /etc/shadow", "kept 644 ", "masked 777 /dev/null", "spool 1777 "),
    );
  });

  await t.step("a directory that cp makes gets the owner too", async () => {
    await ctl.expect("cp /tmp/app.conf a:/srv/new/ --owner app:app", { stdout: /^Wrote/ });
    assert.equal(await stat("/srv/new"), "directory 755 app\n");
    await a.mustRun("mkdir -p /srv/releases/5; ln -s releases/5 /srv/now");
    await ctl.expect("cp -r /tmp/in/. a:/srv/now/../shared/", {
      stdout: /^Wrote \/srv\/releases\/shared /,
    });
  });

  await t.step("cp -r goes on past a file that changes, names it, and fails", async () => {
    await a.mustRun(
      "mkdir /srv/log; cd /srv/log; head -c 2M /dev/urandom >a-big; echo 1 >b-busy; echo 1 >c-calm",
    );
    await a.mustRun("tc qdisc add dev eth0 root tbf rate 500kbit burst 4k limit 8m");
    await using copy = ctl.spawn("cp -r a:/srv/log /tmp/");
    await fleet.waitFor("the draft", async () => (await main.run("ls -A /tmp/log")).stdout);
    await a.mustRun("echo 2 >/srv/log/b-busy; tc qdisc del dev eth0 root");
    assertOutcome(await copy.wait(), {
      code: 1,
      stderr: /Copied all but \/tmp\/log\/b-busy: the source changed/,
    });
    assert.equal(await main.mustRun("ls -A /tmp/log"), lines("a-big", "c-calm"));
  });

  await t.step("a bind mount and an immutable file are named as the cause", async () => {
    await a.mustRun(
      "touch /srv/bound /tmp/frozen; mount --bind /etc/hostname /srv/bound; chattr +i /tmp/frozen",
    );
    await ctl.expect("cp /tmp/app.conf a:/srv/bound", {
      code: 1,
      stderr: /a file is bind-mounted there/,
    });
    await ctl.expect("cp /tmp/app.conf a:/tmp/frozen", { code: 1, stderr: /it is immutable/ });
    await a.mustRun("chattr -i /tmp/frozen");
  });
});
