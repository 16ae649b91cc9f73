"""Campaigns on the output of Csmith and llvm-stress."""

import re
import tempfile
from pathlib import Path

from campaigns.trial import Lab, Tally, complaint, rewritten_functions
from harness import Finished, read_stats, run

LEVELS = ("-O1", "-O2", "-O3", "-Os")
CSMITH_SHAPE = ("--max-funcs", "5", "--max-block-depth", "3", "--no-argc", "--concise")
C_FLAGS = ("-w", "-I/usr/include/csmith")
# Some Csmith programs never end; the others take milliseconds.
REFERENCE_SECONDS = 1
# Smaller programs are little more than the checksum, and would flatter the count.
LEAST_LINES = 300
STRESS_SIZE = 300


def csmith(lab: Lab, seeds: range) -> Tally:
    """One program for each seed, compared with clang -O0."""
    tally = Tally()
    for seed in seeds:
        with tempfile.TemporaryDirectory(dir=lab.scratch) as folder:
            tally.add(csmith_case(lab, seed, Path(folder)))
    return tally


def csmith_program(seed: int, source: Path) -> Finished:
    """Write the seed's first program that is large enough and ends, and run it unoptimized."""
    program = source.with_name("reference")
    attempt = 0
    while True:
        generate = ["csmith", "--seed", str(seed * 100 + attempt), *CSMITH_SHAPE]
        text = run(generate, cwd=source.parent).checked().text
        attempt += 1
        if text.count("\n") < LEAST_LINES:
            continue
        # With its globals and functions private, LLVM would fold most of a program away.
        source.write_text(re.sub(r"(?m)^static ", "", text))
        run(["clang-22", *C_FLAGS, source, "-o", program]).checked()
        reference = run([program], cpu_limit=REFERENCE_SECONDS)
        if reference.status == 0:
            return reference


def csmith_case(lab: Lab, seed: int, folder: Path) -> Tally:
    source, program, remarks = folder / "case.c", folder / "case", folder / "remarks"
    expected = csmith_program(seed, source).stdout
    level = LEVELS[seed % len(LEVELS)]
    flags = [level, *C_FLAGS, "-fverify-intermediate-code", str(source), "-o", str(program)]

    def difference() -> str:
        result = run([program], cpu_limit=10 * REFERENCE_SECONDS)
        same = result.status == 0 and result.stdout == expected
        return "" if same else f"status {result.status}, {result.stdout!r} for {expected!r}"

    record = [f"-foptimization-record-file={remarks}", "-foptimization-record-passes=simmer"]
    fault = complaint(lab.compile([lab.binaries / "simmer-cc", *record, *flags]))
    # The checksum code is the same in every program, so its rewrites do not count.
    generated = [name for name in rewritten_functions(remarks) if name.startswith("func_")]
    tally = Tally(cases=1, rewritten=bool(generated))
    if not fault and (fault := difference()):
        run(["clang-22", *flags]).checked()
        if difference():
            return Tally(cases=1, excused=1)
    if fault:
        tally.add(lab.fault(source, f"csmith-{seed}.c", f"{level}: {fault}"))
    return tally


def stress(lab: Lab, seeds: range) -> Tally:
    """Vectors, floats and odd shapes. They cannot be run, but the pass must leave valid IR."""
    tally = Tally()
    for seed in seeds:
        before, after, stats = (lab.scratch / f"{seed}.{end}" for end in ("ll", "out", "stats"))
        run(["llvm-stress-22", f"-seed={seed}", f"-size={STRESS_SIZE}", "-o", before]).checked()
        passes = "simmer" if seed % 2 else "function(mem2reg),simmer"
        if fault := complaint(lab.opt(passes, before, after, SIMMER_STATS=stats)):
            tally.add(lab.fault(before, f"stress-{seed}.ll", f"{passes}: {fault}"))
        tally.add(Tally(cases=1, rewritten=read_stats(stats)["rewrites"] > 0))
        for path in (before, after, stats):
            path.unlink(missing_ok=True)
    return tally
