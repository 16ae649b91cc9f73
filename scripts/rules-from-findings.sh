#!/usr/bin/env bash
# Makes a rule file from the findings in one folder of C files, and applies it with no search, to
# that folder and to a second one. Simmer's binaries must be on PATH; CFLAGS is passed on.
#   scripts/rules-from-findings.sh WORK FOLDER OTHER_FOLDER [REPORT_OPTION...]
set -euo pipefail
if [ $# -lt 3 ]; then
    echo "usage: $0 WORK FOLDER OTHER_FOLDER [REPORT_OPTION...]" >&2
    exit 2
fi
first=$(realpath "$2") second=$(realpath "$3")
read -ra flags <<<"${CFLAGS:-}"
mkdir -p "$1"
cd "$1"

export SIMMER_CACHE=$PWD/cache
SIMMER_MODE=collect simmer-cc -O2 "${flags[@]}" -c "$first"/*.c
simmer cache infer --max-insts 1 --budget 1000000
simmer report --rules found.opt "${@:4}"

# Prints the place of each rewrite that the rules make in a folder.
rewrites() {
    SIMMER_RULES=found.opt SIMMER_MODE=cached SIMMER_CACHE=off \
        simmer-cc -O2 "${flags[@]}" -Rpass=simmer -c "$1"/*.c 2>&1 |
        sed -n 's/: remark: .*applied the rule.*//p' | xargs -rd '\n' realpath -m
}

sed -n 's/^; from //p' found.opt | xargs -rd '\n' realpath -m | sort -u >origins
rewrites "$first" >made
echo "$first: $(wc -l <made) rewrites, at $(sort -u made | comm -12 origins - | wc -l)" \
    "of the $(wc -l <origins) places that the rules came from"
echo "$second: $(rewrites "$second" | wc -l) rewrites"
