# shellcheck shell=bash
# The Debian packages that diskbed needs, and a function that installs the missing ones.

# shellcheck disable=SC2034 # read by the scripts that source this
{
    build_packages=(gcc libc6-dev meson ninja-build pkg-config libfuse3-dev liburing-dev libyaml-dev
        libjansson-dev zlib1g-dev libgsl-dev libexpat1-dev)
    run_packages=(fuse3 fio)
    chart_packages=(gnuplot-nox)
    test_packages=(libcmocka-dev clang-format clang-tidy shellcheck git jq postmark sqlite3 e2fsprogs
        blktrace mount groff-base "${chart_packages[@]}")
    peer_packages=(nbdkit libnbd-bin qemu-system-common jq)
}

install_packages() {
    local package missing=() as_root=()

    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; assuming that the counterparts of these are installed: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Sets up the build folder $1 with the meson options that follow, or brings it in line with them.
configure() {
    local folder=$1 log

    shift
    [[ -f $folder/build.ninja ]] && set -- --reconfigure "$@"
    log=$(meson setup "$folder" "$@" 2>&1) || {
        echo "$log" >&2
        return 1
    }
}
