"""The benchmark's tables. A part that can find a fault returns the faults that it found."""

import difflib
import re
import shutil
from collections.abc import Sequence
from statistics import geometric_mean

from corpus.builds import Build, Subject, Way
from corpus.machine_code import code_bytes, disassemble, panic_checks
from corpus.projects import Rust
from harness import print_table, read_stats, run

Subjects = Sequence[Subject]
Row = list[object]

# How many functions to list from each end of a project's ranking.
LISTED = 5


def change(ratio: float) -> str:
    return f"{(ratio - 1) * 100:+.2f}%"


def compile_time(subjects: Subjects, level: str, rounds: int) -> list[str]:
    rows: list[Row] = []
    ratios: list[tuple[float, float]] = []
    faults = []
    for subject in subjects:
        ways: tuple[Way, ...] = ("plain", "cold", "warm")
        plain, cold, warm = (subject.build(level, way) for way in ways)
        base, cold_seconds, warm_seconds = subject.fastest(level, ways, rounds)
        ratios.append((cold_seconds / base, warm_seconds / base))
        times = [f"{base:.2f}", *(f"{ratio:.2f}×" for ratio in ratios[-1])]
        calls = [cold.stats["specs"], cold.stats["solver_calls"], warm.stats["solver_calls"]]
        memory = [f"{build.peak_megabytes:.0f}" for build in (plain, cold)]
        shares = [build.stats["milliseconds"] / 1000 / sum(build.seconds) for build in (cold, warm)]
        times.append(" / ".join(f"{share:.0%}" for share in shares))
        rows.append([subject.name, *times, *calls, *memory])
        if [o.read_bytes() for o in cold.objects] != [o.read_bytes() for o in warm.objects]:
            faults.append(f"{subject.name}: a warm cache gives other objects than an empty one")
    means = [f"{geometric_mean(column):.2f}×" for column in zip(*ratios, strict=True)]
    header = ["Project", "Plain, s", "Empty cache", "Warm", "In the pass", "Specs", "Solver calls"]
    header += ["Warm solver calls", "Plain, MB", "Simmer, MB"]
    title = f"Compile time and peak memory at -O{level}"
    print_table(title, header, [*rows, ["Geometric mean", "", *means]])
    return faults


def code_size(subjects: Subjects, level: str, infer: bool) -> None:
    ways: list[Way] = ["cold", "inferred"] if infer else ["cold"]
    rows: list[Row] = []
    ratios: list[list[float]] = []
    for subject in subjects:
        plain, builds = subject.build(level, "plain"), [subject.build(level, way) for way in ways]
        before = code_bytes(plain.objects)
        ratios.append([code_bytes(build.objects) / before for build in builds])
        rewrites = " / ".join(str(build.stats["rewrites"]) for build in builds)
        rows.append([subject.name, before, *map(change, ratios[-1]), rewrites])
        if isinstance(subject.project, Rust):
            checks = panic_checks(plain.objects)
            removed = " / ".join(str(checks - panic_checks(build.objects)) for build in builds)
            rows[-1].append(f"{removed} of {checks}")
    means = [change(geometric_mean(column)) for column in zip(*ratios, strict=True)]
    header = ["Project", "Plain, bytes", "Simmer", *(["After infer"] if infer else [])]
    header += ["Rewrites", "Panic checks removed"]
    print_table(f"Code size at -O{level}", header, [*rows, ["Geometric mean", "", *means]])


def listings(subject: Subject, level: str) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    plain, cold = subject.build(level, "plain"), subject.build(level, "cold")
    return disassemble(plain.objects), disassemble(cold.objects)


