#!/usr/bin/env python3
"""Measures the cache on real C, and tries to make it lose something. See docs/cache.md."""

import argparse
import json
import os
import random
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from corpus.projects import PROJECTS, Native, fetch
from harness import (
    Failure,
    Finished,
    Words,
    add_binaries_option,
    exit_with,
    find_binaries,
    print_table,
    read_stats,
    run,
)

LARGE_CACHE = 300_000
COMPILERS = 16
WORKERS = 3
POLL_SECONDS = 0.005
# Deep enough to find something, and quick enough to run twice.
INFER = ("cache", "infer", "--max-insts", "1", "--budget", "400000", "--jobs", "1")

Cache = Path | str


@dataclass(frozen=True)
class Bench:
    """The compiler arguments of each project's files, and a folder to work in."""

    simmer: Path
    work: Path
    projects: dict[str, list[Words]]
    rounds: int

    def units(self) -> list[Words]:
        return [unit for units in self.projects.values() for unit in units]

    def run(self, cache: Cache, *words: str | Path, **env: str | Path) -> Finished:
        return run([self.simmer, *words], env={"SIMMER_CACHE": cache, **env}).checked()

    def start(self, cache: Cache, *words: str | Path) -> "subprocess.Popen[bytes]":
        env = os.environ | {"SIMMER_CACHE": str(cache)}
        return subprocess.Popen([self.simmer, *words], env=env, stdout=subprocess.DEVNULL)

    def collect(self, cache: Cache, units: list[Words]) -> float:
        return sum(self.run(cache, "cc", *unit, SIMMER_MODE="collect").seconds for unit in units)

    def count(self, cache: Cache, field: str) -> int:
        return int(json.loads(self.run(cache, "cache", "stats", "--json").stdout)[field])

    def new_cache(self, like: Path | None = None) -> Path:
        cache = Path(tempfile.mkdtemp(dir=self.work))
        return shutil.copytree(like, cache, dirs_exist_ok=True) if like else cache

    def large_cache(self) -> Path:
        """A cache of made-up specs, of which one in a hundred has a replacement."""
        cache, text = self.work / "large", self.work / "large.opt"
        if not cache.exists():
            with text.open("w") as file:
                for n in range(LARGE_CACHE):
                    site = json.dumps({"unit": f"{n // 1000}.c", "line": n, "count": 1 + n % 7})
                    file.write(f"; site {site}\n%x:i32 = var (range=[0,4))\n%a:i32 = add %x, {n}\n")
                    tail = "mul %a, %x\ninfer %b" if n % 100 else f"sub %a, %x\ncand %b {n}"
                    file.write(f"%b:i32 = {tail}\n")
            self.run(cache, "cache", "import", text)
        return cache


def collecting(bench: Bench) -> None:
    """CPU time, the least of several rounds in which the ways take turns."""
    rows = []
    for name, units in bench.projects.items():
        rounds = []
        for _ in range(bench.rounds):
            empty, large = bench.new_cache(), bench.new_cache(bench.large_cache())
            plain = sum(run(["clang-22", *unit]).checked().seconds for unit in units)
            rounds.append([plain, *(bench.collect(c, units) for c in (empty, empty, large))])
        plain, *others = map(min, zip(*rounds, strict=True))
        ratios = [f"{seconds / plain:.2f}×" for seconds in others]
        size = (empty / "cache.sqlite").stat().st_size / 2**20
        rows.append([name, f"{plain:.2f}", *ratios, bench.count(empty, "specs"), f"{size:.1f}"])
    header = ["Project", "Plain, s", "Empty cache", "Again", "Large cache", "Specs", "MB"]
    print_table("Compile time with SIMMER_MODE=collect", header, rows)


def commands(bench: Bench) -> None:
    rows = []
    for command in ("cache stats", "cache dump", "cache verify", "report"):
        done = bench.run(bench.large_cache(), *command.split())
        rows.append([f"`{command}`", f"{done.seconds:.1f}", f"{done.peak_megabytes:.0f}"])
    print_table(f"Commands on {LARGE_CACHE:,} specs", ["Command", "CPU, s", "MB"], rows)


