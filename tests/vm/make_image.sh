#!/bin/sh
# Turns the root tree $1 into a disk, a kernel, an initrd and a login key, in the working directory.
set -eu
cp -a "$1" root

# A tree of another architecture has run no package's scripts. These stand in for the few that a
# boot and a login need.
if [ ! -e root/etc/passwd ]; then
  echo 'root:*:0:0::/root:/bin/bash' >root/etc/passwd
  systemd-sysusers --root="$PWD/root"
  ssh-keygen -A -f "$PWD/root"
  : >root/etc/ssh/sshd_config
  ln -s ../ssh.service root/usr/lib/systemd/system/multi-user.target.wants/

  mkdir -p initrd.d/dev initrd.d/root
  cp root/usr/bin/busybox initrd.d
  {
    echo '#!/busybox sh'
    for module in virtio_blk failover net_failover virtio_net virtio-rng; do
      xz -dc "$(find root/usr/lib/modules -name "$module.ko.xz")" >"initrd.d/$module.ko"
      echo "/busybox insmod /$module.ko"
    done
    echo '/busybox mount -t devtmpfs dev /dev && /busybox mount -t ext4 /dev/vda /root'
    echo 'exec /busybox switch_root /root /sbin/init'
  } >initrd.d/init
  chmod +x initrd.d/init
  (cd initrd.d && find . | cpio --quiet --create --format=newc) >root/boot/initrd.img-own
fi

ssh-keygen -q -t ed25519 -N '' -f key
install -D -m 600 key.pub root/root/.ssh/authorized_keys
tr -d - </proc/sys/kernel/random/uuid >root/etc/machine-id
# The network comes from the kernel's command line.
systemctl --quiet --root=root enable systemd-networkd systemd-network-generator
# A journal on the disk would keep the root from going back to read-only.
rm -rf root/var/log/journal
ln -s /dev/null root/etc/systemd/system/serial-getty@.service
if [ -d root/etc/selinux/default ]; then
  chroot root setfiles -F /etc/selinux/default/contexts/files/file_contexts /
  rm -f root/.autorelabel
fi

cp root/boot/vmlinuz-* kernel
cp root/boot/initrd.img-* initrd
mke2fs -q -t ext4 -d root disk 4G
rm -rf root initrd.d
