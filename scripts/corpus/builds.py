"""Builds a project each way that is asked for, once, and runs its workload."""

import pickle
import random
import re
import shutil
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from corpus.projects import WORKLOADS, Crate, Native, Project, Rust
from harness import Failure, Finished, Words, read_stats, run

# Plain has no pass. The others share one cache, which is empty before cold.
Way = Literal["plain", "cold", "warm", "inferred"]

# Enough text for the compressors' main loops to dominate, and little enough for callgrind.
TEXT_BYTES = 300_000


@dataclass
class Bench:
    """What every build of one run shares."""

    work: Path
    binaries: Path
    crates: dict[str, Crate]
    flags: list[str]
    infer_flags: list[str]
    reuse_plain: bool

    @cached_property
    def rustc(self) -> Path:
        """The real rustc; rustup's stand-in would add its own time to both sides."""
        return Path(run(["rustc", "--print=sysroot"]).checked().text.strip()) / "bin/rustc"

    @cached_property
    def sample(self) -> Path:
        """The compressors' input: real text, slowly changing numbers, and noise."""
        text = (self.crates["libsqlite3-sys"].folder / "sqlite3/sqlite3.h").read_bytes()
        numbers = b"".join((i * i // 97).to_bytes(4, "little") for i in range(20_000))
        path = self.work / "sample"
        path.write_bytes(text[:TEXT_BYTES] + numbers + random.Random(1).randbytes(20_000))
        return path


@dataclass(frozen=True)
class Build:
    folder: Path
    objects: list[Path]
    seconds: list[float]
    peak_megabytes: float
    stats: Counter[str]


class Subject:
    """One project, and the builds of it so far, by optimization level and way."""

    def __init__(self, bench: Bench, name: str, project: Project) -> None:
        self.bench = bench
        self.name = name
        self.project = project
        self.builds: dict[tuple[str, Way], Build] = {}

    def build(self, level: str, way: Way) -> Build:
        if (level, way) not in self.builds:
            self.builds[level, way] = self._earlier(level, way) or self._compile(level, way)
        return self.builds[level, way]

    def fastest(self, level: str, ways: Sequence[Way], rounds: int) -> list[float]:
        """Each way's time: the sum, over the files, of the best of so many rounds."""
        times = [[self.build(level, way).seconds] for way in ways]
        for _ in range(rounds - 1):
            for way, so_far in zip(ways, times, strict=True):
                so_far.append(self._compile(level, way).seconds)
        return [sum(min(file) for file in zip(*each, strict=True)) for each in times]

    def _folder(self, level: str, leaf: str) -> Path:
        variant = re.sub(r"[^\w=-]", "_", "".join([f"O{level}", *self.bench.flags]))
        return self.bench.work / self.name / variant / leaf

    def _earlier(self, level: str, way: Way) -> Build | None:
        record = self._folder(level, way) / "build.pickle"
        if way == "plain" and self.bench.reuse_plain and record.exists():
            build: Build = pickle.loads(record.read_bytes())
            return build
        return None

    def _compile(self, level: str, way: Way) -> Build:
        folder, cache = self._folder(level, way), self._folder(level, "cache")
        env = {"SIMMER_CACHE": cache, "SIMMER_STATS": folder / "stats.jsonl"}
        if way == "cold":
            shutil.rmtree(cache, ignore_errors=True)
        elif way != "plain":
            self.build(level, "cold")
        print(f"{self.name} -O{level}: {way}", file=sys.stderr)
        if way == "inferred":
            infer: Words = [self.bench.binaries / "simmer", "cache", "infer"]
            run([*infer, *self.bench.infer_flags], env={"SIMMER_CACHE": cache}).checked()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        if isinstance(self.project, Native):
            commands = self._clang_commands(self.project, level, way)
        else:
            commands = self._rustc_commands(self.project, level, way)
        steps = [run(command, env=env, cwd=folder).checked() for command in commands]
        build = Build(
            folder,
            sorted(folder.glob("*.o")),
            [step.seconds for step in steps],
            max(step.peak_megabytes for step in steps),
            read_stats(env["SIMMER_STATS"]),
        )
        (folder / "build.pickle").write_bytes(pickle.dumps(build))
        return build

    def _sources(self, project: Native) -> Path:
        return self.bench.crates[project.crate].folder / project.folder

    def _clang_commands(self, project: Native, level: str, way: Way) -> list[Words]:
        wrapper = self.bench.binaries / ("simmer-cxx" if project.is_cxx else "simmer-cc")
        compiler = clang_for(project) if way == "plain" else wrapper
        flags = [f"-O{level}", "-w", *project.flags, *self.bench.flags]
        folder = self._sources(project)
        files = [file for pattern in project.sources for file in sorted(folder.glob(pattern))]
        return [[compiler, *flags, "-c", file] for file in files]

    def _rustc_commands(self, project: Rust, level: str, way: Way) -> list[Words]:
        wrapper = [] if way == "plain" else [self.bench.binaries / "simmer-rustc"]
        common: list[str | Path] = [
            *wrapper,
            self.bench.rustc,
            f"-Copt-level={'3' if level == '2' else level}",
            f"-Coverflow-checks={'on' if project.overflow_checks else 'off'}",
            *("-Ccodegen-units=1", "--emit=obj,link", "--cap-lints=allow", "-L."),
            # Loading a plugin selects this scheme, and functions are matched by name.
            "-Csymbol-mangling-version=v0",
        ]
        features = [f'--cfg=feature="{feature}"' for feature in project.features]
        commands: list[Words] = []
        for name in project.crates:
            crate, symbol = self.bench.crates[name], name.replace("-", "_")
            library = ["--crate-type=rlib", f"--crate-name={symbol}", f"--edition={crate.edition}"]
            commands.append([*common, *library, *features, crate.folder / "src/lib.rs"])
            common.append(f"--extern={symbol}=lib{symbol}.rlib")
        program = ["--crate-name=workload", "--edition=2024"]
        return [*commands, [*common, *program, WORKLOADS / project.workload]]

    def run_workload(self, build: Build, under: Words = ()) -> Finished:
        """Run the workload on `build`, from its own folder, so that no path differs."""
        given = self.bench.sample
        if isinstance(self.project, Native):
            self._link(self.project, build)
            given = WORKLOADS / self.project.script if self.project.script else given
        return run([*under, "./workload"], cwd=build.folder, stdin=given, cpu_limit=600)

    def _link(self, project: Native, build: Build) -> None:
        program = build.folder / "workload"
        if not program.exists():
            flags = ["-O1", f"-I{self._sources(project)}", *self.bench.flags]
            inputs = [WORKLOADS / project.workload, *build.objects]
            run([clang_for(project), *flags, *inputs, "-lm", "-o", program]).checked()

    def executed_instructions(self, build: Build) -> int:
        callgrind = ["valgrind", "--tool=callgrind", "--callgrind-out-file=callgrind.out"]
        log = self.run_workload(build, callgrind).checked().stderr
        count = re.search(r"Collected : (\d+)", log)
        if not count:
            raise Failure(f"callgrind gave no count:\n{log}")
        return int(count[1])


def clang_for(project: Native) -> str:
    return "clang++-22" if project.is_cxx else "clang-22"
