#!/bin/sh
# Holds a fleet's disks and its switch, in namespaces of its own, until its input closes. That
# happens however the fleet's owner ends, so nothing is left behind even after SIGKILL.
set -eu
action=$1 state=$2 cgroup=$3

if [ "$action" = hold ]; then
  # An overlay's layers cannot lie inside one another, and the host's root is one of them.
  mount -t tmpfs -o mode=755 tmpfs "$state/disks"
  mount -t tmpfs tmpfs /run/netns
  ip link add switch up type bridge
  echo ready
  read -r _ || true
fi

if [ -d "$cgroup" ]; then
  echo 1 >"$cgroup/cgroup.kill"
  for _ in $(seq 1000); do
    grep -q 'populated 1' "$cgroup/cgroup.events" || break
    sleep 0.02
  done
  find "$cgroup" -depth -type d -delete
fi
if [ "$action" = hold ]; then umount --lazy "$state/disks"; fi
rm -rf --one-file-system "$state"
