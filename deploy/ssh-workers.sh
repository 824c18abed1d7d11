#!/bin/sh
# Starts or stops a worker on each host of a list, over SSH.
#
#   QSAT_URL=redis://:PASSWORD@HOST:7379 ssh-workers.sh start HOSTS [WORKER FLAGS...]
#   ssh-workers.sh stop HOSTS
#
# HOSTS has a host on each line; `#` starts a comment. QSAT is the program's path on the hosts
# (default: qsat in ~/qsat/.venv/bin, ~/.local/bin or the PATH), and SSH the command that reaches them.
# The URL travels on standard input, so that no `ps` shows it.
set -eu

usage() {
    sed -n '4,5s/^# */usage: /p' "$0" >&2
    exit 2
}

quoted() {
    for word; do printf "'%s' " "$(printf %s "$word" | sed "s/'/'\\\\''/g")"; done
}

# shellcheck disable=SC2016 # The hosts expand these.
remote_script() {
    echo "action=$action QSAT_URL=$(quoted "${QSAT_URL:-}")"
    echo "set -- $(quoted "${QSAT:-qsat}" worker "$@")"
    echo '
    export QSAT_URL PATH="$HOME/qsat/.venv/bin:$HOME/.local/bin:$PATH"
    cd && mkdir -p .cache/qsat && own=.cache/qsat/worker-$(uname -n) || exit
    is_running() { ps -o args= -p "$(cat "$own.pid")" 2>/dev/null | grep -q " worker"; }
    if [ -f "$own.pid" ] && is_running; then
        [ "$action" = start ] && echo "running already" && exit
        kill "$(cat "$own.pid")" && rm "$own.pid" && echo stopped
    elif [ "$action" = start ]; then
        nohup "$@" >"$own.log" 2>&1 </dev/null &
        echo $! >"$own.pid"
        for _ in 1 2 3 4 5 6 7 8 9 10; do
            sleep 1
            is_running || { tail -n 1 "$own.log"; exit 1; }
            grep -Eq "has joined|compiling|waiting|leaving" "$own.log" && break
        done
        echo "started, with its log in $own.log"
        sed -n "s/^c warning:/  warning:/p" "$own.log"
    else
        echo "not running"
    fi'
}

[ $# -ge 2 ] || usage
action=$1 hosts=$2 failed=0
shift 2
case $action in
start) : "${QSAT_URL:?set it to the URL that qsat serve prints}" ;;
stop) ;;
*) usage ;;
esac

while read -r host _ || [ -n "$host" ]; do
    host=$(printf %s "${host%%#*}" | tr -d '\r')
    [ -n "$host" ] || continue
    printf '%s: ' "$host"
    remote_script "$@" | ${SSH:-ssh -o BatchMode=yes -o ConnectTimeout=10} -- "$host" sh || failed=1
done <"$hosts"
exit $failed
