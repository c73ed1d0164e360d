# shellcheck shell=bash
# What the benchmark scripts share: the built program, a scratch folder, medians and verdicts.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
# shellcheck source=tools/packages.sh
source tools/packages.sh
export LC_ALL=C

# Installs the given packages too. $DISKBED names another program to measure.
prepare() {
    install_packages "${build_packages[@]}" "${run_packages[@]}" jq "$@"
    if [[ -z ${DISKBED:-} ]]; then
        configure build
        ninja -C build --quiet diskbed >&2
    fi
    diskbed=$(realpath "${DISKBED:-build/diskbed}")
    scratch=$(mktemp -d)
    trap clean_up EXIT
    cd "$scratch" || exit
}

server=

# Ends the filesystem that was started last, if it still runs.
stop_server() {
    [[ -n $server ]] || return 0
    kill "$server" 2>/dev/null || true
    wait "$server" || true
    server=
}

clean_up() {
    stop_server
    cd /
    rm -rf --one-file-system "$scratch"
}

# Waits until the command succeeds, for at most 20 s.
await() {
    for _ in {1..400}; do
        "$@" && return
        sleep 0.05
    done
    echo "gave up waiting for: $*" >&2
    return 1
}

# Mounts a scenario on mnt, with any further options. $launcher is a command to run it under.
start_diskbed() {
    rm -f ready.json
    ${launcher:-} "$diskbed" mount "$1" mnt --foreground --json "${@:2}" >ready.json &
    server=$!
    await test -s ready.json
}

# The quantile $1 of the numbers on standard input.
quantile() {
    sort -g | awk -v q="$1" '{ v[NR] = $1 } END { i = int(q * NR + 0.999999); print v[i < 1 ? 1 : i] }'
}

calc() {
    awk "BEGIN { print ($1) }"
}

# The CPU time of a process so far, in seconds.
cpu_seconds() {
    awk '{ ns += $1 } END { print ns / 1e9 }' /proc/"$1"/task/*/schedstat
}

misses=0

# verdict NAME VALUE '<=' TARGET
verdict() {
    local word=met

    if [[ $(calc "$2 $3 $4") != 1 ]]; then
        word=MISSED
        misses=$((misses + 1))
    fi
    printf '%-58s %11.6g  %2s %-8s %s\n' "$1" "$2" "$3" "$4" "$word"
}
