#!/usr/bin/env python3
"""Time the prover beside Z3 alone, on the goals of real builds.

Record them with SIMMER_OBLIGATIONS and an empty cache. Times are CPU time.
Exits with 1 if the two contradict each other.

example:
  SIMMER_OBLIGATIONS=$PWD/goals.opt scripts/bench-corpus.py --parts size
  scripts/bench-prover.py goals.opt
"""

import argparse
import json
from pathlib import Path
from statistics import median
from typing import TypedDict

from harness import add_binaries_option, exit_with, find_binaries, print_table, run


class Goal(TypedDict):
    file: str
    line: int
    answer: str
    rung: str
    seconds: float


def row(name: str, goals: list[Goal]) -> list[object]:
    answers = [goal["answer"] for goal in goals]
    times = [1000 * goal["seconds"] for goal in goals]
    counts = [answers.count(answer) for answer in ("unsat", "sat", "unknown")]
    return [name, *counts, f"{sum(times):.0f}", f"{median(times):.2f}"]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="+", type=Path, help="recorded goals")
    parser.add_argument("--work", default="160000", help="the budget of a goal, for both")
    add_binaries_option(parser)
    args = parser.parse_args()
    simmer = find_binaries(args.binaries) / "simmer"

    def decide(*flags: str) -> list[Goal]:
        done = run([simmer, "bench-prover", "--work", args.work, *flags, *args.files]).checked()
        return [json.loads(line) for line in done.text.splitlines()]

    ours, z3 = decide(), decide("--z3")
    rungs = sorted({goal["rung"] for goal in ours})
    rows = [row(rung, [goal for goal in ours if goal["rung"] == rung]) for rung in rungs]
    rows += [row("The ladder", ours), row("Z3 alone", z3)]
    header = ["Last rung", "No point", "A point", "Undecided", "All, ms", "Median, ms"]
    print_table(f"{len(ours)} goals", header, rows)
    pairs = list(zip(ours, z3, strict=True))
    lost = sum(own["answer"] == "unknown" != other["answer"] for own, other in pairs)
    print(f"\nDecided by Z3 alone but not by the ladder: {lost}")
    wrong = [own for own, other in pairs if {own["answer"], other["answer"]} == {"sat", "unsat"}]
    for goal in wrong:
        print(f"{goal['file']}:{goal['line']}: Z3 contradicts `{goal['answer']}`")
    return int(bool(wrong))


if __name__ == "__main__":
    exit_with(main)
