#!/usr/bin/env bash
# Finds the rewrite that breaks a program.
#
#   scripts/bisect.sh COMMAND [ARGUMENT...]
#   scripts/bisect.sh sh -c 'simmer cc -O2 -Rpass=simmer bug.c -o bug && ./bug'
#
# COMMAND must compile afresh through Simmer, and succeed just when the result is good. Rewrites are
# numbered from 1 in each compiler process, so it should compile only the suspect file that way.
set -euo pipefail

if [ $# -eq 0 ] || [ "$1" = --help ] || [ "$1" = -h ]; then
    sed -n '2,8s/^# \?//p' "$0" >&2
    exit 2
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

give_up() {
    cat "$scratch/log" >&2
    echo "bisect: $1" >&2
    exit 2
}

command=("$@")
is_good() {
    "${command[@]}" >"$scratch/log" 2>&1 </dev/null
}

unset SIMMER_REWRITES
SIMMER_REWRITES=0-0 is_good || give_up "the command fails with no rewrite at all"
touch "$scratch/stats"
! SIMMER_STATS=$scratch/stats is_good || give_up "the command succeeds with every rewrite"

good=0
bad=$(sed -n 's/.*"rewrites": *\([0-9]*\).*/\1/p' "$scratch/stats" | sort -n | tail -n 1)
if [ "${bad:-0}" -eq 0 ]; then
    # A compiler that crashes writes no count, so look for one that is large enough.
    bad=1
    while SIMMER_REWRITES=1-$bad is_good; do
        good=$bad bad=$((bad * 4))
        [ "$bad" -lt $((1 << 24)) ] || give_up "the command does not fail again"
    done
fi

while [ $((bad - good)) -gt 1 ]; do
    middle=$(((good + bad) / 2))
    if SIMMER_REWRITES=1-$middle is_good; then good=$middle; else bad=$middle; fi
    echo "bisect: the culprit is among rewrites $((good + 1)) to $bad" >&2
done

# With remarks on, the culprit's remark is what the two logs differ in.
SIMMER_REWRITES=1-$good is_good || give_up "the command's result changes from run to run"
mv "$scratch/log" "$scratch/good"
! SIMMER_REWRITES=1-$bad is_good || give_up "the command's result changes from run to run"
diff --unchanged-line-format= --old-line-format= "$scratch/good" "$scratch/log" || true
echo "Rewrite $bad is the culprit: SIMMER_REWRITES=1-$good is good, and 1-$bad is bad."
