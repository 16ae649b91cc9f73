"""Campaigns on whole programs and modules: our own, Csmith's and llvm-stress's."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from campaigns import c_programs
from campaigns.trial import Lab, Tally, complaint, record_remarks, rewritten_functions
from harness import Finished, Words, read_stats, run

LEVELS = ("-O1", "-O2", "-O3", "-Os")
CSMITH_SHAPE = ("--max-funcs", "5", "--max-block-depth", "3", "--no-argc", "--concise")
C_FLAGS = ("-w", "-I/usr/include/csmith")
# Some Csmith programs never end; the others take milliseconds.
REFERENCE_SECONDS = 1
# Smaller programs are little more than the checksum, and would flatter the count.
LEAST_LINES = 300
STRESS_SIZE = 300
# So many of our own programs share a file, to hide the start-up of clang and of the linker.
BATCH = 25
WINDOWS = ("--target=x86_64-pc-windows-msvc", "-c")


def surrounded(lab: Lab, seeds: range) -> Tally:
    """Our own programs. Batches take turns in language, in level, and in having -g."""
    number = seeds[0] // BATCH
    flags = [LEVELS[number // 2 % len(LEVELS)], *["-g"] * (number % 3 == 0)]
    with tempfile.TemporaryDirectory(dir=lab.scratch) as folder:
        source = Path(folder, "case.cpp" if number % 2 else "case.c")
        return surrounded_cases(lab, seeds, source, flags)


def surrounded_cases(lab: Lab, seeds: range, source: Path, flags: list[str]) -> Tally:
    cxx, program, remarks = source.suffix == ".cpp", source.with_name("case"), source.with_name("r")
    source.write_text(c_programs.module(seeds, cxx))
    clang, ours = ("clang++-22", "simmer-cxx") if cxx else ("clang-22", "simmer-cc")
    common: Words = ["-w", "-fverify-intermediate-code", source, "-o", program]

    def output() -> set[str]:
        return set(run([program], cpu_limit=10 * REFERENCE_SECONDS).text.splitlines())

    def fault(cases: Sequence[int], what: str) -> Tally:
        source.write_text(c_programs.module(cases, cxx))
        name = f"programs-{'batch-' * (len(cases) > 1)}{cases[0]}{source.suffix}"
        return lab.fault(source, name, f"{' '.join(flags)}: {what}")

    run([clang, *common]).checked()
    expected = set(run([program]).checked().text.splitlines())
    # Windows' exceptions are only compiled here; the checker runs them in the narrow functions.
    crash = cxx and complaint(lab.compile([lab.binaries / ours, *WINDOWS, *flags, *common]))
    command = [lab.binaries / ours, *record_remarks(remarks), *flags, *common]
    crash = crash or complaint(lab.compile(command))
    got = set() if crash else output()
    if len(got) != len(expected):
        whole = fault(seeds, crash or "wrong: it does not run to its end")
        if len(seeds) == 1:
            return Tally(cases=1) + whole
        halves = seeds[: len(seeds) // 2], seeds[len(seeds) // 2 :]
        tally = sum((surrounded_cases(lab, half, source, flags) for half in halves), Tally())
        return tally if tally.faults else tally + whole

    names = rewritten_functions(remarks) & {f"f{seed}" for seed in seeds}
    tally, missing = Tally(len(seeds), len(names)), expected - got
    if missing:
        run([clang, *flags, *common]).checked()
        tally += Tally(excused=len(missing - output()))
        for line in sorted(missing & output()):
            tally += fault([int(line.split()[0][1:])], "wrong checksum")
    return tally


def csmith(lab: Lab, seeds: range) -> Tally:
    """One program for each seed, compared with clang -O0."""
    tally = Tally()
    for seed in seeds:
        with tempfile.TemporaryDirectory(dir=lab.scratch) as folder:
            tally += csmith_case(lab, seed, Path(folder))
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

    fault = complaint(lab.compile([lab.binaries / "simmer-cc", *record_remarks(remarks), *flags]))
    # The checksum code is the same in every program, so its rewrites do not count.
    generated = [name for name in rewritten_functions(remarks) if name.startswith("func_")]
    tally = Tally(cases=1, rewritten=bool(generated))
    if not fault and (fault := difference()):
        run(["clang-22", *flags]).checked()
        if difference():
            return Tally(cases=1, excused=1)
    if fault:
        tally += lab.fault(source, f"csmith-{seed}.c", f"{level}: {fault}")
    return tally


def stress(lab: Lab, seeds: range) -> Tally:
    """Vectors, floats and odd shapes. They cannot be run, but the pass must leave valid IR."""
    tally = Tally()
    for seed in seeds:
        before, after, stats = (lab.scratch / f"{seed}.{end}" for end in ("ll", "out", "stats"))
        run(["llvm-stress-22", f"-seed={seed}", f"-size={STRESS_SIZE}", "-o", before]).checked()
        passes = "simmer" if seed % 2 else "function(mem2reg),simmer"
        if fault := complaint(lab.opt(passes, before, after, SIMMER_STATS=stats)):
            tally += lab.fault(before, f"stress-{seed}.ll", f"{passes}: {fault}")
        tally += Tally(cases=1, rewritten=read_stats(stats)["rewrites"] > 0)
        for path in (before, after, stats):
            path.unlink(missing_ok=True)
    return tally
