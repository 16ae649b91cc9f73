#!/usr/bin/env bash
# Has a second solver, cvc5, confirm the proofs that a build wrote to a folder.
#
#   SIMMER_PROOFS=$PWD/proofs make CC=simmer-cc && scripts/check-proofs.sh proofs [SECONDS]
#
# Exit status: 0 all confirmed; 1 one is refuted or unreadable; 2 bad call; 3 one ran out of time.
set -euo pipefail
shopt -s nullglob

proofs=("${1:-/nowhere}"/*.smt2)
seconds=${2:-60}
if [ ${#proofs[@]} -eq 0 ]; then
    echo "usage: $0 FOLDER [SECONDS], where FOLDER holds the .smt2 files of SIMMER_PROOFS" >&2
    exit 2
fi
if ! command -v cvc5 >/dev/null; then
    echo "cvc5 is missing; install it with \`apt-get install cvc5\`" >&2
    exit 2
fi

confirmed=0 failed=0 undecided=0
for proof in "${proofs[@]}"; do
    answer=$(cvc5 --quiet --incremental --tlimit-per="${seconds}000" "$proof" 2>&1 | sort -u) || answer+=" (failed)"
    case $answer in
    unsat) confirmed=$((confirmed + 1)) ;;
    unknown | unknown$'\n'unsat) undecided=$((undecided + 1)) ;;
    *) failed=$((failed + 1)) ;;
    esac
    [ "$answer" = unsat ] || echo "$proof: $answer"
done

echo "cvc5: $confirmed confirmed, $failed refuted or unreadable, $undecided undecided"
[ "$failed" -eq 0 ] || exit 1
[ "$undecided" -eq 0 ] || exit 3
