# shellcheck shell=bash
# Sourced by the other scripts: installs missing Debian packages, and builds.

root=$(cd "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/.." && pwd)

build_packages=(gcc libc6-dev meson ninja-build pkg-config libdivsufsort-dev libxxhash-dev
    libfuse3-dev fuse3)

# Installs those of the given packages that are missing. Without dpkg, assumes they are there.
need_packages() {
    command -v dpkg-query >/dev/null || return 0
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    # apt fails if another is running.
    {
        flock 8
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq -y --no-install-recommends "${missing[@]}"
    } 8<"${BASH_SOURCE[0]}"
}

# build DIRECTORY [MESON OPTION]...   Silent unless it fails.
build() {
    local directory=$1 log
    shift
    if [[ ! -e $directory/build.ninja ]]; then
        echo "Building in $directory"
        log=$(meson setup "$directory" "$root" "$@" 2>&1) || { echo "$log"; return 1; }
    elif (($#)); then
        log=$(meson setup --reconfigure "$directory" "$root" "$@" 2>&1) || { echo "$log"; return 1; }
    fi
    log=$(ninja -C "$directory" 2>&1) || { echo "$log"; return 1; }
}

# Installs and builds the release tools in build/. It leaves stdin and stdout alone, and takes a
# lock, so it is safe at both ends of one pipe.
prepare_tools() {
    {
        flock 9
        need_packages "${build_packages[@]}"
        build "$root/build"
    } 9<"$root/meson.build" </dev/null >&2
}

# Changes to a new directory that goes away with the script.
enter_scratch_directory() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    chmod a+rx "$scratch"
    cd "$scratch" || exit
}

# Downloads a Debian package, and unpacks it into a directory of its name.
unpack_package() {
    apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$1"
    dpkg-deb -x "$1"_*.deb "$1"
}

# stable_tar DIRECTORY MEMBER...   An archive that depends only on the files.
stable_tar() {
    tar -C "$1" -c --sort=name --numeric-owner --owner=0 --group=0 --mtime=@0 "${@:2}"
}
