import type { Node } from "./cluster/mod.ts";

/** Starts a real sshd on each server, and lets root on `client` log in there as `user` by a key. */
export async function allowSsh(
  client: Node,
  servers: readonly Node[],
  user = "root",
): Promise<void> {
  await client.writeFile("/root/.ssh/config", "StrictHostKeyChecking accept-new\nLogLevel error\n");
  const key = await client.mustRun(
    "cd /root/.ssh; [ -e id_ed25519 ] || ssh-keygen -qt ed25519 -N '' -f id_ed25519; cat *.pub",
  );
  for (const node of servers) {
    await node.writeFile(`${user === "root" ? "" : "/home"}/${user}/.ssh/authorized_keys`, key);
    await node.mustRun("ssh-keygen -A; rm -f /run/nologin; systemctl start ssh");
    await client.mustRun(["ssh", `${user}@${node.name}`, "true"]);
  }
}
