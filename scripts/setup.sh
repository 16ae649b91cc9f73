#!/usr/bin/env bash
# Installs whatever is missing on a Debian machine, and nothing else.
#
#   scripts/setup.sh [build|test|ci]
#
# build (the default) is enough to build and use Simmer, test adds what the tests, campaigns and
# benchmarks run, and ci adds the linters. SIMMER_LLVM_RELEASE names another LLVM than 22.
set -euo pipefail
cd "$(dirname "$0")/.."

llvm=${SIMMER_LLVM_RELEASE:-22}
build_packages=(
    build-essential ca-certificates libssl-dev pkg-config
    "clang-$llvm" "libclang-rt-$llvm-dev" libz3-dev "lld-$llvm" "llvm-$llvm" "llvm-$llvm-dev"
)
test_packages=(
    autoconf ccache chromium cmake csmith cvc5 git libcsmith-dev openssl python3 redis-server
    sccache valgrind z3
)
ci_packages=(clang-tidy-22 python3-venv shellcheck)

case "${1:-build}" in
build) packages=("${build_packages[@]}") ;;
test) packages=("${build_packages[@]}" "${test_packages[@]}") ;;
ci) packages=("${build_packages[@]}" "${test_packages[@]}" "${ci_packages[@]}") ;;
*)
    echo "usage: $0 [build|test|ci]" >&2
    exit 2
    ;;
esac

if ! command -v apt-get >/dev/null; then
    echo "$0 needs apt-get. Install the equals of these by hand: ${packages[*]}" >&2
    exit 2
fi

apt_get() {
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq "$@"
}

install_missing() {
    local package missing=()
    for package; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    # One unreachable source must not stop us; a package that is really absent fails below.
    apt_get update || true
    apt_get install -y --no-install-recommends "${missing[@]}" >/dev/null
}

rust_version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)

rust_is_recent() {
    local found
    found=$(cargo --version 2>/dev/null | cut -d ' ' -f 2) &&
        dpkg --compare-versions "$found" ge "$rust_version"
}

# Debian 12 has a recent Rust under the name rustc-web, and later releases have rustup.
install_rust() {
    if ! command -v rustup >/dev/null; then
        apt_get update || true
        if apt-cache show rustc-web >/dev/null 2>&1; then
            apt_get install -y --no-install-recommends \
                rustc-web cargo-web rustfmt-web rust-web-clippy >/dev/null
            return
        fi
        install_missing rustup
    fi
    rustup toolchain install "$rust_version" --profile minimal --component clippy,rustfmt
    rustup override set "$rust_version"
}

install_missing "${packages[@]}"
[ "${1:-}" != ci ] || command -v npm >/dev/null || install_missing npm

PATH="$PATH:$HOME/.cargo/bin"
rust_is_recent || install_rust
if ! rust_is_recent; then
    echo "Simmer needs Rust $rust_version or later first on PATH; found: $(cargo --version)" >&2
    exit 2
fi