def race(bench: Bench) -> None:
    """Compilers share a new cache. Half are killed, each just after somebody writes to the log."""
    rows = []
    for seed in range(bench.rounds):
        chance, cache = random.Random(seed), bench.new_cache()
        units = chance.choices(bench.units(), k=COMPILERS)
        compilers = [bench.start(cache, "cc", *unit) for unit in units]
        for _ in range(COMPILERS // 2):
            wait_for_change(cache / "cache.sqlite-wal", compilers)
            if running := [compiler for compiler in compilers if compiler.poll() is None]:
                victim = chance.choice(running)
                victim.kill()
                victim.wait()
        finished = [unit for unit, c in zip(units, compilers, strict=True) if c.wait() == 0]
        bench.run(cache, "cache", "verify")
        stats = cache / "stats.jsonl"
        for unit in finished:
            bench.run(cache, "cc", *unit, SIMMER_STATS=stats)
        asked, hits = (read_stats(stats)[field] for field in ("specs", "hits"))
        if hits != asked or not asked:
            raise Failure(f"seed {seed}: the cache has {hits} of the {asked} specs asked again")
        rows.append([seed, COMPILERS - len(finished), bench.count(cache, "specs"), asked, hits])
    header = ["Seed", "Killed", "Specs verified", "Asked again", "Hits"]
    print_table(f"{COMPILERS} compilers on one cache", header, rows)


def wait_for_change(path: Path, writers: list["subprocess.Popen[bytes]"]) -> None:
    def changed_at() -> int | None:
        try:
            return path.stat().st_mtime_ns
        except FileNotFoundError:
            return None

    before = changed_at()
    while changed_at() == before and any(writer.poll() is None for writer in writers):
        time.sleep(POLL_SECONDS)


@contextmanager
def redis_server(folder: Path) -> Iterator[str]:
    socket = folder / "redis.sock"
    options = ["--port", "0", "--unixsocket", str(socket), "--save", ""]
    with subprocess.Popen(["redis-server", *options], cwd=folder, stdout=subprocess.DEVNULL) as p:
        try:
            while not socket.exists() and p.poll() is None:
                time.sleep(POLL_SECONDS)
            yield f"unix://{socket}"
        finally:
            p.kill()


def workers(bench: Bench) -> None:
    """Workers drain a queue, and one is killed when a third of it is done."""
    local = bench.new_cache()
    with redis_server(bench.work) as shared:
        bench.collect(local, bench.units())
        bench.collect(shared, bench.units())
        specs = bench.count(shared, "specs")
        victim, *survivors = (bench.start(shared, *INFER) for _ in range(WORKERS))
        while (left := bench.count(shared, "pending")) > specs * 2 // 3 and victim.poll() is None:
            time.sleep(POLL_SECONDS)
        victim.kill()
        if victim.wait() >= 0 or any(survivor.wait() for survivor in survivors):
            raise Failure("a worker failed, or the queue was empty before one could be killed")
        bench.run(local, *INFER)
        if bench.run(shared, "cache", "dump").stdout != bench.run(local, "cache", "dump").stdout:
            raise Failure("the workers' results differ from those of one local run")
        row = [specs, left, bench.count(shared, "solved"), "the same"]
    header = ["Specs", "Pending at the kill", "Solved", "Dump, against a local run"]
    print_table(f"{WORKERS} workers, one killed", header, [row])


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part for part in (collecting, commands, race, workers)
}


def main() -> int:
    native = {name: project for name, project in PROJECTS.items() if isinstance(project, Native)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--projects", nargs="+", choices=native, default=["zlib", "bzip2"])
    parser.add_argument("--rounds", type=int, default=3)
    add_binaries_option(parser)
    args = parser.parse_args()
    simmer = find_binaries(args.binaries) / "simmer"
    with tempfile.TemporaryDirectory() as folder:
        crates, projects = fetch(Path(folder)), dict[str, list[Words]]()
        for name in args.projects:
            project = native[name]
            root = crates[project.crate].folder / project.folder
            files = sorted(file for pattern in project.sources for file in root.glob(pattern))
            flags = ["-O2", "-w", *project.flags, "-c", "-o", os.devnull]
            projects[name] = [[*flags, file] for file in files]
        for part in args.parts:
            PARTS[part](Bench(simmer, Path(folder), projects, max(1, args.rounds)))
    return 0


if __name__ == "__main__":
    exit_with(main)
