#!/usr/bin/env bash
# Runs the whole test suite on each release of LLVM, and zlib's own tests on a zlib built with each.
#
#   scripts/test-releases.sh [RELEASE...]
#
# A release that has no llvm-config-N on PATH is installed: from Debian where it has it, and else from
# conda-forge with micromamba, into target/llvm (or the folder that LLVM_RELEASES names).
set -euo pipefail
cd "$(dirname "$0")/.."

[ $# -gt 0 ] || set -- 19 20 21 22
store=${LLVM_RELEASES:-$PWD/target/llvm}

tools_of() {
    if ! command -v "llvm-config-$1" >/dev/null && apt-cache show "llvm-$1-dev" >/dev/null 2>&1; then
        SIMMER_LLVM_RELEASE=$1 scripts/setup.sh >&2
    fi
    if command -v "llvm-config-$1" >/dev/null; then
        "llvm-config-$1" --bindir
        return
    fi
    [ -d "$store/$1" ] || micromamba create -qy -p "$store/$1" -c conda-forge \
        {llvmdev,llvm-tools,clang,clangxx,lld,compiler-rt}="$1" >&2
    echo "$store/$1/bin"
}

for release; do
    echo "== LLVM $release"
    SIMMER_LLVM=$(tools_of "$release")
    export SIMMER_LLVM
    scripts/test.sh
    scripts/check-zlib.py
done
