# Starts the runtime. Sourced, with $release naming the directory that holds this file.
#
# Where the runtime cannot run, it aborts with a backtrace before any of our code runs. So this
# script fixes the environment where it can, and otherwise exits with a one-line error.

# The units do not restart a daemon on exit code 1.
refuse() {
  echo "bluechi: $*" >&2
  exit 1
}

# Resource limits

[ -e /proc/self/exe ] || refuse "cannot run without /proc: mount it"

# Takes a limit, which may be "unlimited" or "max", and a number.
is_below() {
  case $1 in '' | *[!0-9]*) false ;; *) [ "$1" -lt "$2" ] ;; esac
}

# Takes a limit, the least that is needed, what it counts, and the settings that change it.
require() {
  ! is_below "$1" "$2" || refuse "needs $2 $3, but the limit is $1: raise $4"
}

check_limits() {
  # V8 asks for 48 GiB of addresses, and fills hardly any of them. With 33 GiB it tries for less,
  # which works or fails by where the addresses happen to lie: one start in 16 aborts.
  require "$1" 54525952 "KiB of address space" "LimitAS= or ulimit -v"
  require "$2" 262144 "KiB for data" "LimitDATA= or ulimit -d"
  require "$3" 1024 "KiB of stack" "LimitSTACK= or ulimit -s"
  require "$4" 64 "open files" "LimitNOFILE= or ulimit -n"
  # This limit does not apply to root, who owns /proc.
  [ -O /proc ] || require "$5" 16 threads "LimitNPROC= or ulimit -u"
  data_limit=$2
}
check_limits $(ulimit -v; ulimit -d; ulimit -s; ulimit -n; ulimit -u 2>/dev/null || ulimit -p)

while read -r line; do
  case $line in 0::*)
    read -r tasks <"/sys/fs/cgroup${line#0::}/pids.max" || continue
    require "$tasks" 16 threads TasksMax= 2>&3
    ;;
  esac
done 3>&2 2>/dev/null </proc/self/cgroup

# Signals

# SIGUSR1 makes the runtime open a debugger to all local users. Where env is too old to block the
# signal, the program ignores it as its first step. Without SIGXFSZ, a write past "ulimit -f" fails.
trap '' USR1 XFSZ
unset BLUECHI_USR1_BLOCKED
with_signals="--default-signal=CHLD --block-signal=USR1 BLUECHI_USR1_BLOCKED=1"
variables=$(/usr/bin/env $with_signals 2>/dev/null) || { with_signals= && variables=$(/usr/bin/env); }

# Variables and the working directory

# Variables set for other Deno, Node.js or Rust programs must not affect this one.
set -f
for word in $variables; do
  case $word in DCORE_* | DENO_* | NODE_* | OTEL_* | RUST_* | SSLKEYLOGFILE=* | TOKIO_*)
    case ${word%%=*} in *[!A-Za-z0-9_]*) ;; *) unset "${word%%=*}" ;; esac
    ;;
  esac
done
set +f
export PATH="${PATH:+$PATH:}/usr/sbin:/usr/bin:/sbin:/bin"
export DENO_DISABLE_NODE_SHIM=1 DENO_NO_PACKAGE_JSON=1 DENO_NO_UPDATE_CHECK=1

# The runtime needs a working directory. /proc, like a deleted one, allows no new files.
if ! [ . -ef "$PWD" ] && [ -z "$(pwd -P 2>/dev/null)" ]; then
  case ${1-} in cert | install | uninstall)
    refuse "the working directory has been deleted: change to another"
    ;;
  esac
  cd /proc
fi

# SELinux

# Takes two contexts, a class and a permission, and sets $verdict. Fails if the policy cannot be
# asked. Asking leaves no denial in the audit log, as trying would.
ask_selinux() {
  verdict= class= bit= allowed=
  read -r class <"/sys/fs/selinux/class/$3/index"
  read -r bit <"/sys/fs/selinux/class/$3/perms/$4"
  { printf %s "$1 $2 $class" >&9 && read -r allowed _ <&9; } 9<>/sys/fs/selinux/access
  [ -n "$allowed" ] && [ -n "$bit" ] || return
  if [ $((0x$allowed >> (bit - 1) & 1)) = 1 ]; then verdict=allowed; else verdict=denied; fi
} 2>/dev/null

selinux_allows() { ask_selinux "$@" && [ $verdict = allowed ]; }
selinux_denies() { ask_selinux "$@" && [ $verdict = denied ]; }

context= next_context=
[ ! -e /sys/fs/selinux/class/process ] || read -r context 2>/dev/null </proc/self/attr/current

# Debian runs a service that has no policy as initrc_t. That domain is unconfined, but may not
# answer a login shell on the bus, and its journalctl cannot read the journal. unconfined_t can do
# both, and the policy lets a service change to it.
case $context in *:initrc_t:*)
  wanted=${context%%:initrc_t:*}:unconfined_t:${context#*:initrc_t:}
  if selinux_denies "$context" "$wanted" dbus send_msg &&
    selinux_allows "$context" "$wanted" process transition &&
    selinux_allows "$context" "$wanted" process2 nnp_transition
  then context=$wanted next_context=$wanted
  fi
  ;;
esac

# The JIT

# The probe is an empty library that asks for writable, executable memory. The loader maps it, runs
# nothing, and exits with 2 if that worked.
kernel_denies_execmem() {
  @LOADER@ --verify "$release/execmem-probe" 2>/dev/null
  [ $? != 2 ]
}

# In this mode the kernel sets memory aside for all of the JIT's addresses, though few are used.
overcommit_is_strict() {
  # dash reads such a file only up to its first byte, and then reports a failure.
  overcommit=
  read -r overcommit 2>/dev/null </proc/sys/vm/overcommit_memory || :
  [ "$overcommit" = 2 ]
}

case ${BLUECHI_JIT:-yes} in
  no | off | false | 0) BLUECHI_JIT=no ;;
  yes | on | true | 1)
    # The JIT's 512 MiB of addresses count as data.
    if is_below "$data_limit" 1048576; then BLUECHI_JIT=data-limit
    elif overcommit_is_strict; then BLUECHI_JIT=no-overcommit
    elif [ -n "$context" ] && selinux_denies "$context" "$context" process execmem
    then BLUECHI_JIT=denied-by-selinux
    elif kernel_denies_execmem; then BLUECHI_JIT=denied
    else BLUECHI_JIT=yes
    fi
    ;;
  *) refuse "BLUECHI_JIT must be yes or no" ;;
esac
export BLUECHI_JIT
[ "$BLUECHI_JIT" = yes ] || export DENO_V8_FLAGS=--jitless

# The code cache

# Compiled code saves a start up to a quarter of its time. Only the cache's owner can trust it, each
# daemon's unit names one that nothing else runs, and the commands that remove it must not use it.
export DENO_DIR="/var/cache/bluechi/${BLUECHI_CODE_CACHE-}" DENO_CACHE_DB_MODE=disk
code_cache=
case ${1-} in install | uninstall | init | join) false ;; *) [ -O "$DENO_DIR" ] && [ -w "$DENO_DIR" ] ;; esac ||
  DENO_DIR=/dev/null DENO_CACHE_DB_MODE=memory code_cache=--no-code-cache
# On a terminal, the runtime would complain that it has no cache.
[ -z "$code_cache" ] || export DENO_LOG=error,deno::cache=off

[ -z "$next_context" ] || printf %s "$next_context" >/proc/self/attr/exec
exec /usr/bin/env $with_signals "$release/bluechi" @ARGUMENTS@ "$@"
