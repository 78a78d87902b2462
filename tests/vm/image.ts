// Disk images for virtual machines, made of root trees and cached like them.
import { BOOT_PACKAGES } from "../support/cluster/debian_packages.ts";
import { mustRun } from "../support/cluster/mod.ts";
import { cached, rootTree, type TreeRecipe } from "../support/cluster/root_tree.ts";

export interface Image {
  /** Holds `disk`, `kernel`, `initrd`, and the `key` with which root logs in. */
  directory: string;
  qemu: string[];
  kernelArguments: string;
}

const PACKAGES = [...BOOT_PACKAGES, "openssh-server", "systemd-sysv", "udev"];
const SELINUX_PACKAGES = ["policycoreutils", "selinux-policy-default", "selinux-utils"];

async function makeImage(name: string, recipe: TreeRecipe): Promise<string> {
  const tree = await rootTree(`${name}-tree`, recipe);
  const script = await Deno.readTextFile(new URL("make_image.sh", import.meta.url));
  return await cached(`${name}-image`, [tree, script], async (directory) => {
    await mustRun(["sh", "-c", script, "sh", tree], { cwd: directory, timeoutMs: 600_000 });
  });
}

/** Debian 13 on x86-64, with dbus-broker, SELinux enforcing and a read-only root. */
export async function selinuxImage(): Promise<Image> {
  const extras = ["dbus-broker", "libpam-systemd", "linux-image-cloud-amd64"];
  const packages = [...PACKAGES, ...SELINUX_PACKAGES, ...extras];
  return {
    directory: await makeImage("selinux", { suite: "trixie", packages }),
    qemu: ["qemu-system-x86_64", "-M", "q35", "-cpu", "Nehalem"],
    // With no audit daemon, denials go to the kernel's log, which must drop none.
    kernelArguments: "console=ttyS0 ro security=selinux enforcing=1 audit=1 " +
      "log_buf_len=8M sysctl.kernel.printk_ratelimit=0",
  };
}

/** Debian 13 on arm64, with dbus-daemon. */
export async function arm64Image(): Promise<Image> {
  const packages = [...PACKAGES, "busybox-static", "linux-image-cloud-arm64"];
  const recipe = { suite: "trixie", packages, foreignArchitecture: "arm64" };
  return {
    directory: await makeImage("arm64", recipe),
    qemu: ["qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a72"],
    kernelArguments: "console=ttyAMA0 rw",
  };
}
