#!/usr/bin/env bash
# Fuzzes the parsers with libFuzzer, guided by coverage, on stable Rust.
#
#   scripts/fuzz.sh RUNS [specs|rules|machines|patterns...]
#
# The corpus and any failing input stay in target/fuzz/PARSER. SEED (default 1) seeds the mutations.
set -euo pipefail
shopt -s globstar nullglob
cd "$(dirname "$0")/.."

if ! [[ ${1:-} =~ ^[0-9]+$ ]]; then
    echo "usage: $0 RUNS [specs|rules|machines|patterns...]" >&2
    exit 2
fi
runs=$1
shift
[ $# -gt 0 ] || set -- specs rules machines patterns

# Only our own crate is instrumented, so the dependencies of the release build serve as they are.
cargo rustc --release --lib --crate-type staticlib --features fuzz -- \
    -Cdebug-assertions -Coverflow-checks -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares}
mkdir -p target/fuzz
# Unused parts of the z3 crate call functions that an older Z3 lacks, so they must be dropped.
clang++-22 -fsanitize=fuzzer -fuse-ld=lld -Wl,--gc-sections \
    "${CARGO_TARGET_DIR:-target}/release/libsimmer.a" \
    -L"$(llvm-config-22 --libdir)" -lLLVM-22 -lz3 -lssl -lcrypto -o target/fuzz/fuzzer

for parser; do
    case $parser in
    specs) seeds=(examples/*.opt tests/cases/{synth,verify}/*.opt ../shared/data/souper/**/*.opt) ;;
    rules) seeds=({examples,tests/cases}/rules/*.opt ../shared/data/alive/**/*.opt) ;;
    machines) seeds=({examples,machines,tests}/**/*.machine) ;;
    patterns) seeds=(machines/*.patterns) ;;
    *)
        echo "$0: there is no parser named $parser" >&2
        exit 2
        ;;
    esac
    corpus=target/fuzz/$parser/corpus
    mkdir -p "$corpus"
    for index in "${!seeds[@]}"; do
        head -c 2000 "${seeds[index]}" >"$corpus/seed-$index"
    done
    (cd "$corpus/.." && SIMMER_FUZZ=$parser ../fuzzer corpus -runs="$runs" -seed="${SEED:-1}" \
        -max_len=2000 -timeout=20 -verbosity=0 -print_funcs=0 -print_final_stats=1)
done
