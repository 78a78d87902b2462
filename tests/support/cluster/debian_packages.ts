// The Debian packages that tests need: a few on this machine, and the rest in the nodes' root tree.

/** What this machine needs to boot nodes. None of these starts a service. */
export const HOST_PACKAGES: readonly string[] = ["iproute2", "procps", "util-linux"];

/** What it needs besides to build root trees and packages, and to check certificates. */
export const BUILD_PACKAGES: readonly string[] = [
  "debian-archive-keyring",
  "git",
  "mmdebstrap",
  "openssl",
  "rpm",
];

/** What a node needs to boot. */
export const BOOT_PACKAGES: readonly string[] = ["dbus", "iproute2", "mount", "procps", "systemd"];

/** What scenarios run on a node. */
export const NODE_PACKAGES: readonly string[] = [
  ...BOOT_PACKAGES,
  "acl",
  "ansible-core",
  "attr",
  "bash-completion",
  "busybox-static",
  "catatonit",
  "chromium",
  "cloud-init",
  "curl",
  "dbus-broker",
  "dbus-user-session",
  "e2fsprogs",
  "fish",
  "fonts-dejavu-core",
  "haproxy",
  "ifupdown",
  "keepalived",
  "less",
  "libcap2-bin",
  "libnss-systemd",
  "libpam-systemd",
  "lintian",
  "man-db",
  "nftables",
  "nginx",
  "openssh-server",
  "openssl",
  "podman",
  "prometheus",
  "python3-dasbus",
  "python3-gi",
  "rpm",
  "rpmlint",
  "rsync",
  "strace",
  "stunnel4",
  "sudo",
  "systemd-sysv",
  "tmux",
  "tshark",
  "vim",
  "zsh",
];

/** What this machine needs to make disk images and boot them. */
export const VM_HOST_PACKAGES: readonly string[] = [
  "cpio",
  "e2fsprogs",
  "openssh-client",
  "qemu-system-arm",
  "qemu-system-x86",
  "qemu-utils",
  "systemd",
  "xz-utils",
];
