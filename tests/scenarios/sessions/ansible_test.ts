// Debian's ansible-core over the link.
import assert from "node:assert/strict";
import { startCtlFleet } from "../../support/cli/ctl.ts";
import type { Base } from "../../support/cluster/mod.ts";
import { auditEntries, runningCommands, wholeJournal } from "../../support/sessions/audit.ts";
import {
  playbookResults,
  PLAYS,
  preparePlaybook,
  SECRET,
  undoPlaybook,
} from "../../support/sessions/playbook.ts";
import { allowSsh } from "../../support/ssh.ts";

const FLEET = "-i fleet.bluechi.yml";
const OPTIONS = { cwd: PLAYS, timeoutMs: 300_000 };

async function startAnsible(base?: Base) {
  const fleet = await startCtlFleet(["a", "b"], {
    controller: "ours",
    agent: "ours",
    base,
    controllerConfig: "AllowedNodeNames=a,b,away\n[node a]\nGroups=web,eu\n[node b]\nGroups=web",
  });
  const [main, a, b] = fleet.nodes;
  await preparePlaybook(main, [a]);
  const spawnPlay = async (play: object, flags = FLEET) => {
    await main.writeFile(
      `${PLAYS}/play.yml`,
      JSON.stringify([{ hosts: "a", gather_facts: false, ...play }]),
    );
    return main.spawn(`ansible-playbook ${flags} play.yml`, OPTIONS);
  };
  const play = async (...args: Parameters<typeof spawnPlay>) => (await spawnPlay(...args)).wait();
  return {
    fleet,
    main,
    a,
    b,
    spawnPlay,
    play,
    async mustPlay(...args: Parameters<typeof spawnPlay>) {
      const { code, stdout, stderr } = await play(...args);
      assert.deepEqual([code, stderr], [0, ""], stdout + stderr);
      return stdout;
    },
    [Symbol.asyncDispose]: () => fleet[Symbol.asyncDispose](),
  };
}

/** Tasks that fail unless a command prints this. */
function expecting(stdout: string, task: object) {
  return { ...task, register: "it", failed_when: `it.stdout | trim != '${stdout}'` };
}

Deno.test("Ansible:", async (t) => {
  await using stage = await startAnsible();
  const { fleet, main, a, b, spawnPlay, play, mustPlay } = stage;

  await t.step("twenty modules give what they give over OpenSSH, and log no argument", async () => {
    await main.mustRun(`ansible-playbook ${FLEET} -l a site.yml`, OPTIONS);
    const ours = await playbookResults(main, a);
    for (const node of [main, a]) assert.ok(!(await wholeJournal(node)).includes(SECRET));
    const entries = await auditEntries(main, "BLUECHI_NODE=a");
    assert.match(
      entries.map(({ MESSAGE }) => MESSAGE).join("\n"),
      /^.* to run Ansible's tasks as root: ok$/,
    );

    await undoPlaybook(a);
    await main.mustRun("ansible-playbook -i ssh.ini site.yml", OPTIONS);
    assert.deepEqual(ours, await playbookResults(main, a));
    assert.ok((await wholeJournal(a)).includes(SECRET), "over ssh, the search finds the argument");
  });

  await t.step("check mode changes nothing, and shows a diff", async () => {
    const tasks = [{ copy: { content: "new\n", dest: "/srv/app/app.conf" } }];
    assert.match(await mustPlay({ tasks }, `${FLEET} --check --diff`), /^\+new$.*changed=1/ms);
    assert.match(await a.readFile("/srv/app/app.conf"), /port=81/);
  });

  await t.step("a task outlasts restarts of both daemons, and async outlasts Ansible", async () => {
    const gate = (name: string) =>
      `touch /run/${name}-began; until [ -e /run/${name} ]; do sleep 0.05; done; touch /run/${name}-ended`;
    await using running = await spawnPlay({
      tasks: [
        expecting("a", { command: "hostname", async: 60, poll: 1 }),
        { shell: gate("late"), async: 120, poll: 0 },
        expecting("done", { shell: `${gate("slow")}; echo done` }),
        { meta: "reset_connection" },
      ],
    });
    await fleet.waitFor("the task", () => a.mustRun("ls /run/slow-began"), { timeoutMs: 90_000 });
    await Promise.all([
      main.systemctl("restart", "bluechi-controller"),
      a.systemctl("restart", "bluechi-agent"),
    ]);
    await a.mustRun("touch /run/slow");
    assert.equal((await running.wait()).code, 0, running.stdout);
    await fleet.waitFor("the session's end", async () => await runningCommands(a) === "");
    await fleet.waitFor(
      "the background task",
      () => a.mustRun("touch /run/late; ls /run/late-ended"),
    );
  });

  await t.step("reboot waits for the new boot", async () => {
    await b.mustRun("echo first >/run/boot");
    // Nodes in namespaces share the kernel's boot id.
    const reboot = { boot_time_command: "cat /run/boot || echo second", reboot_timeout: 120 };
    await using running = await spawnPlay({
      hosts: "b",
      tasks: [{ reboot }, expecting("b", { raw: "hostname" })],
    });
    await b.awaitShutdown();
    await b.powerOff();
    await b.powerOn();
    const { code, stdout } = await running.wait();
    assert.equal(code, 0, stdout);
  });

  await t.step("a node that is offline, or refuses commands, is unreachable", async () => {
    await mustPlay({ hosts: "web", tasks: [{ raw: "true" }] });
    await a.systemctl("stop", "bluechi-agent");
    await b.writeFile(
      "/etc/bluechi/agent.conf.d/90-no.conf",
      "[bluechi-agent]\nRemoteCommands=no\n",
    );
    await b.systemctl("reload", "bluechi-agent");
    const { code, stdout } = await play(
      { hosts: "all", tasks: [{ raw: "touch /run/late-task" }] },
      `${FLEET} -T 5`,
    );
    assert.equal(code, 4, stdout);
    assert.equal(stdout.match(/unreachable=1 +failed=0/g).length, 3, stdout);
    for (const cause of [/'away' is offline/, /RemoteCommands=no/, /a has not answered in 5s/]) {
      assert.match(stdout, cause);
    }
    await a.systemctl("start", "bluechi-agent");
    await fleet.awaitOnline("a");
    await mustPlay({ tasks: [{ raw: "test ! -e /run/late-task" }] });
  });
});

