#!/usr/bin/env python3
"""Compile programs through the generated selector, and compare them with LLVM's own.

zlib and bzip2 must give the same bytes as the plain build, and Csmith programs the same checksums.
The exit status is 1 if one does not, or if less than three quarters of the IR was selected. The
superoptimizer searches nothing here, so the differences are the selector's.

examples:
  scripts/bench-isel.py
  scripts/bench-isel.py --csmith 0 --rounds 1
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from campaigns.programs import C_FLAGS, LEVELS, REFERENCE_SECONDS, csmith_program
from corpus.builds import Bench, Build, Subject
from corpus.machine_code import code_bytes
from corpus.projects import PROJECTS, Native, fetch
from harness import (
    ROOT,
    Failure,
    Words,
    add_binaries_option,
    exit_with,
    find_binaries,
    print_table,
    read_stats,
    run,
)

# Every extension that the bundled description uses.
TARGET = "-march=x86-64-v3"
LEAST_SHARE = 0.75


def compile_with(compiler: str | Path, arguments: Words, folder: Path) -> float:
    """Run a compiler in a folder, which gets the statistics. Returns its CPU time."""
    env: dict[str, str | Path] = {
        "SIMMER_ISEL": "1",
        "SIMMER_MODE": "cached",
        "SIMMER_CACHE": "off",
        "SIMMER_STATS": folder / "stats.jsonl",
    }
    step = run([compiler, TARGET, *arguments], env=env, cwd=folder).checked()
    if step.stderr:
        raise Failure(f"`{step.command}` complained:\n{step.stderr}")
    return step.seconds


def emptied(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for file in folder.iterdir():
        file.unlink()
    return folder


def build(bench: Bench, project: Native, compiler: str | Path, folder: Path) -> Build:
    emptied(folder)
    sources = bench.crates[project.crate].folder / project.folder
    files = [file for pattern in project.sources for file in sorted(sources.glob(pattern))]
    flags = ["-O2", "-w", *project.flags, "-c"]
    seconds = {file.name: compile_with(compiler, [*flags, file], folder) for file in files}
    return Build(folder, sorted(folder.glob("*.o")), seconds, 0, read_stats(folder / "stats.jsonl"))


def share(stats: Counter[str]) -> float:
    return stats["isel_selected"] / max(1, stats["isel_instructions"])


def coverage(stats: Counter[str]) -> str:
    return f"{share(stats):.1%} of {stats['isel_instructions']}"


def compared(plain: float, selected: float, digits: int) -> str:
    return f"{plain:.{digits}f} -> {selected:.{digits}f} ({selected / plain - 1:+.0%})"


def library(bench: Bench, name: str, rounds: int) -> tuple[list[str], bool]:
    """A row of the table, and whether all is well."""
    project = PROJECTS[name]
    assert isinstance(project, Native)
    subject = Subject(bench, name, project)
    compilers: dict[str, str | Path] = {"llvm": "clang-22", "isel": bench.binaries / "simmer-cc"}
    builds = [build(bench, project, cc, bench.work / name / way) for way, cc in compilers.items()]
    runs = [[subject.run_workload(one) for one in builds] for _ in range(rounds)]
    expected = runs[0][0].checked().stdout
    same = all(result.status == 0 and result.stdout == expected for row in runs for result in row)
    fastest = [min(result.seconds for result in way) for way in zip(*runs, strict=True)]
    plain, selected = builds
    row = [
        name,
        "same" if same else "DIFFERENT",
        coverage(selected.stats),
        compared(code_bytes(plain.objects), code_bytes(selected.objects), 0),
        compared(fastest[0], fastest[1], 3),
        compared(sum(plain.seconds.values()), sum(selected.seconds.values()), 2),
    ]
    return row, same and share(selected.stats) >= LEAST_SHARE


def csmith(bench: Bench, count: int) -> tuple[list[str], bool]:
    """The same for so many programs, at each optimization level in turn, against clang -O0."""
    folder = emptied(bench.work / "csmith")
    source, different = folder / "case.c", 0
    for seed in range(count):
        expected = csmith_program(seed, source).stdout
        flags = [LEVELS[seed % len(LEVELS)], *C_FLAGS, "-fverify-intermediate-code"]
        compile_with(bench.binaries / "simmer-cc", [*flags, source, "-o", "case"], folder)
        result = run([folder / "case"], cpu_limit=10 * REFERENCE_SECONDS)
        if result.status != 0 or result.stdout != expected:
            different += 1
            print(f"FAULT {source.rename(folder / f'{seed}.c')} at {flags[0]}", file=sys.stderr)
    stats = read_stats(folder / "stats.jsonl")
    row = [f"{count} Csmith", f"{different} DIFFERENT" if different else "same", coverage(stats)]
    return row, not different and share(stats) >= LEAST_SHARE


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    option = parser.add_argument
    option("--csmith", type=int, default=200, help="how many Csmith programs (default: 200)")
    option("--rounds", type=int, default=9, help="runs of each workload; the best counts")
    option("--work", type=Path, default=ROOT / "target/isel", help="the folder for all builds")
    add_binaries_option(parser)
    args = parser.parse_args()
    if args.csmith < 0 or args.rounds < 1:
        parser.error("--csmith must be at least 0, and --rounds at least 1")
    work = args.work.resolve()
    bench = Bench(work, find_binaries(args.binaries), fetch(work), [], [], False)
    results = [library(bench, name, args.rounds) for name in ("zlib", "bzip2")]
    if args.csmith:
        results.append(csmith(bench, args.csmith))
    header = ["Program", "Output", "IR selected", "Code bytes", "Run seconds", "Compile seconds"]
    print_table("LLVM's selector -> the generated one", header, [row for row, _ in results])
    return 0 if all(is_well for _, is_well in results) else 1


if __name__ == "__main__":
    exit_with(main)
