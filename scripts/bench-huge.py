#!/usr/bin/env python3
"""Show that the pass's time grows linearly: run it on huge functions, and on a tenth of each."""

import argparse
import json
import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import add_binaries_option, exit_with, find_binaries, print_table, run

ADDRESS_SPACE_BYTES = 2 << 30
OPERATIONS = ["add", "sub", "xor", "and", "or", "mul"]


def straight_line(size: int) -> Iterator[str]:
    """One block of random arithmetic, in which a rewrite waits every 50 instructions."""
    rng = random.Random(1)
    yield "%v0 = add i32 %x, %y"
    for i in range(1, size):
        if i % 50 == 49:
            yield f"%v{i} = xor i32 %v{i - 1}, %y"
        elif i % 50 == 0:
            yield f"%v{i} = xor i32 %y, %v{i - 1}"
        else:
            other = rng.choice([str(rng.randrange(1, 1 << 20)), f"%v{rng.randrange(i)}", "%x"])
            yield f"%v{i} = {rng.choice(OPERATIONS)} i32 %v{i - 1}, {other}"
    yield f"ret i32 %v{size - 1}"


def switch(size: int) -> Iterator[str]:
    """Every case computes on the tested value, and all meet in one phi."""
    cases = " ".join(f"i32 {3 * i}, label %case{i}" for i in range(size))
    yield f"switch i32 %x, label %join [ {cases} ]"
    for i in range(size):
        yield f"case{i}:\n%low{i} = and i32 %x, 255\n%v{i} = mul i32 %low{i}, %y\nbr label %join"
    arms = ", ".join(f"[ %v{i}, %case{i} ]" for i in range(size))
    yield f"join:\n%p = phi i32 [ 0, %entry ], {arms}\n%r = and i32 %p, 1023\nret i32 %r"


def phi_chain(size: int) -> Iterator[str]:
    """Each phi merges the one before it with a step that is taken under a test."""
    yield "%p0 = add i32 %x, %y\nbr label %join0\njoin0:"
    for i in range(size):
        yield f"%c{i} = icmp ult i32 %p{i}, {1000 + 7 * i}"
        yield f"br i1 %c{i}, label %step{i}, label %join{i + 1}"
        yield f"step{i}:\n%s{i} = add i32 %p{i}, %y\nbr label %join{i + 1}\njoin{i + 1}:"
        yield f"%p{i + 1} = phi i32 [ %p{i}, %join{i} ], [ %s{i}, %step{i} ]"
    yield f"ret i32 %p{size}"


SHAPES: list[tuple[str, Callable[[int], Iterator[str]], int]] = [
    ("instructions", straight_line, 100_000),
    ("switch cases", switch, 10_000),
    ("chained phis", phi_chain, 5_000),
]


def measure(plugin: Path, body: Iterator[str]) -> tuple[float, int, float]:
    """The pass's CPU seconds, its rewrites, and the process's peak megabytes, with no cache."""
    with tempfile.TemporaryDirectory() as folder:
        module, stats = Path(folder, "huge.ll"), Path(folder, "stats")
        head = "define i32 @huge(i32 noundef %x, i32 noundef %y) {\nentry:"
        module.write_text("\n".join([head, *body, "}\n"]))
        capped = ["prlimit", f"--as={ADDRESS_SPACE_BYTES}", "opt-22", "-load-pass-plugin"]
        finished = run(
            [*capped, plugin, "-passes=simmer", "-disable-output", module],
            env={"SIMMER_CACHE": "off", "SIMMER_STATS": stats},
        ).checked()
        counters = json.loads(stats.read_text())
        return counters["seconds"], counters["rewrites"], finished.peak_megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_binaries_option(parser)
    plugin = find_binaries(parser.parse_args().binaries) / "simmer-plugin"
    rows = []
    for name, shape, size in SHAPES:
        tenth, _, _ = measure(plugin, shape(size // 10))
        whole, rewrites, peak = measure(plugin, shape(size))
        times = [f"{tenth:.2f} s", f"{whole:.2f} s", f"{whole / tenth:.1f}"]
        rows.append([f"{size:,} {name}", *times, f"{rewrites:,}", f"{peak:.0f} MB"])
    header = ["Function", "A tenth", "Whole", "Ratio", "Rewrites", "Peak memory"]
    print_table("Pass time on huge functions", header, rows)
    return 0


if __name__ == "__main__":
    exit_with(main)
