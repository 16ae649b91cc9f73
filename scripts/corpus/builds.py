"""Builds a project each way that is asked for, once, and runs its workload."""

import hashlib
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

# Plain has no pass. Cold empties the cache that warm and inferred go on with. The two old ways are
# cold and warm with the baseline's programs.
Way = Literal["plain", "cold", "warm", "inferred", "old-cold", "old-warm", "off", "skipped"]

FOLLOWS: dict[Way, Way] = {"warm": "cold", "inferred": "cold", "old-warm": "old-cold"}
SETTINGS: dict[Way, dict[str, str]] = {
    "off": {"SIMMER_MODE": "off"},
    "skipped": {"SIMMER_SKIP": "*"},
}

RECORD = "build-2.pickle"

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
    baseline: Path | None = None

    def programs(self, way: Way) -> Path:
        return self.baseline if self.baseline and way.startswith("old") else self.binaries

    @cached_property
    def baseline_digest(self) -> str:
        plugin = self.programs("old-cold") / "simmer-plugin"
        return hashlib.sha256(plugin.read_bytes()).hexdigest()[:12]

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
    # Each compiler process's CPU time, by the name of its source.
    seconds: dict[str, float]
    peak_megabytes: float
    stats: Counter[str]


class Subject:
    """One project, and the builds of it so far, by optimization level and way."""

    def __init__(self, bench: Bench, name: str, project: Project) -> None:
        self.bench = bench
        self.name = name
        self.project = project
        self.builds: dict[tuple[str, Way], Build] = {}
        self.fastest: dict[tuple[str, Way], dict[str, float]] = {}

    def build(self, level: str, way: Way) -> Build:
        if (level, way) not in self.builds:
            self.builds[level, way] = self._earlier(level, way) or self._compile(level, way)
        return self.builds[level, way]

    def time(self, level: str, ways: Sequence[Way], rounds: int) -> None:
        """Record each file's best time in so many rounds."""
        for way in ways:
            self.fastest[level, way] = dict(self.build(level, way).seconds)
        for way in list(ways) * (rounds - 1):
            best = self.fastest[level, way]
            for file, seconds in self._compile(level, way).seconds.items():
                best[file] = min(best[file], seconds)

    def seconds(self, level: str, way: Way) -> float:
        return sum(self.fastest[level, way].values())

    def commands(self, level: str, way: Way) -> dict[str, Words]:
        """The compiler's runs, by the name of their source."""
        if isinstance(self.project, Native):
            return self._clang_commands(self.project, level, way)
        return self._rustc_commands(self.project, level, way)

    def _folder(self, level: str, way: Way) -> Path:
        variant = re.sub(r"[^\w=-]", "_", "".join([f"O{level}", *self.bench.flags]))
        leaf = f"{way}-{self.bench.baseline_digest}" if way.startswith("old") else way
        return self.bench.work / self.name / variant / leaf

    def _earlier(self, level: str, way: Way) -> Build | None:
        record = self._folder(level, way) / RECORD
        if way.startswith(("plain", "old")) and self.bench.reuse_plain and record.exists():
            build: Build = pickle.loads(record.read_bytes())
            return build
        return None

    def _compile(self, level: str, way: Way) -> Build:
        folder = self._folder(level, way)
        cache, stats = self._folder(level, FOLLOWS.get(way, way)) / "cache", folder / "stats.jsonl"
        env: dict[str, str | Path] = {"SIMMER_CACHE": cache, "SIMMER_STATS": stats}
        env |= SETTINGS.get(way, {})
        if way in FOLLOWS:
            self.build(level, FOLLOWS[way])
        print(f"{self.name} -O{level}: {way}", file=sys.stderr)
        if way == "inferred":
            infer: Words = [self.bench.binaries / "simmer", "cache", "infer"]
            run([*infer, *self.bench.infer_flags], env={"SIMMER_CACHE": cache}).checked()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        commands = self.commands(level, way)
        steps = [run(command, env=env, cwd=folder).checked() for command in commands.values()]
        build = Build(
            folder,
            sorted(folder.glob("*.o")),
            dict(zip(commands, (step.seconds for step in steps), strict=True)),
            max(step.peak_megabytes for step in steps),
            read_stats(stats),
        )
        (folder / RECORD).write_bytes(pickle.dumps(build))
        return build

    def _sources(self, project: Native) -> Path:
        return self.bench.crates[project.crate].folder / project.folder

    def _includes(self, project: Native) -> list[str]:
        folder = self._sources(project)
        return [
            f"-I{path}" for pattern in project.includes for path in sorted(folder.glob(pattern))
        ]

    def _clang_commands(self, project: Native, level: str, way: Way) -> dict[str, Words]:
        wrapper = self.bench.programs(way) / ("simmer-cxx" if project.is_cxx else "simmer-cc")
        compiler = clang_for(project) if way == "plain" else wrapper
        flags = [f"-O{level}", "-w", *project.flags, *self._includes(project), *self.bench.flags]
        folder = self._sources(project)
        files = [file for pattern in project.sources for file in sorted(folder.glob(pattern))]
        files = [file for file in files if not any(map(file.match, project.excluded))]
        return {file.name: [compiler, *flags, "-c", file] for file in files}

    def _rustc_commands(self, project: Rust, level: str, way: Way) -> dict[str, Words]:
        wrapper = [] if way == "plain" else [self.bench.programs(way) / "simmer-rustc"]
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
        commands: dict[str, Words] = {}
        for name in project.crates:
            crate, symbol = self.bench.crates[name], name.replace("-", "_")
            library = ["--crate-type=rlib", f"--crate-name={symbol}", f"--edition={crate.edition}"]
            commands[name] = [*common, *library, *features, crate.folder / "src/lib.rs"]
            common.append(f"--extern={symbol}=lib{symbol}.rlib")
        program = ["--crate-name=workload", "--edition=2024"]
        return commands | {"workload": [*common, *program, WORKLOADS / project.workload]}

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
            flags = [
                "-O1",
                f"-I{self._sources(project)}",
                *self._includes(project),
                *project.flags,
                *self.bench.flags,
            ]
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
