#!/usr/bin/env bash
# Installs what is missing, builds Simmer, and shows what it does to a C file.
#
#   scripts/demo.sh [FILE.c]
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
source=$(realpath --relative-base="$root" "${1:-$root/examples/demo.c}")
cd "$root"

scripts/setup.sh
PATH="$PATH:$HOME/.cargo/bin"
cargo build --release
simmer=${CARGO_TARGET_DIR:-target}/release/simmer

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Keeps the function labels and instructions of an assembly listing.
instructions() {
    sed -n -e 's/[[:space:]]*\(#\|\/\/\) .*//' -e '/^[A-Za-z_].*:$/p' -e '/^\t[a-z]/p' "$1" | expand
}

echo
echo "\$ $simmer cc -O2 -Rpass=simmer -S $source"
"$simmer" cc -O2 -Rpass=simmer -S "$source" -o "$scratch/simmer.s"
clang-22 -O2 -S "$source" -o "$scratch/clang.s"

echo
printf '%-48s%s\n' "clang -O2" "simmer cc -O2"
diff --side-by-side --expand-tabs --width=93 \
    <(instructions "$scratch/clang.s") <(instructions "$scratch/simmer.s") || true
