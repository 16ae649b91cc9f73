#!/usr/bin/env python3
"""Time a first build of files that are hard for the prover, against the limit for one file.

The files are generated, and those in ../shared/cases/slow are added where that folder exists.
Each is compiled plainly and then with an empty cache. Times are CPU time.
"""

import argparse
import tempfile
from pathlib import Path

from corpus import file_limit, slow_files
from harness import ROOT, add_binaries_option, exit_with, find_binaries, run

THIRD_PARTY = ROOT.parent / "shared/cases/slow"


def generate(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    for kind in slow_files.KINDS:
        (folder / f"{kind}.c").write_text(slow_files.source(kind))
    return [folder / f"{kind}.c" for kind in slow_files.KINDS]


def measure(binaries: Path, file: Path, level: str) -> file_limit.Timing:
    cxx = file.suffix == ".cpp"
    clang, ours = ("clang++-22", "simmer-cxx") if cxx else ("clang-22", "simmer-cc")
    with tempfile.TemporaryDirectory() as scratch:
        flags = [f"-O{level}", "-w", "-c", str(file), "-o", f"{scratch}/file.o"]
        plain = run([clang, *flags]).checked()
        cold = run([binaries / ours, *flags], env={"SIMMER_CACHE": f"{scratch}/cache"}).checked()
    return file_limit.Timing(file.name, plain.seconds, cold.seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("files", nargs="*", type=Path, help="time these C or C++ files instead")
    option("--levels", nargs="+", choices=list("123sz"), default=["2", "z"], help="default: 2 z")
    option("--work", type=Path, default=ROOT / "target/slow", help="where to generate the files")
    add_binaries_option(parser)
    args = parser.parse_args()
    binaries = find_binaries(args.binaries)
    files = args.files or [*generate(args.work), *sorted(THIRD_PARTY.glob("*.c*"))]
    for level in args.levels:
        file_limit.report(level, [measure(binaries, file, level) for file in files], len(files))
    return 0


if __name__ == "__main__":
    exit_with(main)
