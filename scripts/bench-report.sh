#!/usr/bin/env bash
# Times `simmer report` on a large cache, made of copies of the entries of a real one. A copy
# differs by an input that nothing reads, so each has its own key and is examined on its own.
#   scripts/bench-report.sh CACHE WORK [SPECS] [REPORT_OPTION...]
set -euo pipefail
if [ $# -lt 2 ]; then
    echo "usage: $0 CACHE WORK [SPECS] [REPORT_OPTION...]" >&2
    exit 2
fi
work=$2 wanted=${3:-300000}
mkdir -p "$work"
SIMMER_CACHE=$1 simmer cache dump >"$work/dump.opt"
specs=$(grep -c '^infer' "$work/dump.opt")

export SIMMER_CACHE=$work/cache
for copy in $(seq $(((wanted + specs - 1) / specs))); do
    sed -e "s/^infer/%copy:i32 = var (range=[0,$copy))\n&/" -e "s/{\"unit\":\"/&$copy/" \
        "$work/dump.opt" | simmer cache import - >/dev/null
done
simmer cache stats
/usr/bin/time -f '%e s, %U s of CPU, %M KB' simmer report --html "$work/page.html" "${@:4}"
du -h "$work/page.html"
