#!/usr/bin/env python3
"""Hunt for a miscompile, a crash or a hang, with random programs.

The seed and count decide the cases. The input of each fault is kept under --findings, and makes the
exit status 1. So does a run with no rewrite, which would have shown nothing. SIMMER_* settings
such as SIMMER_MAX_INSTS and SIMMER_PROOFS apply.

campaigns:
  narrow       functions on a few bits, checked on every input, poison and undef included
  fragile      the same, with many more values that are one flag or one select away from poison
  surrounded   the same, amid memory, calls, setjmp, exceptions, pointer casts and attributes
  loops        the same, with loops that carry values in a form that could be bettered
  lanes        functions of floats and vectors, checked on samples: NaNs, zeros, poison lanes
  programs     C and C++ programs with such surroundings and loops, compared with clang -O0
  checks       Rust and C++ loops whose checks may fail by one, compared with the plain build
  branch-free  constant-time C, which must gain no branch, call or division on six targets
  csmith       C programs at -O1, -O2, -O3 and -Os in turn, compared with clang -O0
  stress       llvm-stress modules, with the IR verifier after the pass
  breaks       campaigns on a pass with one soundness rule broken; each must be caught

examples:
  scripts/campaign.py narrow --seed 0 --count 50000 --jobs 2
  scripts/campaign.py csmith --seed 417 --count 1
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from campaigns import breaks, narrow
from campaigns.catalog import CAMPAIGNS
from campaigns.trial import Lab, Tally
from harness import ROOT, add_binaries_option, exit_with, find_binaries


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    option = parser.add_argument
    option("campaign", choices=[*CAMPAIGNS, "breaks"])
    option("--seed", type=int, default=0, help="the first case (default: 0)")
    option("--count", type=int, required=True, help="how many cases")
    option("--jobs", type=int, default=1, help="how many at once (default: 1)")
    option("--findings", type=Path, default=ROOT / "target/campaigns/findings")
    add_binaries_option(parser)
    args = parser.parse_args()
    if args.seed < 0 or args.count < 1 or args.jobs < 1:
        parser.error("--seed must be at least 0, and --count and --jobs at least 1")
    return args


def hunt(name: str, lab: Lab, seeds: range, jobs: int) -> bool:
    campaign = CAMPAIGNS[name]
    batches = campaign.batches(seeds)
    total = Tally()
    pool = ThreadPoolExecutor(jobs)
    try:
        for done, tally in enumerate(pool.map(partial(campaign.work, lab), batches), 1):
            total += tally
            for fault in tally.faults:
                print(f"FAULT {fault}", flush=True)
            if done % 20 == 0 and done < len(batches):
                print(f"{name}: {total}", file=sys.stderr, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print(f"{name}, seeds {seeds[0]} to {seeds[-1]}: {total}")
    return not total.faults and total.rewritten > 0


def main() -> int:
    args = arguments()
    seeds = range(args.seed, args.seed + args.count)
    if args.campaign in (*narrow.GENERATORS, "breaks"):
        narrow.build_checker()
    with tempfile.TemporaryDirectory(prefix="simmer-campaign-") as scratch:
        if args.campaign == "breaks":
            return 0 if breaks.all_caught(breaks.build(), Path(scratch), seeds) else 1
        lab = Lab(find_binaries(args.binaries), Path(scratch), args.findings)
        return 0 if hunt(args.campaign, lab, seeds, args.jobs) else 1


if __name__ == "__main__":
    exit_with(main)
