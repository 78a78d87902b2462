#!/bin/sh
# bluechi, self-extracting: a compressed archive of the runtime and the program follows this script.
PATH=${PATH:+$PATH:}/usr/bin:/bin
name=bluechi-@BUILD@-$(id -u)

# Unpacks into a new directory under $base, which only this user can enter, and names it $release.
unpack() {
  if [ "$(uname -m)" != @MACHINE@ ]; then
    echo "bluechi: this copy is for @MACHINE@, but this machine is $(uname -m)" >&2
    exit 1
  fi
  for program in tar gzip; do
    command -v $program >/dev/null && continue
    echo "bluechi: cannot unpack $0 without $program: install it" >&2
    exit 1
  done
  release=$(umask 077 && mktemp -d "$base/$name.XXXXXX" 2>/dev/null) || return
  trap 'rm -rf "$release"' EXIT
  trap 'exit 1' HUP INT TERM
  # The last test fails on a file system mounted noexec.
  (umask 077 && trap '' XFSZ && tail -n +@ARCHIVE_LINE@ "$0" | tar -xzof - -C "$release") \
    2>/dev/null && [ -x "$release/bluechi" ] && return
  rm -rf "$release"
  return 1
}

# tmpfiles removes old files from /var/tmp one by one.
is_whole() {
  for file in @FILES@; do [ -e "$1/$file" ] || return; done
}

for base in "${XDG_CACHE_HOME-}" /var/cache "${HOME-}/.cache" /var/tmp /tmp; do
  # In any other directory, someone else could swap what was unpacked.
  case $base in /*) [ -O "$base" ] || [ -k "$base" ] || continue ;; *) continue ;; esac

  # These run once, and should leave no second copy behind.
  case ${1-} in install | uninstall | init | join)
    unpack || continue
    (. "$release/launch.sh")
    exit
    ;;
  esac

  if [ ! -L "$base/$name" ] && [ -O "$base/$name" ] && ! is_whole "$base/$name"; then
    rm -rf "${base:?}/$name"
  fi
  if [ ! -e "$base/$name" ]; then
    unpack || continue
    # Of several first runs, one wins the rename and the others use its copy.
    mv -T "$release" "$base/$name" 2>/dev/null || rm -rf "$release"
    trap - EXIT HUP INT TERM
  fi
  release=$base/$name
  if [ ! -L "$release" ] && [ -O "$release" ] && [ -x "$release/bluechi" ]; then
    . "$release/launch.sh"
  fi
done
echo "bluechi: cannot unpack $0: the copy is incomplete, or there is no room." \
  "Set XDG_CACHE_HOME to a directory of yours that allows programs and has 100 MB free" >&2
exit 1
