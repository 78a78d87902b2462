#!/bin/sh
# Becomes a node's PID 1. Started in the node's network namespace; prints PID 1's id on the host.
set -eu
name=$1 cgroup=$2 disk=$3 layers=$4 bus=$5

if [ $$ != 1 ]; then
  echo $$ >"$cgroup/cgroup.procs"
  exec unshare --pid --mount --uts --ipc --cgroup --kill-child sh "$0" "$@" 2>"$disk/console"
fi

read -r pid _ </proc/self/stat
echo "$name" >/proc/sys/kernel/hostname
mount -t overlay overlay -o "lowerdir=$layers,upperdir=$disk/upper,workdir=$disk/work" "$disk/root"
cd "$disk/root"
mount -t proc proc proc
mount --bind -o ro proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount -t tmpfs tmpfs tmp
mount -t tmpfs tmpfs var/tmp
mount -t tmpfs -o mode=755 tmpfs run
mount -t tmpfs -o mode=755 tmpfs dev
mkdir dev/pts dev/shm run/dbus
mount --bind "$bus" run/dbus
for device in null zero full random urandom tty; do
  : >"dev/$device"
  mount --bind "/dev/$device" "dev/$device"
done
mount -t devpts -o newinstance,ptmxmode=0666 devpts dev/pts
ln -s pts/ptmx dev/ptmx
pivot_root . mnt
umount --lazy /mnt

# What sysinit.target would do for an installation, had it not been emptied.
if [ -e /usr/lib/sysusers.d/bluechi.conf ]; then systemd-sysusers bluechi.conf >&2; fi
if [ -e /usr/lib/tmpfiles.d/bluechi.conf ]; then systemd-tmpfiles --boot --create bluechi.conf >&2; fi

echo "$pid"
exec env -i container=bluechi-test \
  setpriv --bounding-set -sys_module,-sys_time,-sys_rawio,-sys_boot,-audit_control,-audit_read \
  /lib/systemd/systemd --unit=node.target >&2
