# Packs a tree that "deno task package" has staged. It uses no distribution's macros, so the package
# is the same wherever it is built.

# The runtime ships as Deno made it, and may be for another kind of machine.
%global __os_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
%global _binary_payload w6.gzdio

%global units bluechi-agent.service bluechi-controller.socket bluechi-controller.service bluechi-dashboard.service
%global takeover /run/bluechi-takeover
%global no_stop_file 90-bluechi-takeover.conf
%define replaces() Obsoletes: %1 < 1:%{version}\
Provides: %1 = 1:%{version}-%{release}

Name: bluechi
# BlueChi's bluechi-controller obsoletes "bluechi < 0.7.0". The epoch lifts us above that.
Epoch: 1
Version: %{bluechi_version}
Release: 1
Summary: Control systemd services across a fixed set of nodes
License: LicenseRef-Not-Stated
Group: System/Management
AutoReqProv: no
Requires: systemd, coreutils, findutils, libc.so.6(GLIBC_2.27)(64bit), libgcc_s.so.1()(64bit)
%replaces bluechi-agent
%replaces bluechi-controller
%replaces bluechi-ctl
%replaces bluechi-is-online
%replaces bluechi-selinux

%description
A controller serves a D-Bus API, an agent on each node relays to its systemd,
and "bluechi ctl" drives both. Compatible with Eclipse BlueChi 1.2.2.

%install
mkdir -p %{buildroot}
cp -a %{bluechi_tree}/. %{buildroot}
cd %{buildroot}
mv usr/share/zsh/vendor-completions usr/share/zsh/site-functions
touch etc/bluechi/agent.conf etc/bluechi/controller.conf

%post
# BlueChi's packages stop and disable the units as they go, which is after this. Note what is
# enabled and keep the daemons up, since an agent that stops takes dependent services with it.
if [ "$1" = 1 ]; then
  mkdir -p %{takeover}
  cp /sys/fs/selinux/booleans/bluechi_* %{takeover} 2>/dev/null
  for unit in %{units}; do
    if [ "$(systemctl is-enabled $unit 2>/dev/null)" = enabled ]; then : >%{takeover}/$unit; fi
    if [ -d /run/systemd/system ] && systemctl is-active --quiet $unit; then
      mkdir -p /run/systemd/system/$unit.d
      printf '[Unit]\nRefuseManualStop=yes\n' >/run/systemd/system/$unit.d/%{no_stop_file}
    fi
  done
  if [ -d /run/systemd/system ]; then systemctl daemon-reload || :; fi
fi

# Only now are the replaced packages gone. Theirs would remove a policy module loaded earlier.
%posttrans
rm -f /run/systemd/system/bluechi-*.d/%{no_stop_file}
for unit in %{units}; do
  if [ -e %{takeover}/$unit ]; then systemctl enable --quiet --no-reload $unit; fi
done
if [ -d %{takeover} ]; then booleans=%{takeover}; fi
@CONFIGURE@
rm -rf %{takeover}
if [ -d /run/systemd/system ]; then
  # Nothing is enabled or started, since a daemon is of no use before it is configured.
  for unit in bluechi-controller.service bluechi-agent.service bluechi-dashboard.service; do
    pid=$(systemctl show --value --property=MainPID $unit)
    case $(readlink "/proc/$pid/exe") in
      # BlueChi's agent would stop its proxies on the way out. systemd restarts a killed daemon.
      /usr/libexec/bluechi-*) kill -KILL "$pid" ;;
      *) systemctl try-restart $unit ;;
    esac
  done
fi
:

%preun
if [ "$1" = 0 ]; then
  if [ -d /run/systemd/system ]; then systemctl stop %{units} || :; fi
  systemctl disable --quiet --no-reload %{units} || :
  /usr/libexec/bluechi-selinux remove || :
  rm -f /usr/share/ansible/plugins/*/__pycache__/bluechi.*
fi

%postun
if [ "$1" = 0 ]; then
  rm -rf /usr/lib/bluechi /var/cache/bluechi
  if [ -d /run/systemd/system ]; then systemctl daemon-reload || :; fi
fi

%files
%license /usr/share/licenses/bluechi
%dir /etc/bluechi
%dir /etc/bluechi/*.conf.d
# BlueChi's packages own these two, and would delete them on their way out if nobody else did.
%ghost %config(noreplace) /etc/bluechi/agent.conf
%ghost %config(noreplace) /etc/bluechi/controller.conf
/usr/bin/bluechi*
/usr/lib/bluechi
/usr/lib/systemd/*/bluechi-*
/usr/lib/systemd/system/sysinit.target.d
/usr/lib/*.d/bluechi.conf
/usr/libexec/bluechi-*
/usr/share/ansible/plugins/*/bluechi.py
/usr/share/bash-completion/completions/bluechi*
/usr/share/bluechi*
/usr/share/dbus-1/*/org.eclipse.bluechi*
/usr/share/fish/vendor_completions.d/bluechi*
/usr/share/man/man*/bluechi*
/usr/share/selinux/packages/bluechi.cil
/usr/share/zsh/site-functions/_bluechi
/var/cache/bluechi
