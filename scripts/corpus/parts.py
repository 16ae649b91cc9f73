"""The benchmark's tables. A part that can find a fault returns the faults that it found."""

import difflib
import math
import re
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean, stdev

from corpus import file_limit
from corpus.builds import Build, Subject, Way
from corpus.machine_code import code_bytes, disassemble, panic_checks
from corpus.projects import Rust
from corpus.summary import Row, change, factor, print_ratios
from harness import print_table, read_stats, run

Subjects = Sequence[Subject]
Cells = list[object]

# How many functions or files to list from an end of a ranking.
LISTED = 5
# Run time is taken from so many pairs of runs, for which Student's t at 95% is the second number.
PAIRS, STUDENT = 40, 2.02


def differing(one: Build, other: Build) -> list[str]:
    """The names of the objects that are not the same bytes in both."""
    first, second = ({o.name: o.read_bytes() for o in build.objects} for build in (one, other))
    return [name for name in first | second if first.get(name) != second.get(name)]


def compile_time(subjects: Subjects, level: str) -> list[str]:
    rows, faults = [], []
    timings: list[file_limit.Timing] = []
    for subject in subjects:
        ways: tuple[Way, ...] = ("plain", "cold", "warm")
        plain, cold, warm = (subject.build(level, way) for way in ways)
        base, *ours = (subject.seconds(level, way) for way in ways)
        shares = [b.stats["milliseconds"] / 1000 / sum(b.seconds.values()) for b in (cold, warm)]
        rest: Cells = [" / ".join(f"{share:.0%}" for share in shares)]
        rest += [cold.stats["specs"], cold.stats["solver_calls"], warm.stats["solver_calls"]]
        rest += [f"{build.peak_megabytes:.0f}" for build in (plain, cold)]
        rows.append(Row(subject, f"{base:.2f}", [seconds / base for seconds in ours], rest))
        timings += [
            file_limit.Timing(f"{subject.name} {file}", took, subject.fastest[level, "cold"][file])
            for file, took in subject.fastest[level, "plain"].items()
        ]
        if differing(cold, warm):
            faults.append(f"{subject.name}: a warm cache gives other objects than an empty one")
    header = ["Plain, s", "Empty cache", "Warm", "In the pass", "Specs", "Solver calls"]
    header += ["Warm solver calls", "Plain, MB", "Simmer, MB"]
    print_ratios(f"Compile time and peak memory at -O{level}", header, rows, factor)
    file_limit.report(level, timings, LISTED)
    return faults


def time_beside_baseline(subjects: Subjects, level: str) -> None:
    rows = []
    for subject in subjects:
        ways: tuple[Way, ...] = ("plain", "old-cold", "cold", "old-warm", "warm")
        base, *others = (subject.seconds(level, way) for way in ways)
        memory = [f"{subject.build(level, way).peak_megabytes:.0f}" for way in ways[1:3]]
        rows.append(Row(subject, f"{base:.2f}", [seconds / base for seconds in others], memory))
    header = ["Plain, s", "Baseline, empty", "Now, empty", "Baseline, warm", "Now, warm"]
    header += ["Baseline, MB", "Now, MB"]
    print_ratios(f"Compile time beside the baseline at -O{level}", header, rows, factor)


def code_size(subjects: Subjects, level: str, infer: bool) -> None:
    ways: list[Way] = ["cold", "inferred"] if infer else ["cold"]
    rows = []
    for subject in subjects:
        plain, builds = subject.build(level, "plain"), [subject.build(level, way) for way in ways]
        before = code_bytes(plain.objects)
        rest = [" / ".join(str(build.stats["rewrites"]) for build in builds)]
        if isinstance(subject.project, Rust):
            checks = panic_checks(plain.objects)
            removed = " / ".join(str(checks - panic_checks(build.objects)) for build in builds)
            rest.append(f"{removed} of {checks}")
        rows.append(Row(subject, before, [code_bytes(b.objects) / before for b in builds], rest))
    header = ["Plain, bytes", "Simmer", *(["After infer"] if infer else [])]
    header += ["Rewrites", "Panic checks removed"]
    print_ratios(f"Code size at -O{level}", header, rows, change)


