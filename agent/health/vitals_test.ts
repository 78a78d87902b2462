import assert from "node:assert/strict";
import { localMounts } from "./vitals.ts";

Deno.test("localMounts() has each local file system that can fill up, once", () => {
  const mounts = [
    "8:1 /var /var/cache ro - ext4 /dev/sda1 rw",
    "8:1 / / ro shared:1 - ext4 /dev/sda1 rw,errors=remount-ro",
    String.raw`8:2 / /srv/my\040data ro - xfs /dev/sda2 rw`,
    "7:0 / /snap/core ro - squashfs /dev/loop0 ro",
    "0:9 / /mnt/share rw - nfs4 server:/share rw",
    "0:8 / /mnt/stick rw - fuseblk /dev/sdb1 rw",
    "0:7 / /run ro - tmpfs tmpfs rw",
    "0:6 / /run/credentials/a.service ro - tmpfs tmpfs rw",
    "0:5 / /dev ro - tmpfs tmpfs rw",
    "0:4 / /dev/shm rw - tmpfs tmpfs rw",
    "8:3 / /var/lib/docker rw - xfs /dev/sda3 rw",
    "0:2 / /var/lib/docker/x/shm rw - tmpfs shm rw",
    "0:3 / /var/lib/containers/x/merged rw - overlay overlay rw",
  ];
  assert.deepEqual(localMounts(mounts.map((line) => `1 1 ${line}\n`).join("")), [
    "/",
    "/run",
    "/dev/shm",
    "/srv/my data",
    "/var/lib/docker",
  ]);
  assert.deepEqual(localMounts(""), []);
});
