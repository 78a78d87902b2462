// A small service in several versions, for the scenarios that deploy something.
import type { System } from "../cluster/mod.ts";

export const SHOP_FILES = [
  "/etc/shop/shop.conf",
  "/etc/systemd/system/shop.service",
  "/opt/shop/run",
];

/** Each file names its version. The running service writes what it has read to /run/shop. */
export function shop(version: string, start = ":"): Record<string, string> {
  return {
    "/etc/shop/shop.conf": `conf ${version}\n`,
    "/etc/systemd/system/shop.service":
      `# unit ${version}\n[Service]\nExecStart=/opt/shop/run ${version}\n[Install]\nWantedBy=multi-user.target\n`,
    "/opt/shop/run":
      `#!/bin/sh\n# run ${version}\necho $1 ${version} $(cat /etc/shop/shop.conf) >/run/shop\n${start}\nexec sleep infinity\n`,
  };
}

/** Writes a tree to deploy. A file that begins with `#!` is a program. */
export async function writeTree(system: System, root: string, files: Record<string, string>) {
  await system.mustRun(["rm", "-rf", root]);
  for (const [path, text] of Object.entries(files)) {
    await system.writeFile(root + path, text, text.startsWith("#!") ? 0o755 : 0o644);
  }
}

/** The one version that all of the shop's files and its process have, or else all that they say. */
export async function shopVersion(system: System): Promise<string> {
  const { stdout } = await system.run(
    `sed -n 's/^\\(# unit\\|# run\\|conf\\) //p' ${SHOP_FILES.join(" ")};
    systemctl is-active -q shop && sed 's/conf //' /run/shop`,
  );
  const words = stdout.split(/\s+/).filter(Boolean);
  return words.length === 6 && new Set(words).size === 1 ? words[0] : words.join();
}

/** What a deployment that has ended must not leave behind. */
export async function leftovers(system: System): Promise<string> {
  const { stdout } = await system.run(
    `find /etc/shop /etc/systemd/system /opt -name '.bluechi-*';
    ls -d /var/lib/bluechi/deployments/pending;
    systemctl list-units --no-legend 'bluechi-guard-*'`,
  );
  return stdout;
}

/** Puts the shop on a node without a deployment, and starts it now and at each boot. */
export async function installShop(system: System, version: string): Promise<void> {
  for (const [path, text] of Object.entries(shop(version))) {
    await system.writeFile(path, text, text.startsWith("#!") ? 0o755 : 0o644);
  }
  await system.systemctl("enable", "--now", "shop");
}
