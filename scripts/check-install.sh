#!/usr/bin/env bash
# Installs Simmer as a user would, removes the sources and the build folder, and tries the result.
#
#   scripts/check-install.sh git|crate
#
# git installs the last commit from a local URL; crate installs what `cargo package` makes of it.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Cargo names its own clone after this folder, so the name must be ours alone.
name=simmer-install-check-$$
checkout=$scratch/$name
git clone --quiet . "$checkout"
install=(cargo install --locked --root "$scratch/root" --target-dir "$scratch/build")
# What is checked is where the files go and how they find each other, so skip minutes of optimizing.
install+=(--config profile.release.package.simmer-llvm.opt-level=0)
install+=(--config profile.release.package.simmer-llvm.debug-assertions=true)

# Reusing this checkout's compiled dependencies saves minutes, and changes nothing that is installed.
if [ -d target/release/deps ]; then
    mkdir -p "$scratch/build/release"
    cp -a target/release/{.fingerprint,build,deps} "$scratch/build/release"
    # Our own build script's output names the checkout that it ran in, so it must run again.
    rm -rf "$scratch"/build/release/{.fingerprint,build}/simmer-llvm-*
fi

case "${1:-}" in
git)
    "${install[@]}" --git "file://$checkout" simmer-llvm
    # Cargo keeps a clone of its own, which must not be what makes the programs work.
    rm -rf "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/"$name"-*
    ;;
crate)
    (cd "$checkout" && cargo package --no-verify --target-dir target)
    tar -xf "$checkout"/target/package/*.crate -C "$checkout/target"
    "${install[@]}" --path "$checkout"/target/simmer-llvm-*
    ;;
*)
    echo "usage: $0 git|crate" >&2
    exit 2
    ;;
esac

cp examples/demo.c "$scratch"
rm -rf "$checkout" "$scratch/build"
cd "$scratch"
export PATH="$scratch/root/bin:$PATH" SIMMER_CACHE="$scratch/cache"
simmer doctor
[ "$(simmer plugin-path)" = "$(realpath root/bin/simmer-plugin)" ]
simmer cc -O2 -Rpass=simmer -c demo.c 2>&1 | grep remark
echo "The $1 route gives a working simmer cc."
