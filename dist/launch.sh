# Sourced, with $release naming the directory that holds this file, the runtime and the bundle.
# What is in the environment for other Deno or Node.js programs must not change this one.
unset DENO_AUDIT_PERMISSIONS DENO_AUTO_SERVE DENO_CERT DENO_COMPAT DENO_CONDITIONS \
  DENO_COVERAGE_DIR DENO_LOG DENO_PERMISSION_BROKER_PATH DENO_SERVE_ADDRESS DENO_TLS_CA_STORE \
  DENO_TRACE_PERMISSIONS DENO_UNSTABLE_CONTROL_SOCK DENO_V8_FLAGS NODE_CHANNEL_FD NODE_DEBUG \
  NODE_EXTRA_CA_CERTS NODE_OPTIONS NODE_TLS_REJECT_UNAUTHORIZED OTEL_DENO SSLKEYLOGFILE
export PATH DENO_DISABLE_NODE_SHIM=1 DENO_NO_PACKAGE_JSON=1 DENO_NO_UPDATE_CHECK=1

# Compiled code saves a start up to a quarter of its time. Only the cache's owner can trust it, each
# daemon's unit names one that nothing else runs, and the commands that remove it must not use it.
export DENO_DIR="/var/cache/bluechi/${BLUECHI_CODE_CACHE-}" DENO_CACHE_DB_MODE=disk
code_cache=
case ${1-} in install | uninstall) false ;; *) [ -O "$DENO_DIR" ] && [ -w "$DENO_DIR" ] ;; esac ||
  DENO_DIR=/dev/null DENO_CACHE_DB_MODE=memory code_cache=--no-code-cache

# SIGUSR1 makes the runtime open a debugger to all local users. Where env is too old to block the
# signal, the program ignores it as its first step.
trap '' USR1
block="/usr/bin/env --block-signal=USR1 BLUECHI_USR1_BLOCKED=1"
unset BLUECHI_USR1_BLOCKED
$block >/dev/null 2>&1 || block=

exec $block "$release/bluechi" run --quiet --no-config --no-lock --no-npm --no-remote $code_cache \
  --unstable-lazy-dynamic-imports @FLAGS@ "$release/main.js" "$@"
