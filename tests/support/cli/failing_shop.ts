// A shop on one node that needs a database on another, which needs a disk that can be made to fail.

export function needing(unit: string, kind = "Requires"): string {
  return `[Unit]\n${kind}=${unit}\nAfter=${unit}\n[Service]\nExecStart=sleep infinity`;
}

/** The disk fails while /run/broken exists. Its node has to be named db_1. */
export const SHOP_UNITS = {
  "shop.service": `${
    needing("bluechi-proxy@db_1_base.service")
  }\n[Install]\nWantedBy=multi-user.target`,
  "base.service": needing("disk.service"),
  "disk.service": "[Service]\nType=oneshot\nRemainAfterExit=yes\n" +
    `ExecStart=sh -c '[ ! -e /run/broken ] || { echo "<3>no <b>disk</b> found"; sleep 0.1; exit 3; }'`,
};
