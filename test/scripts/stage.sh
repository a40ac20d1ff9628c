# shellcheck shell=bash
# Sourced by the scripts that start servers.  Builds the extension and installs it into a temporary
# copy of PostgreSQL, which is first on PATH.  When the script ends, however it ends, the copy and
# every server in it are removed.
#
# Sets $checkout, and $server_home: a directory that belongs to the user who runs the servers.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
pg_config=${PG_CONFIG:-pg_config}
bindir=$("$pg_config" --bindir)

stage=$(mktemp -d "${TMPDIR:-/tmp}/sketchnn.XXXXXX")
server_home=$stage/home

# PostgreSQL refuses to run as root.
server_user=$(id -un)
drop_privileges=()
if [ "$(id -u)" = 0 ]; then
	server_user=$(id -un postgres 2>/dev/null || echo nobody)
	drop_privileges=(setpriv --reuid "$server_user" --regid "$(id -g "$server_user")" --clear-groups)
fi

as_server_user=("${drop_privileges[@]}" env --chdir "$server_home" HOME="$server_home")

# Runs a command that must not outlive the script.
run_supervised() {
	local status=0

	(echo "$BASHPID" >"$stage/command.pid" && exec "$@") || status=$?
	rm -f "$stage/command.pid"
	return "$status"
}

remove_stage() {
	local pid_file

	trap '' HUP INT TERM PIPE
	set +e
	[ -f "$stage/command.pid" ] && kill "$(cat "$stage/command.pid")" 2>/dev/null
	find "$stage" -name postmaster.pid 2>/dev/null | while read -r pid_file; do
		"${as_server_user[@]}" pg_ctl stop --mode immediate --pgdata "${pid_file%/*}" &>/dev/null
	done
	rm -rf "$stage"
}

# A server looks for its libraries and extensions relative to its own executable, so the programs
# that start one are copied under the given root, and links do for the rest.
copy_postgresql() {
	local root=$1 directory program

	for directory in "$bindir" "$("$pg_config" --pkglibdir)" "$("$pg_config" --sharedir)"; do
		mkdir -p "$root$directory"
		cp -rs "$directory/." "$root$directory"
	done
	for program in postgres initdb pg_ctl pg_upgrade; do
		cp --remove-destination "$bindir/$program" "$root$bindir"
	done
	find "$root" -type l -name 'sketchnn*' -delete
}

install_extension() {
	local jobs=()

	[[ ${MAKEFLAGS:-} == *-j* ]] || jobs=(-j "$(nproc)")
	if [ -n "${SKETCHNN_DEB:-}" ]; then
		dpkg-deb --extract "$SKETCHNN_DEB" "$stage/root"
	else
		flock "$checkout" make "${jobs[@]}" --silent --no-print-directory -C "$checkout" install \
			PG_CONFIG="$pg_config" DESTDIR="$stage/root" >&2
	fi
}

trap remove_stage EXIT
copy_postgresql "$stage/root"
PATH=$stage/root$bindir:$PATH
install_extension
chmod -R a+rX "$stage"
install -d -m 700 -o "$server_user" "$server_home"

# Nothing in the caller's environment may lead a client to another server.
unset PGDATA PGDATABASE PGHOST PGHOSTADDR PGPORT PGSERVICE PGUSER
