#!/usr/bin/env python3
"""From the corpus to patches: how many findings become rules, and whether the best are fit to send.

The top findings must be distinct rules that LLVM does not make, and each must save a machine
instruction. Their proofs must verify, and their C++ must compile and pass their lit tests.
The status is 1 if one of them does not, or if too few findings become rules.
"""

import argparse
import json
import re
import shutil
from pathlib import Path
from typing import Any

from corpus.builds import Bench, Subject
from corpus.projects import PROJECTS, fetch
from harness import ROOT, Failure, add_binaries_option, exit_with, find_binaries, print_table, run

LEAST_EXPRESSIBLE = 0.8
LEAST_GENERALIZED = 0.9
COVERAGE = re.compile(r"(\d+) rule\(s\) cover (\d+) of (\d+) finding\(s\); (\d+) cannot")
# A fifth of the default work, for each of some hundreds of rules.
BUDGET = "--budget=10000000"
TRIPLE = "-mtriple=x86_64-unknown-linux-gnu"


def harvest(bench: Bench, names: list[str], cache: Path) -> None:
    """Collect the projects' specs, and search each for one instruction."""
    shutil.rmtree(cache, ignore_errors=True)
    env: dict[str, str | Path] = {"SIMMER_CACHE": cache, "SIMMER_MODE": "collect"}
    for name in names:
        folder = bench.work / name
        folder.mkdir(exist_ok=True)
        for command in Subject(bench, name, PROJECTS[name]).commands("2", "cold").values():
            run(command, env=env, cwd=folder).checked()
    search = ["cache", "infer", "--max-insts=1", "--budget=1000000"]
    run([bench.binaries / "simmer", *search], env=env).checked()


def check_coverage(simmer: Path, work: Path) -> bool:
    options = ["--examine=all", BUDGET, "--rules", str(work / "found.opt")]
    done = run([simmer, "report", *options], env={"SIMMER_CACHE": work / "cache"}).checked()
    counts = COVERAGE.search(done.stderr)
    if not counts:
        raise Failure(f"the report gave no coverage:\n{done.stderr}")
    rules, covered, findings, inexpressible = map(int, counts.groups())
    expressible = findings - inexpressible
    rows = [
        ["Findings that LLVM misses", findings],
        ["Those that can be written as rules", expressible, f"{expressible / findings:.0%}"],
        ["Those of them that a general rule covers", covered, f"{covered / expressible:.0%}"],
        ["Rules", rules],
        ["CPU seconds", round(done.seconds)],
    ]
    print_table("From findings to rules", ["", "Count", "Share"], rows)
    return (
        expressible >= LEAST_EXPRESSIBLE * findings and covered >= LEAST_GENERALIZED * expressible
    )


def machine_instructions(pair: Path) -> list[int]:
    """The lengths of `@src` and `@tgt` after `-O2`, counted apart from the report's own count."""
    optimized = pair.with_suffix(".bc")
    run(["opt-22", "-O2", TRIPLE, pair, "-o", optimized]).checked()
    text = run(["llc-22", "-O2", optimized, "-o", "-"]).checked().text
    bodies = re.findall(r"^(?:src|tgt):(.*?)^\.Lfunc_end", text, re.MULTILINE | re.DOTALL)
    return [len(re.findall(r"^\t[a-z]", body, re.MULTILINE)) for body in bodies]


def passes_its_test(patch: dict[str, Any], folder: Path) -> bool:
    test, output = Path(patch["folder"]) / "test.ll", folder / "output.ll"
    passes = f"-passes=simmer-rules<once={patch['function']}>"
    opt = run(["opt-22", "-load-pass-plugin", folder / "plugin.so", passes, "-S", test])
    output.write_bytes(opt.stdout)
    return opt.status == 0 and run(["FileCheck-22", test], stdin=output).status == 0


def check_top(simmer: Path, work: Path, count: int) -> bool:
    folder = work / "patches"
    shutil.rmtree(folder, ignore_errors=True)
    command: list[str | Path] = [simmer, "patch", f"--top={count}", "--json", "-o", folder]
    done = run(command, env={"SIMMER_CACHE": work / "cache"})
    patches = [json.loads(line) for line in done.text.splitlines()]
    if not (folder / "plugin.cpp").exists():
        raise Failure(f"there is no patch:\n{done.stderr}")
    flags = run(["llvm-config-22", "--cxxflags"]).checked().text.replace("-I", "-isystem").split()
    flags += ["-O0", "-Wall", "-Werror", "-shared", "-fPIC"]
    run(["clang++-22", *flags, folder / "plugin.cpp", "-o", folder / "plugin.so"]).checked()

    rows, rules, is_fit = [], [], len(patches) == count
    for patch in patches:
        finding, pair = patch["finding"], folder / "pair.ll"
        pair.write_text(finding["ir"])
        before, after = machine_instructions(pair)
        checks = {"missed": finding["llvm"] == "missed", "saves": after < before}
        checks["rule"] = patch["rule"] is not None
        if checks["rule"]:
            rules.append(patch["rule"].split("\n", 1)[1])
            proof = Path(patch["folder"]) / "proof.ll"
            checks["distinct"] = rules.count(rules[-1]) == 1
            checks["proof"] = run([simmer, "verify", proof]).status == 0
            checks["test"] = passes_its_test(patch, folder)
        failed = [name for name, holds in checks.items() if not holds]
        is_fit = is_fit and not failed
        counts = [finding["static_count"], finding["projects"], before - after]
        formula = f"`{finding['before']} => {finding['after']}`".replace("|", "\\|")
        rows.append([formula, *counts, ", ".join(failed) or "none"])
    header = ["Finding", "Occurrences", "Projects", "Saved", "Failed checks"]
    print_table(f"The top {count}", header, rows)
    return is_fit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["harvest", "rules", "patches"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--projects", nargs="+", choices=PROJECTS, default=["zlib", "sqlite", "semver"]
    )
    parser.add_argument("--top", type=int, default=20)
    parser.add_argument("--work", type=Path, default=ROOT / "target/findings")
    add_binaries_option(parser)
    args = parser.parse_args()
    work, binaries = args.work.resolve(), find_binaries(args.binaries)
    work.mkdir(parents=True, exist_ok=True)
    if "harvest" in args.parts:
        bench = Bench(work, binaries, fetch(work), [], [], reuse_plain=False)
        harvest(bench, args.projects, work / "cache")
    has_rules = "rules" not in args.parts or check_coverage(binaries / "simmer", work)
    has_patches = "patches" not in args.parts or check_top(binaries / "simmer", work, args.top)
    return 0 if has_rules and has_patches else 1


if __name__ == "__main__":
    exit_with(main)
