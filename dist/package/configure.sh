# Remove what an earlier "bluechi install" left, and the code cache of the previous version.
find /usr/lib/bluechi -mindepth 1 -maxdepth 1 ! -name @BUILD@ -exec rm -rf {} +
[ ! -d /var/cache/bluechi ] || find /var/cache/bluechi ! -type d -delete
systemd-sysusers bluechi.conf
if [ -d /run/systemd/system ]; then
  systemd-tmpfiles --create bluechi.conf
  systemctl daemon-reload
fi
# The daemons work without the policy, and the script has said why it failed.
/usr/libexec/bluechi-selinux load "${booleans-}" || :
