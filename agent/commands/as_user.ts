// Pieces of shell script that run a program as another user. systemd's User= cannot do that for a
// command: its pipes are root's, and a name that is unknown would fail without a message.

/** As with `env` and `timeout`, it means that the program has not been started. */
export const SETUP_FAILED = 125;

/** Takes a user's name or number from the arguments. Sets `uid`, `gid` and the usual variables. */
export const FIND_USER = `
account=$(getent passwd -- "$1") ||
  { printf '%s\\n' "there is no user '$1' on this node" >&2; exit ${SETUP_FAILED}; }
shift
IFS=: read -r USER _ uid gid _ HOME SHELL <<END
$account
END
export USER HOME LOGNAME="$USER" SHELL="\${SHELL:-/bin/sh}"`;

/** Runs the remaining arguments as that user. It gives away pipes, so that /dev/stdout opens. */
export const EXEC_AS_USER = `
[ ! -d "/run/user/$uid" ] || export XDG_RUNTIME_DIR="/run/user/$uid"
[ "$uid" != "$(id -u)" ] || exec "$@"
for fd in 0 1 2; do [ ! -p "/proc/$$/fd/$fd" ] || chown "$uid" "/proc/$$/fd/$fd"; done
exec setpriv --reuid="$uid" --regid="$gid" --init-groups -- "$@"`;

/** An account such as `nobody` has no home, and starts at the root. */
export const GO_HOME = `cd "$HOME" 2>/dev/null || cd /`;
