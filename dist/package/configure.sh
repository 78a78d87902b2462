# Remove what an earlier "bluechi install" left, and the code cache of the previous version.
find /usr/lib/bluechi -mindepth 1 -maxdepth 1 ! -name @BUILD@ -exec rm -rf {} +
[ ! -d /var/cache/bluechi ] || find /var/cache/bluechi ! -type d -delete
/usr/libexec/bluechi-post-install "${booleans-}" || [ $? = 2 ]
