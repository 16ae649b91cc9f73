#!/usr/bin/env python3
"""Measure Simmer beside the plain compiler on real C, C++ and Rust.

Prints Markdown tables. Times are CPU time. Parts share their builds, so ask for several at once.
Exits with 1 if a program's output, a warm build's code or a crate's tests show a fault.

parts:
  time       compile time and peak memory at -O2: plain, empty cache, warm cache
  time-small the same at -Oz
  size       code size at -O2, rewrites, Rust panic checks
  small      the same at -Oz
  infer      adds a column to size and small: after `simmer cache infer`
  functions  the functions that grew and shrank most
  output     each workload's output equals the plain build's
  run        executed instructions of each workload (callgrind)
  tests      the Rust crates' own tests, through `simmer cargo`

examples:
  scripts/bench-corpus.py
  scripts/bench-corpus.py --projects zlib,bzip2 --parts time,size,output
  scripts/bench-corpus.py --projects zlib --parts functions --reuse-plain --show inflate
"""

import argparse
import shlex
import sys
from collections.abc import Callable, Collection
from pathlib import Path

from corpus import parts
from corpus.builds import Bench, Subject
from corpus.projects import PROJECTS, fetch
from harness import ROOT, add_binaries_option, exit_with, find_binaries

PARTS = ("time", "time-small", "size", "small", "infer", "functions", "output", "run", "tests")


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
    option("--reuse-plain", action="store_true", help="keep an earlier run's plain builds")
    option("--show", metavar="FUNCTION", help="print how this function's code changed")
    option("--flags", type=shlex.split, default=[], help="more flags for C and C++, as --flags=-g")
    option("--infer-flags", type=shlex.split, default=[], help="flags for `simmer cache infer`")
    option("--work", type=Path, default=ROOT / "target/corpus", help="the folder for all builds")
    add_binaries_option(parser)
    return parser.parse_args()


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
    )
    subjects = [Subject(bench, name, PROJECTS[name]) for name in args.projects]
    levels = [level for part, level in (("size", "2"), ("small", "z")) if part in args.parts]
    faults: list[str] = []
    for part, level in (("time", "2"), ("time-small", "z")):
        if part in args.parts:
            faults += parts.compile_time(subjects, level, args.rounds)
    for level in levels or (["2"] if "infer" in args.parts else []):
        parts.code_size(subjects, level, "infer" in args.parts)
    for level in levels or ["2"]:
        if "functions" in args.parts:
            parts.functions(subjects, level)
        if args.show:
            parts.show_function(subjects, level, args.show)
    if "output" in args.parts or "run" in args.parts:
        faults += parts.outputs(subjects)
    if "run" in args.parts:
        parts.executed_instructions(subjects)
    if "tests" in args.parts:
        faults += parts.crate_tests(subjects)
    for fault in faults:
        print(f"FAULT: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    exit_with(main)
