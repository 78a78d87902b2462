// One playbook of common modules, for OpenSSH and for the link.
import type { Node } from "../cluster/mod.ts";
import { allowSsh } from "../ssh.ts";

export const PLAYS = "/root/plays";
export const SECRET = "argument-hunter2";
const APP = "/srv/app";

const TASKS = [
  { setup: { gather_subset: ["!all", "!min", "user", "distribution"] } },
  { ping: {} },
  { group: { name: "app", gid: 2000 } },
  { user: { name: "app", uid: 2000, group: "app", groups: ["adm"], shell: "/bin/sh" } },
  { file: { path: APP, state: "directory", owner: "app", mode: "0755" } },
  { copy: { src: "blob", dest: `${APP}/it's a blob`, mode: "0640" } },
  { template: { src: "app.conf.j2", dest: `${APP}/app.conf`, mode: "0644" } },
  { lineinfile: { path: `${APP}/app.conf`, line: `token=${SECRET}` } },
  { blockinfile: { path: `${APP}/app.conf`, block: "grüße\n" } },
  { replace: { path: `${APP}/app.conf`, regexp: "^port=80$", replace: "port=81" } },
  { slurp: { src: `${APP}/app.conf` } },
  { stat: { path: `${APP}/it's a blob` } },
  { fetch: { src: `${APP}/it's a blob`, dest: "fetched/", flat: true } },
  { unarchive: { src: "tree.tar", dest: APP } },
  { find: { paths: APP, recurse: true } },
  { command: "id", become: true, become_user: "app" },
  { shell: { cmd: "cat; echo warning >&2; exit 3", stdin: SECRET }, ignore_errors: true },
  { script: "hello.sh world" },
  { getent: { database: "passwd", key: "app" } },
  { systemd: { name: "ok.service", state: "started", enabled: true } },
  { wait_for: { path: `${APP}/app.conf`, search_regex: "port=81" } },
];

/** What is compared of a result. The rest has times and the names of temporary files. */
const COMPARED = [
  "changed",
  "failed",
  "rc",
  "stdout_lines",
  "content",
  "checksum",
  "size",
  "matched",
  "uid",
  "mode",
  "ansible_facts",
  "ping",
];

const PLAYBOOK = [{
  hosts: "all",
  gather_facts: false,
  tasks: [
    ...TASKS.map((task, at) => ({ ...task, register: `r${at}` })),
    {
      copy: {
        dest: "results-{{ inventory_hostname }}.json",
        content: `{{ [${TASKS.map((_, at) => `r${at}`)}] | to_json }}`,
      },
      delegate_to: "localhost",
    },
  ],
}];

/** Puts the playbook on `main`, with the inventories `fleet.bluechi.yml` and `ssh.ini`. */
export async function preparePlaybook(main: Node, nodes: readonly Node[]): Promise<void> {
  await allowSsh(main, nodes);
  const files = {
    "site.yml": JSON.stringify(PLAYBOOK),
    "ansible.cfg": "[defaults]\ninterpreter_python=/usr/bin/python3\npipelining=true\n",
    "fleet.bluechi.yml": "plugin: bluechi\n",
    "ssh.ini": nodes.map(({ name }) => `${name}\n`).join(""),
    "app.conf.j2": "name={{ inventory_hostname }}\nport=80\n",
    "hello.sh": '#!/bin/sh\necho "hello $1 from $(hostname) in $PWD"\n',
  };
  for (const [name, text] of Object.entries(files)) await main.writeFile(`${PLAYS}/${name}`, text);
  await main.mustRun("head -c 3000000 /dev/urandom >blob; tar -cf tree.tar hello.sh app.conf.j2", {
    cwd: PLAYS,
  });
  for (const node of nodes) {
    await node.addUnit(
      "ok.service",
      "[Service]\nExecStart=sleep infinity\n[Install]\nWantedBy=multi-user.target",
    );
  }
}

export async function undoPlaybook(node: Node): Promise<void> {
  await node.mustRun(
    `systemctl disable --now ok.service; rm -rf ${APP}; ! id app || userdel -rf app`,
  );
}

/** What each task has reported, and what is then on the node. */
export async function playbookResults(main: Node, node: Node) {
  const results = JSON.parse(await main.readFile(`${PLAYS}/results-${node.name}.json`));
  const files = `find ${APP} -printf '%p %u %g %m\\n' -type f -exec sha256sum {} + | sort`;
  return {
    tasks: results.map((result) => COMPARED.map((key) => (result.stat ?? result)[key])),
    node: await node.mustRun(`${files}; id app; systemctl is-active ok; systemctl is-enabled ok`),
    fetched: await main.mustRun("cmp blob fetched/* && rm -r fetched && echo same", { cwd: PLAYS }),
  };
}
