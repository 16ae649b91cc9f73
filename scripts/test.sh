#!/usr/bin/env bash
# Installs what the tests need, then runs them all. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh test
PATH="$PATH:$HOME/.cargo/bin"

# No test may read or fill the user's own cache.
SIMMER_CACHE=$(mktemp -d)
export SIMMER_CACHE
trap 'rm -rf "$SIMMER_CACHE"' EXIT

cargo test --release "$@"
