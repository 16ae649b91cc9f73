#!/usr/bin/env python3
"""Measure Simmer beside the plain compiler on real C, C++ and Rust.

Prints Markdown tables. Times are CPU time. Parts share their builds, so ask for several at once.
Exits with 1 if a program's output, a warm or switched-off build, or a crate's tests show a fault.

parts:
  time       compile time and peak memory at -O2: plain, empty cache, warm cache; the slowest files
  time-small the same at -Oz
  size       code size at -O2, rewrites, Rust panic checks
  small      the same at -Oz
  infer      adds a column to size and small: after `simmer cache infer`
  functions  the functions that grew and shrank most
  off        SIMMER_MODE=off and SIMMER_SKIP='*' give the plain compiler's objects
  output     each workload's output equals the plain build's
  run        executed instructions of each workload (callgrind)
  speed      CPU time of each workload, in interleaved runs, with a confidence interval
  tests      the Rust crates' own tests, through `simmer cargo`

examples:
  scripts/bench-corpus.py
  scripts/bench-corpus.py --projects zlib,bzip2 --parts time,size,output
  scripts/bench-corpus.py --parts time,size --jobs 2 --baseline ../old/target/release
  scripts/bench-corpus.py --projects zlib --parts functions --reuse-plain --show inflate
"""

import argparse
import shlex
import sys
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from corpus import parts
from corpus.builds import Bench, Subject, Way
from corpus.projects import PROJECTS, fetch
from harness import ROOT, add_binaries_option, exit_with, find_binaries

PARTS = (
    "time",
    "time-small",
    "size",
    "small",
    "infer",
    "functions",
    "off",
    "output",
    "run",
    "speed",
    "tests",
)


def subset_of(known: Collection[str]) -> Callable[[str], list[str]]:
    """An argument type for a comma-separated choice among `known`."""

    def parse(text: str) -> list[str]:
        names = text.split(",")
        for name in names:
            if name not in known:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(known)}")
        return names

    return parse


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    option = parser.add_argument
    option("--projects", type=subset_of(PROJECTS), default=list(PROJECTS), help=", ".join(PROJECTS))
    option("--parts", type=subset_of(PARTS), default=PARTS, help="default: all")
    option("--rounds", type=int, default=1, help="time each file so often, and take its best")
    option("--reuse-plain", action="store_true", help="keep earlier plain and baseline builds")
    option("--baseline", type=Path, metavar="BINARIES", help="an earlier Simmer to compare with")
    option("--jobs", type=int, default=1, help="how many projects at once (default: 1)")
    option("--show", metavar="FUNCTION", help="print how this function's code changed")
    option("--flags", type=shlex.split, default=[], help="more flags for C and C++, as --flags=-g")
    option("--infer-flags", type=shlex.split, default=[], help="flags for `simmer cache infer`")
    option("--work", type=Path, default=ROOT / "target/corpus", help="the folder for all builds")
    add_binaries_option(parser)
    args = parser.parse_args()
    if args.rounds < 1 or args.jobs < 1:
        parser.error("--rounds and --jobs must be at least 1")
    return args


def levels_of(args: argparse.Namespace, usual: str, small: str) -> list[str]:
    return [level for part, level in ((usual, "2"), (small, "z")) if part in args.parts]


def build_ahead(args: argparse.Namespace, subject: Subject, level: str) -> None:
    """Make what the parts need at one level, back to back, so that its times compare."""
    if level in levels_of(args, "time", "time-small"):
        old: list[Way] = ["old-cold", "old-warm"] if args.baseline else []
        subject.time(level, ["plain", "cold", "warm", *old], args.rounds)
    sizes = levels_of(args, "size", "small")
    usual = level in (sizes or ["2"])
    runs = level == "2" and bool({"output", "run", "speed"} & set(args.parts))
    compared = level in sizes or runs
    needed: dict[Way, bool] = {
        "plain": usual or runs,
        "cold": compared,
        "old-cold": compared and bool(args.baseline),
        "inferred": usual and "infer" in args.parts,
        "off": usual and "off" in args.parts,
        "skipped": usual and "off" in args.parts,
    }
    for way in filter(needed.get, needed):
        subject.build(level, way)


def main() -> int:
    args = arguments()
    work = args.work.resolve()
    bench = Bench(
        work,
        find_binaries(args.binaries),
        fetch(work),
        args.flags,
        args.infer_flags,
        args.reuse_plain,
        args.baseline and find_binaries(args.baseline),
    )
    subjects = [Subject(bench, name, PROJECTS[name]) for name in args.projects]
    pool = ThreadPoolExecutor(args.jobs)
    try:
        for job in [pool.submit(build_ahead, args, s, level) for s in subjects for level in "2z"]:
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)

    levels = levels_of(args, "size", "small")
    faults: list[str] = []
    for level in levels_of(args, "time", "time-small"):
        faults += parts.compile_time(subjects, level)
        if args.baseline:
            parts.time_beside_baseline(subjects, level)
    for level in levels or (["2"] if "infer" in args.parts else []):
        parts.code_size(subjects, level, "infer" in args.parts)
        if args.baseline:
            parts.size_beside_baseline(subjects, level)
    for level in levels or ["2"]:
        if "functions" in args.parts:
            parts.functions(subjects, level)
        if "off" in args.parts:
            faults += parts.switched_off(subjects, level)
        if args.show:
            parts.show_function(subjects, level, args.show)
    if "output" in args.parts or "run" in args.parts:
        faults += parts.outputs(subjects)
    if "run" in args.parts:
        old: list[Way] = ["old-cold"] if args.baseline else []
        parts.executed_instructions(subjects, ["plain", "cold", *old], args.jobs)
    if "speed" in args.parts:
        parts.run_time(subjects)
    if "tests" in args.parts:
        faults += parts.crate_tests(subjects)
    for fault in faults:
        print(f"FAULT: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    exit_with(main)
