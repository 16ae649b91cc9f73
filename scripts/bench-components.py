#!/usr/bin/env python3
"""Solve component-synthesis problems from their inputs, and print a table of the outcomes.

Each problem is a spec file with a comment such as `; components: and,const,sub`.
"""

import argparse
import json
import re
from pathlib import Path

from harness import Failure, add_binaries_option, exit_with, find_binaries, print_table, run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", type=Path, help="spec files")
    parser.add_argument("--timeout", default="60", help="seconds for each problem")
    add_binaries_option(parser)
    args = parser.parse_args()
    simmer = find_binaries(args.binaries) / "simmer"

    rows = []
    for path in args.problems:
        listed = re.search(r"^; components: *(\S+)", path.read_text(), re.MULTILINE)
        if listed is None:
            raise Failure(f"{path} has no `; components:` line")
        options = ["--from-inputs", "--ignore-cost", "--json", "--timeout", args.timeout]
        command = [simmer, "synth", path, "--engine", "cegis", "--components", listed[1], *options]
        finished = run(command).checked()
        record = json.loads(finished.text)
        seconds = f"{finished.seconds:.2f}"
        rows.append([path.stem, record["status"], record["insts"], record["solver_calls"], seconds])
    solved = sum(row[1] == "found" for row in rows)
    header = ["Problem", "Status", "Instructions", "Solver calls", "CPU s"]
    print_table(f"{solved} of {len(rows)} solved", header, rows)
    return 0


if __name__ == "__main__":
    exit_with(main)
