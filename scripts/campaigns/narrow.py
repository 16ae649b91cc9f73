"""Random narrow functions, checked on every input by an interpreter that shares no code with us."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from campaigns import generator, lanes, loops, surrounded
from campaigns.trial import Lab, Tally, complaint, rewritten_functions
from harness import ROOT, run

# Enough functions in one module to hide the start-up of opt.
BATCH = 100
# One batch in so many also goes through all of -O2, where the pass meets LLVM's own idioms.
PIPELINE_EVERY = 4
PIPELINE = "default<O2>"
# The pass cleans up with this, whose folds of floats lose signalling NaNs and the sign of a zero.
CLEAN_UP = "instsimplify"
# The checker knows no operation across lanes.
SCALAR = ("-vectorize-loops=false", "-vectorize-slp=false")
# One batch in so many gets source lines and variables, as from -g.
DEBUG_INFO_EVERY = 3
GENERATORS: dict[str, Callable[[Sequence[int]], str]] = {
    "narrow": partial(generator.module, fragile=False),
    "fragile": partial(generator.module, fragile=True),
    "surrounded": surrounded.module,
    "loops": loops.module,
    "lanes": lanes.module,
}
SOURCES = Path(__file__).parent / "checker"
CHECKER = ROOT / "target/campaigns/check"


def build_checker() -> None:
    newest = max(source.stat().st_mtime for source in SOURCES.iterdir())
    if CHECKER.exists() and CHECKER.stat().st_mtime > newest:
        return
    CHECKER.parent.mkdir(parents=True, exist_ok=True)
    headers, libraries = run(["llvm-config-22", "--includedir", "--libdir"]).checked().text.split()
    flags = ["-O2", "-std=c++17", f"-isystem{headers}", f"-L{libraries}"]
    run(["clang++-22", *flags, SOURCES / "main.cpp", "-lLLVM-22", "-o", CHECKER]).checked()


def verdicts(before: Path, after: Path) -> dict[int, str]:
    """The checker's line for each function that it did not pass, by seed."""
    lines = re.finditer(r"(?m)^\w+ f(\d+): .*", run([CHECKER, before, after]).checked().text)
    return {int(line[1]): line[0] for line in lines}


def fails_alone(module: Path, passes: str) -> bool:
    """Whether opt fails without the pass too. It can sink a value past the pad that uses it."""
    flags = [*SCALAR, f"-passes={passes}", "-disable-output"]
    return PIPELINE in passes and run(["opt-22", *flags, module]).status != 0


def check(lab: Lab, name: str, seeds: range, passes: str) -> Tally:
    before, after, remarks = (lab.scratch / f"{seeds[0]}.{end}" for end in ("ll", "out", "yaml"))
    before.write_text(GENERATORS[name](seeds))
    flags = [*SCALAR, f"-pass-remarks-output={remarks}", "-pass-remarks-filter=simmer"]
    if crash := complaint(lab.opt(passes, before, after, *flags)):
        if len(seeds) == 1:
            if fails_alone(before, passes):
                return Tally(cases=1, excused=1)
            return Tally(cases=1) + lab.fault(before, f"{name}-{seeds[0]}.ll", f"{passes}: {crash}")
        halves = seeds[: len(seeds) // 2], seeds[len(seeds) // 2 :]
        tally = sum((check(lab, name, half, passes) for half in halves), Tally())
        before.write_text(GENERATORS[name](seeds))
        if tally.faults or fails_alone(before, passes):
            return tally
        return tally + lab.fault(before, f"{name}-batch-{seeds[0]}.ll", f"{passes}: {crash}")

    tally = Tally(cases=len(seeds), rewritten=len(rewritten_functions(remarks)))
    failed = verdicts(before, after)
    without_us: dict[int, str] = {}
    alone = passes if PIPELINE in passes else CLEAN_UP if name == "lanes" else None
    if failed and alone:
        # LLVM has known faults with undef and setjmp. One that it also shows alone is not ours.
        before.write_text(GENERATORS[name](list(failed)))
        run(["opt-22", *SCALAR, f"-passes={alone}", before, "-S", "-o", after]).checked()
        without_us = verdicts(before, after)
    for seed, verdict in failed.items():
        if seed in without_us:
            tally += Tally(excused=1)
        else:
            before.write_text(GENERATORS[name]([seed]))
            tally += lab.fault(before, f"{name}-{seed}.ll", f"{passes}: {verdict}")
    for path in (before, after, remarks):
        path.unlink()
    return tally


def batch(name: str, lab: Lab, seeds: range) -> Tally:
    """Counts each function once, by what the pass alone does to it."""
    number = seeds[0] // BATCH
    debug_info = "debugify," * (number % DEBUG_INFO_EVERY == 0)
    tally = check(lab, name, seeds, f"{debug_info}simmer")
    if number % PIPELINE_EVERY == 0:
        in_pipeline = check(lab, name, seeds, debug_info + PIPELINE)
        tally += Tally(excused=in_pipeline.excused, faults=in_pipeline.faults)
    return tally
