# shellcheck shell=bash
# Sourced by every script in ci/: stops on errors, and works from the project's root.
set -euo pipefail

# A script's opening comment is its help, unless it sets HAS_OWN_HELP.
if [[ -z ${HAS_OWN_HELP-} && ${1-} =~ ^(-h|--help)$ ]]; then
    sed -n '1d; /^# shellcheck/q; s/^# \?//p' "$0"
    exit
fi

# Where the person was, for scripts that take paths.
# shellcheck disable=SC2034
CALLER_DIR=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/.."

say() {
    printf '\n== %s\n' "$*"
}

die() {
    printf '%s: %s\n' "$(basename "$0")" "$*" >&2
    exit 2
}

# need PACKAGE...: installs the Debian packages that are missing, and says so.
need() {
    local package missing=() sudo=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so nothing is installed. Needed here: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ ^installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "Installing what is missing: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "install these as root, then run again: ${missing[*]}"
        sudo=(sudo)
    fi
    # Scripts may run side by side, and apt may not.
    flock ci/common.sh "${sudo[@]}" apt-get update -qq
    flock ci/common.sh "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# build PRESET [TARGET...]: configures and builds into build/PRESET. With QUIET_BUILD set, it shows
# its log only if it fails.
build() {
    local preset=$1 targets=() log
    shift
    (($# == 0)) || targets=(--target "$@")
    need gcc libc6-dev cmake ninja-build pkg-config
    if [[ -z ${QUIET_BUILD-} ]]; then
        cmake --preset "$preset" --log-level=NOTICE >/dev/null
        cmake --build "build/$preset" "${targets[@]}"
    elif ! log=$(cmake --preset "$preset" 2>&1 && cmake --build "build/$preset" "${targets[@]}" 2>&1); then
        die "the build failed:"$'\n'"$log"
    fi
}

# The optional dependencies too, so that no part of the build and no test is left out.
need_everything() {
    need gcc g++ libc6-dev cmake ninja-build make pkg-config git clang libclang-rt-dev llvm \
        check libsqlite3-dev sqlite3 liblua5.4-dev lua5.4 libdw-dev libedit-dev valgrind \
        libiberty-dev gdb \
        afl++ strace jq perl python3 gcc-arm-none-eabi libnewlib-dev
}

# run_tests PRESET [CTEST_OPTION...]: runs ctest on a tree that `build` made.
run_tests() {
    ctest --test-dir "build/$1" --output-on-failure --no-tests=error -j "$(nproc)" "${@:2}"
}
