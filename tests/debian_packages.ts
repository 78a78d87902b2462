/** What it takes to boot nodes. */
export const NODE_PACKAGES: readonly string[] = [
  "dbus",
  "dbus-broker",
  "iproute2",
  "procps",
  "systemd",
  "util-linux",
];

/** What the tests run besides. `deno task test` installs whatever of this is missing. */
export const TEST_PACKAGES: readonly string[] = [
  ...NODE_PACKAGES,
  "chromium",
  "curl",
  "dbus-user-session",
  "fish",
  "fonts-dejavu-core",
  "git",
  "haproxy",
  "keepalived",
  "libpam-systemd",
  "man-db",
  "nftables",
  "openssl",
  "prometheus",
  "python3-dasbus",
  "python3-gi",
  "stunnel4",
  "tmux",
  "tshark",
  "zsh",
];
