#!/usr/bin/env bash
# Runs the formatter's check, the linter and the type check of every language in the project.
# It goes on after a failure, so that one run shows them all. `scripts/setup.sh ci` comes first.
set -uo pipefail
cd "$(dirname "$0")/.." || exit

failed=()
check() {
    echo "-- $1"
    "${@:2}" || failed+=("$1")
}

# Runs a command on the tracked files that match a pattern, if there are any.
on_files() {
    git ls-files -z "$1" | xargs -0 --no-run-if-empty "${@:2}"
}

python_tools=target/lint
if [ ! -x $python_tools/bin/mypy ]; then
    python3 -m venv $python_tools && $python_tools/bin/pip install -q ruff==0.17.8 mypy==2.5.0
fi
cxx_flags=(-std=c++17 -Wall -Wextra -isystem "$(llvm-config-22 --includedir)")

check rustfmt cargo fmt --check
check "rustfmt, workloads" on_files 'scripts/*.rs' rustfmt --check --edition 2024
# The release profile lets the tests reuse the macros and C code that this builds.
check clippy cargo clippy --release --locked --all-targets --all-features -- -D warnings
check "ruff format" $python_tools/bin/ruff format --check scripts
check ruff $python_tools/bin/ruff check
check mypy on_files '*.py' $python_tools/bin/mypy --strict
check shellcheck on_files '*.sh' shellcheck .ci/run
check clang-tidy on_files ':(glob)llvm-pass/**/*.cpp' -P 2 -I{} clang-tidy-22 --quiet {} -- "${cxx_flags[@]}"
check "clang-tidy, checker" clang-tidy-22 --quiet scripts/campaigns/checker/main.cpp -- "${cxx_flags[@]}"
check "C warnings" on_files 'examples/*.c' clang-22 -fsyntax-only -Wall -Wextra -Werror
check biome on_files '*.js' npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings

if [ ${#failed[@]} -gt 0 ]; then
    printf 'failed: %s\n' "${failed[@]}" >&2
    exit 1
fi