// The oldest Ansible that is supported.
Deno.test("Ansible of Debian 12:", async (t) => {
  await using stage = await startAnsible("bookworm");
  const { fleet, main, a, b, play, mustPlay } = stage;

  await t.step("the inventory has the nodes, their groups and the connection", async () => {
    await main.writeFile(
      `${PLAYS}/some.bluechi.yml`,
      "plugin: bluechi\nnodes: '!b'\ngroups: {up: bluechi_status == 'online'}\n",
    );
    const all = JSON.parse(await main.mustRun(`ansible-inventory ${FLEET} --list`, OPTIONS));
    assert.deepEqual([all.web.hosts, all.eu.hosts, all.ungrouped.hosts], [["a", "b"], ["a"], [
      "away",
    ]]);
    assert.equal(all._meta.hostvars.away.ansible_connection, "bluechi");
    const some = JSON.parse(
      await main.mustRun("ansible-inventory -i some.bluechi.yml --list", OPTIONS),
    );
    assert.deepEqual([some.web.hosts, some.up.hosts], [["a"], ["a"]]);
    assert.match(
      await main.mustRun("ansible-doc -t connection bluechi; ansible-doc -t inventory bluechi"),
      /ansible_bluechi_node.*keyed_groups/s,
    );
  });

  await t.step(
    "a plain inventory works, without pipelining, and delegate_to reaches the other node",
    async () => {
      const tasks = [
        expecting("b", { command: "hostname", delegate_to: "b" }),
        { lineinfile: { path: "/run/note", line: SECRET, create: true } },
      ];
      await mustPlay({ tasks }, "-i a,b -c bluechi -e ansible_pipelining=false");
      assert.ok(!(await wholeJournal(a)).includes(SECRET));
      await mustPlay({ tasks: tasks.slice(0, 1) });
    },
  );

  await t.step(
    "become takes a password, with sudo and with su, and says when it is wrong",
    async () => {
      await a.addUser("ada", ["sudo"]);
      await a.mustRun("printf 'ada:open sesame\\nroot:open sesame\\n' | chpasswd");
      const asAda = (password: string | undefined, ...tasks: object[]) => ({
        remote_user: "ada",
        vars: { ansible_become_password: password },
        tasks,
      });
      const whoami = { command: "id -un", become: true };
      await mustPlay(asAda(
        "open sesame",
        expecting("ada", { command: "id -un" }),
        expecting("root", whoami),
        expecting("root", { ...whoami, become_method: "su" }),
      ));
      assert.match((await play(asAda("wrong", whoami))).stdout, /Incorrect sudo password/);
      await a.writeFile(
        "/usr/local/bin/asker",
        "#!/bin/sh\nprintf 'Code: ' >&2; read -r code\n",
        0o755,
      );
      const stuck = await play(
        asAda("open sesame", { ...whoami, become_exe: "asker" }),
        `${FLEET} -T 3`,
      );
      assert.match(stuck.stdout, /Timeout waiting for the privilege escalation prompt/);
      assert.match((await play(asAda(undefined, whoami))).stdout, /Missing sudo password/);
      assert.match(
        (await play({ remote_user: "eve", tasks: [{ raw: "true" }] })).stdout,
        /UNREACHABLE.*no user 'eve'/,
      );
    },
  );

  await t.step(
    "a laptop gets the plugins with one command, and reaches the controller by ssh",
    async () => {
      await allowSsh(b, [main]);
      await b.mustRun("rm -r /usr/share/ansible; bluechi install --ansible");
      await b.writeFile("/root/fleet.bluechi.yml", "plugin: bluechi\ncontroller: main\n");
      assert.match(
        await b.mustRun(`ansible ${FLEET} eu -m raw -a hostname -e ansible_bluechi_persist=0`, {
          cwd: "/root",
        }),
        /^a$/m,
      );
      await fleet.waitFor(
        "the idle process to end",
        async () => (await b.run("pgrep -f '[_]_ansible'")).code === 1,
      );
      assert.equal(
        await b.mustRun(
          "bluechi uninstall --ansible >/dev/null; find /root/.ansible -name '*bluechi.*'",
        ),
        "",
      );
    },
  );
});
