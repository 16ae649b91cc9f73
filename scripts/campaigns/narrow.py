"""Random narrow functions, checked on every input by an interpreter that shares no code with us."""

import re
from pathlib import Path

from campaigns import generator
from campaigns.trial import Lab, Tally, complaint, rewritten_functions
from harness import ROOT, run

# Enough functions in one module to hide the start-up of opt.
BATCH = 100
# One batch in so many also goes through all of -O2, where the pass meets LLVM's own idioms.
PIPELINE_EVERY = 4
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


def check(lab: Lab, seeds: range, passes: str, fragile: bool) -> Tally:
    before, after, remarks = (lab.scratch / f"{seeds[0]}.{end}" for end in ("ll", "out", "yaml"))
    before.write_text(generator.module(seeds, fragile))
    flags = [f"-pass-remarks-output={remarks}", "-pass-remarks-filter=simmer"]
    name = "fragile" if fragile else "narrow"
    tally = Tally()
    if crash := complaint(lab.opt(passes, before, after, *flags)):
        tally = lab.fault(before, f"{name}-batch-{seeds[0]}.ll", f"{passes}: {crash}")
        tally.cases = len(seeds)
        return tally

    tally.cases, tally.rewritten = len(seeds), len(rewritten_functions(remarks))
    failed = verdicts(before, after)
    without_us: dict[int, str] = {}
    if failed and passes != "simmer":
        # LLVM has known faults with undef. One that it also shows alone is not ours.
        run(["opt-22", f"-passes={passes}", before, "-S", "-o", after]).checked()
        without_us = verdicts(before, after)
    for seed, verdict in failed.items():
        if seed in without_us:
            tally.excused += 1
        else:
            before.write_text(generator.module(range(seed, seed + 1), fragile))
            tally.add(lab.fault(before, f"{name}-{seed}.ll", f"{passes}: {verdict}"))
    for path in (before, after, remarks):
        path.unlink()
    return tally


def batch(lab: Lab, seeds: range, fragile: bool = False) -> Tally:
    """Counts each function once, by what the pass alone does to it."""
    tally = check(lab, seeds, "simmer", fragile)
    if seeds[0] // BATCH % PIPELINE_EVERY == 0:
        in_pipeline = check(lab, seeds, "default<O2>", fragile)
        tally.add(Tally(excused=in_pipeline.excused, faults=in_pipeline.faults))
    return tally