def size_beside_baseline(subjects: Subjects, level: str) -> None:
    rows = []
    for subject in subjects:
        ways: tuple[Way, ...] = ("plain", "old-cold", "cold")
        plain, old, new = builds = [subject.build(level, way) for way in ways]
        base, before, after = (code_bytes(build.objects) for build in builds)
        rest = [f"{old.stats['rewrites']} / {new.stats['rewrites']}"]
        rest.append(f"{len(differing(old, new))} of {len(plain.objects)}")
        rows.append(Row(subject, base, [before / base, after / base, after / before], rest))
    header = ["Plain, bytes", "Baseline", "Now", "Now to baseline", "Rewrites", "Objects changed"]
    print_ratios(f"Code size beside the baseline at -O{level}", header, rows, change)


def switched_off(subjects: Subjects, level: str) -> list[str]:
    rows: list[Cells] = []
    faults = []
    for subject in subjects:
        plain = subject.build(level, "plain")
        rows.append([subject.name, len(plain.objects)])
        for way in ("off", "skipped"):
            names = differing(plain, subject.build(level, way))
            rows[-1].append(len(names))
            faults += [f"{subject.name} -O{level}, {way}: {name} is not plain" for name in names]
    header = ["Project", "Objects", "SIMMER_MODE=off", "SIMMER_SKIP=*"]
    print_table(f"Objects that differ from the plain compiler's at -O{level}", header, rows)
    return faults


def listings(subject: Subject, level: str) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    plain, cold = subject.build(level, "plain"), subject.build(level, "cold")
    return disassemble(plain.objects), disassemble(cold.objects)


def functions(subjects: Subjects, level: str) -> None:
    """Compare by instruction count. A function that inlining removed or left counts in full."""
    totals: list[Cells] = []
    extremes: list[Cells] = []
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
    rows: list[Cells] = []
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


def executed_instructions(subjects: Subjects, ways: Sequence[Way], jobs: int) -> None:
    def measure(subject: Subject) -> Row:
        plain, *others = (subject.executed_instructions(subject.build("2", way)) for way in ways)
        return Row(subject, f"{plain / 1e6:.1f}", [count / plain for count in others])

    with ThreadPoolExecutor(jobs) as pool:
        rows = list(pool.map(measure, subjects))
    header = ["Plain, millions", "Simmer", "Baseline"][: len(ways)]
    print_ratios("Executed instructions at -O2", header, rows, change)


def run_time(subjects: Subjects) -> None:
    """Run both builds in turn, each first in every other pair, and compare within the pairs."""

    def interval(logs: Sequence[float]) -> str:
        return f"±{100 * STUDENT * stdev(logs) / math.sqrt(PAIRS):.1f}%"

    rows, all_logs = [], []
    for subject in subjects:
        builds = [subject.build("2", "plain"), subject.build("2", "cold")]
        pairs = []
        for step in [1, -1] * (PAIRS // 2):
            times = [subject.run_workload(build).checked().seconds for build in builds[::step]]
            pairs.append(times[::step])
        logs = [math.log(ours / plain) for plain, ours in pairs]
        all_logs.append(logs)
        plain_time = f"{1000 * fmean(plain for plain, _ in pairs):.0f}"
        rows.append(Row(subject, plain_time, [math.exp(fmean(logs))], [interval(logs)]))
    print_ratios("Run time at -O2", ["Plain, ms", "Simmer", "95% interval"], rows, change)
    means = [fmean(logs) for logs in zip(*all_logs, strict=True)]
    print(f"\nThe interval of the mean of all is {interval(means)}.")


def crate_tests(subjects: Subjects) -> list[str]:
    rows: list[Cells] = []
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