def functions(subjects: Subjects, level: str) -> None:
    """Compare by instruction count. A function that inlining removed or left counts in full."""
    totals: list[Row] = []
    extremes: list[Row] = []
    for subject in subjects:
        before, after = listings(subject, level)
        growth = {n: len(after.get(n, [])) - len(before.get(n, [])) for n in before | after}
        ranked = sorted(growth, key=lambda name: (-growth[name], name))
        longer = [name for name in ranked if growth[name] > 0]
        shorter = [name for name in ranked if growth[name] < 0]
        net = f"{sum(growth.values()):+}"
        totals.append([subject.name, len(before), len(shorter), len(longer), net])
        extremes += [
            [f"{subject.name} `{name[:70]}`", len(before.get(name, [])), f"{growth[name]:+}"]
            for name in longer[:LISTED] + shorter[-LISTED:]
        ]
    header = ["Project", "Functions", "Shorter", "Longer", "Instructions"]
    print_table(f"Functions at -O{level}", header, totals)
    print_table(f"Largest changes at -O{level}", ["Function", "Plain", "Change"], extremes)


def show_function(subjects: Subjects, level: str, wanted: str) -> None:
    def shape(body: list[str]) -> list[str]:
        return [re.sub(r"^(j\w+|callq?|bl?|b\.\w+) 0x\w+", r"\1", line) for line in body]

    for subject in subjects:
        before, after = listings(subject, level)
        for name in (name for name in before | after if name.endswith(f":{wanted}")):
            sides = shape(before.get(name, [])), shape(after.get(name, []))
            print("\n".join(difflib.unified_diff(*sides, f"plain {name}", "simmer", lineterm="")))


def outputs(subjects: Subjects) -> list[str]:
    """Run every build that the other parts made, and at least the one at -O2."""
    rows: list[Row] = []
    faults = []
    for subject in subjects:
        expected = subject.run_workload(subject.build("2", "plain")).checked().stdout
        subject.build("2", "cold")
        builds = [
            build for (_, way), build in subject.builds.items() if way in ("cold", "inferred")
        ]
        wrong = [build for build in builds if not gives(subject, build, expected)]
        faults += [f"{build.folder}/workload differs from the plain build" for build in wrong]
        rows.append([subject.name, len(expected), f"{len(builds) - len(wrong)} of {len(builds)}"])
    print_table("Workload output", ["Project", "Bytes", "Builds equal to plain"], rows)
    return faults


def gives(subject: Subject, build: Build, expected: bytes) -> bool:
    result = subject.run_workload(build)
    return result.status == 0 and result.stdout == expected


def executed_instructions(subjects: Subjects) -> None:
    rows: list[Row] = []
    for subject in subjects:
        plain = subject.executed_instructions(subject.build("2", "plain"))
        simmer = subject.executed_instructions(subject.build("2", "cold"))
        rows.append([subject.name, f"{plain / 1e6:.1f}", change(simmer / plain)])
    print_table("Executed instructions at -O2", ["Project", "Plain, millions", "Simmer"], rows)


def crate_tests(subjects: Subjects) -> list[str]:
    rows: list[Row] = []
    faults = []
    for subject in subjects:
        project, bench = subject.project, subject.bench
        if not isinstance(project, Rust) or project.overflow_checks:
            continue
        copy = bench.work / subject.name / "tests"
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(bench.crates[project.crates[-1]].folder, copy)
        # The benchmark harness would take longer to build than everything else.
        manifest = (copy / "Cargo.toml").read_text()
        manifest = re.sub(r"(?m)^\[.*dev-dependencies\.criterion\]\n(.+\n)*", "", manifest)
        (copy / "Cargo.toml").write_text(manifest + "\n[workspace]\n")
        env = {"SIMMER_CACHE": copy / "cache", "SIMMER_STATS": copy / "stats.jsonl"}
        cargo_test = ["cargo", "test", "--release", "--tests", "--no-fail-fast"]
        result = run([bench.binaries / "simmer", *cargo_test], env=env, cwd=copy)
        passed = sum(map(int, re.findall(r"(\d+) passed;", result.text)))
        failed = sum(map(int, re.findall(r"(\d+) failed;", result.text)))
        rows.append([subject.name, passed, failed, read_stats(env["SIMMER_STATS"])["rewrites"]])
        if result.status != 0 or passed == 0:
            faults.append(f"{subject.name}: its tests fail\n{result.stderr[-2000:]}")
    print_table("The crates' own tests", ["Project", "Passed", "Failed", "Rewrites"], rows)
    return faults
