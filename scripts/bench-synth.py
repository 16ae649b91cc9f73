#!/usr/bin/env python3
"""Benchmark the search: beside Souper, with each technique turned off, and on one thread or two.

SPECS is a folder of `.opt` files. Where it has a `souper.jsonl`, that gives Souper's recorded
answers and times; where SOUPER_CHECK names Souper's `souper-check`, that is run instead.
The tables are Markdown. The exit status is 1 if an answer is wrong or a pruning loses one.
The ablation takes half an hour or more.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
SIMMER = PROJECT / "target/release/simmer"

# Souper's time limit in seconds at each depth, and how many specs it is given there.
SOUPER_RUNS = {0: (10, None), 1: (10, None), 2: (20, 50)}
PRUNINGS = ["known-bits", "ranges", "bivalent", "required", "forced"]
# With nothing but the solver a spec takes seconds, so that row has a sample of its own.
SOLVER_ONLY_SPECS = 5
# The specs are repeated, so that a run is long beside its start-up.
THREAD_REPEATS = 8

SOUPER_PRICES = {
    **dict.fromkeys(["udiv", "sdiv", "urem", "srem", "udivexact", "sdivexact"], 5),
    **dict.fromkeys(["ctpop", "ctlz", "cttz", "bswap", "bitreverse"], 5),
    **dict.fromkeys(["select", "fshl", "fshr", "uadd.sat", "sadd.sat", "usub.sat", "ssub.sat"], 3),
    **dict.fromkeys(["var", "block", "extractvalue"], 0),
}

Record = dict[str, Any]


@dataclass
class Run:
    """A finished process."""

    output: str
    cpu: float
    wall: float
    megabytes: float
    status: int

    def records(self) -> list[Record]:
        return [json.loads(line) for line in self.output.splitlines()]


def measure(command: Sequence[str | Path]) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        start = time.monotonic()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        cpu = usage.ru_utime + usage.ru_stime
        return Run(output.read(), cpu, wall, usage.ru_maxrss / 1024, process.returncode)


def synth(specs: Sequence[Path], depth: int, *options: str, jobs: int = 1) -> Run:
    settings = ["--json", "--cost=souper", f"--jobs={jobs}", f"--max-insts={depth}", *options]
    run = measure([SIMMER, "synth", *settings, *specs])
    if run.status != 0:
        sys.exit(f"simmer synth ended with status {run.status}")
    return run


def run_souper(binary: str, spec: Path, depth: int) -> Record:
    limit = f"-souper-enumerative-synthesis-max-instructions={depth}"
    seconds = str(SOUPER_RUNS[depth][0])
    run = measure(
        ["timeout", seconds, binary, "-infer-rhs", "-souper-dataflow-pruning", limit, spec]
    )
    answer = "\n".join(line for line in run.output.splitlines() if not line.startswith(";"))
    outcome = "found" if "result" in answer else "none"
    status = {0: outcome, 124: "timeout"}.get(run.status, "crash")
    return {"spec": spec.name, "status": status, "cpu_seconds": run.cpu, "answer": answer}


def souper_rows(specs: Sequence[Path], depth: int) -> list[Record]:
    if binary := os.environ.get("SOUPER_CHECK"):
        return [run_souper(binary, spec, depth) for spec in specs]
    recorded, names = specs[0].parent / "souper.jsonl", {spec.name for spec in specs}
    rows = map(json.loads, recorded.read_text().splitlines() if recorded.exists() else [])
    return [row for row in rows if row["max_insts"] == depth and row["spec"] in names]


def souper_cost(replacement: str) -> int:
    """Price a right side from its text, with no help from the product."""
    definitions = {}
    for name, operation, rest in re.findall(r"^(%\w+)\S* = (\S+)(.*)", replacement, re.MULTILINE):
        definitions[name] = (operation, re.findall(r"%\w+", rest), "hasExternalUses" in rest)
    pending, seen, cost = re.findall(r"^result (%\w+)", replacement, re.MULTILINE), set(), 0
    while pending:
        name = pending.pop()
        operation, operands, stays = definitions[name]
        if name not in seen and not stays:
            seen.add(name)
            cost += SOUPER_PRICES.get(operation, 1)
            pending += operands
    return cost


def shortfalls(ours: Sequence[Record], theirs: Sequence[Record]) -> list[str]:
    """Name the specs that Souper improves and we do not, or at a higher cost."""
    by_name = {Path(record["file"]).name: record for record in ours}
    names = []
    for row in (row for row in theirs if row["status"] == "found"):
        record = by_name[row["spec"]]
        bar = souper_cost(f"{Path(record['file']).read_text()}\n{row['answer']}")
        if record["status"] != "found" or souper_cost(record["replacement"]) > bar:
            names.append(row["spec"])
    return names


def all_verify(records: Iterable[Record]) -> bool:
    texts = [record["replacement"] for record in records if record["status"] == "found"]
    command: list[str | Path] = [SIMMER, "verify", "-"]
    run = subprocess.run(command, input="".join(texts), text=True, capture_output=True, check=False)
    return not texts or run.returncode == 0


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def summary(run: Run) -> list[object]:
    records = run.records()
    statuses = Counter(record["status"] for record in records)
    calls = sum(record["solver_calls"] for record in records) / len(records)
    return [len(records), f"{run.cpu:.2f}", f"{calls:.3f}", statuses["found"], statuses["unknown"]]


SUMMARY = ["Specs", "CPU s", "Solver calls a spec", "Found", "Unknown"]


def beside_souper(specs: Sequence[Path]) -> bool:
    source = "measured now" if os.environ.get("SOUPER_CHECK") else "recorded, not measured now"
    print(f"Souper's figures are {source}.")
    header("New instructions", *SUMMARY, "Peak MB", "Souper: CPU s, found, timed out", "Ratio")
    notes, is_right = [], True
    for depth, (_, count) in SOUPER_RUNS.items():
        run, theirs = synth(specs[:count], depth), souper_rows(specs[:count], depth)
        cpu = sum(record["cpu_seconds"] for record in theirs)
        statuses = Counter(record["status"] for record in theirs)
        figures = [
            f"{cpu:.0f}, {statuses['found']}, {statuses['timeout']}",
            f"{cpu / run.cpu:.0f}x",
        ]
        row(depth, *summary(run), f"{run.megabytes:.0f}", *(figures if theirs else ["-", "-"]))
        notes += [f"{name} at {depth}" for name in shortfalls(run.records(), theirs)]
        is_right &= all_verify(run.records())
    print(f"\nSouper does better on: {', '.join(notes) or 'nothing'}.")
    print(f"All finds verify: {is_right}.")
    return is_right


def ablation(specs: Sequence[Path], depth: int, settings: dict[str, list[str]]) -> bool:
    header(f"Turned off, at {depth}", *SUMMARY, "Time ratio", "Both finish", "Costs differ")
    base, agrees = synth(specs, depth), True
    for name, techniques in {"nothing": [], **settings}.items():
        run = synth(specs, depth, "--disable", ",".join(techniques)) if techniques else base
        pairs = zip(base.records(), run.records(), strict=True)
        finished = [(on, off) for on, off in pairs if on["complete"] and off["complete"]]
        differing = [Path(on["file"]).name for on, off in finished if on["cost"] != off["cost"]]
        row(
            name,
            *summary(run),
            f"{run.cpu / base.cpu:.1f}x",
            len(finished),
            ", ".join(differing) or 0,
        )
        agrees &= not differing
    return agrees


def ablations(specs: Sequence[Path]) -> bool:
    each = {name: [name] for name in [*PRUNINGS, "vectors"]}
    return all(
        [
            ablation(specs, 1, {**each, "all five prunings": PRUNINGS}),
            ablation(specs[:SOLVER_ONLY_SPECS], 1, {"all but the solver": ["tests"]}),
            ablation(specs[: SOUPER_RUNS[2][1]], 2, each),
        ]
    )


def machine(specs: Sequence[Path]) -> bool:
    header("Comparison", "Slower", "Faster", "Ratio")
    [times] = measure([SIMMER, "bench-evaluator", *specs]).records()
    each = {key: value / times["inputs"] * 1e9 for key, value in times.items()}
    vector = each["vector_seconds"]
    for name, key in (("scalar", "scalar_seconds"), ("one input at a time", "unbatched_seconds")):
        figures = f"{each[key]:.1f}", f"{vector:.1f}", f"{each[key] / vector:.1f}x"
        row(f"Evaluator, {name} and vector, ns an input", *figures)
    one, two = (synth(list(specs) * THREAD_REPEATS, 1, jobs=jobs).wall for jobs in (1, 2))
    row("Search, one thread and two, seconds", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}x")
    return True


def main() -> int:
    parts = {"souper": beside_souper, "ablation": ablations, "machine": machine}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "specs", metavar="SPECS", type=Path, nargs="?", default=PROJECT / "../shared/data/specs"
    )
    parser.add_argument("--part", choices=parts, action="append", help="run only this part")
    arguments = parser.parse_args()
    specs = sorted(arguments.specs.glob("*.opt"))
    if not specs:
        parser.error(f"there is no .opt file in {arguments.specs}; `simmer extract` makes specs")
    if not SIMMER.exists():
        parser.error("run `cargo build --release` first")
    results = [parts[name](specs) for name in arguments.part or parts]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
