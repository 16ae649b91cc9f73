#!/usr/bin/env python3
"""Infer preconditions for the rules of some files, check each result, and count the outcomes."""

import argparse
import json
import re
import statistics
import tempfile
from collections import Counter
from pathlib import Path

from harness import add_binaries_option, exit_with, find_binaries, print_table, run


def rules_of(path: Path) -> list[str]:
    """The rules of a file, without their comments."""
    text = re.sub(r";.*", "", path.read_text())
    return [rule for rule in re.split(r"^(?=Name:)", text, flags=re.MULTILINE) if rule.strip()]


def is_over_constants(rule: str) -> bool:
    """Whether a rule has a precondition that asks no more of its registers than their widths."""
    precondition = re.search(r"^Pre:(.*)", rule, re.MULTILINE)
    return precondition is not None and not re.search(r"(?<!width\()%\w", precondition[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="rule files")
    parser.add_argument("--timeout", default="60", help="seconds for each rule")
    parser.add_argument(
        "--guarded", action="store_true", help="only rules with a precondition over constants"
    )
    add_binaries_option(parser)
    args = parser.parse_args()
    simmer = find_binaries(args.binaries) / "simmer"

    counts: Counter[str] = Counter()
    times = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "rule.opt"
        for path in args.files:
            for rule in filter(lambda r: not args.guarded or is_over_constants(r), rules_of(path)):
                scratch.write_text(rule)
                limits = ["--jobs", "1", "--json", "--timeout", args.timeout]
                finished = run([simmer, "rule", "infer", scratch, *limits])
                record = json.loads(finished.text)
                outcomes = [record["status"], record.get("comparison")]
                if record.get("rule"):
                    scratch.write_text(record["rule"])
                    checked = run([simmer, "rule", "verify", "--no-suggestions", scratch, *limits])
                    outcomes.append("verified" if checked.status == 0 else "not verified")
                counts.update(filter(None, outcomes))
                times.append(finished.seconds)
                label, found = record["name"] or path.name, record.get("precondition")
                print(label, f"{finished.seconds:.1f} s", *outcomes, found, sep="\t", flush=True)
    title = f"{len(times)} rules, median {statistics.median(times):.2f} CPU s"
    print_table(f"{title}, most {max(times):.1f}", ["Outcome", "Rules"], sorted(counts.items()))
    return int(counts["not verified"] > 0)


if __name__ == "__main__":
    exit_with(main)
