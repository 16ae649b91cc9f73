"""Starts and measures the programs that the corpus benchmark and the campaigns run."""

import argparse
import json
import os
import resource
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Words = Sequence[str | Path]


class Failure(Exception):
    """A step that the script depends on went wrong."""


@dataclass(frozen=True)
class Finished:
    """A process that has ended. A negative status is the signal that ended it."""

    command: str
    status: int
    stdout: bytes
    stderr: str
    seconds: float
    peak_megabytes: float

    def checked(self) -> "Finished":
        if self.status != 0:
            raise Failure(
                f"`{self.command}` ended with status {self.status}\n{self.stderr[-4000:]}"
            )
        return self

    @property
    def text(self) -> str:
        return self.stdout.decode(errors="replace")


def run(
    command: Words,
    *,
    env: Mapping[str, str | Path] | None = None,
    cwd: Path | None = None,
    stdin: Path = Path(os.devnull),
    cpu_limit: int | None = None,
) -> Finished:
    """Run to the end. The limit is in CPU seconds, so a busy machine cannot pass for a hang."""
    words = [str(word) for word in command]
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    with (
        tempfile.TemporaryFile() as out,
        tempfile.TemporaryFile() as err,
        stdin.open("rb") as given,
    ):
        try:
            process = subprocess.Popen(
                words, stdin=given, stdout=out, stderr=err, env=environment, cwd=cwd
            )
        except OSError as error:
            raise Failure(f"cannot run {words[0]}: {error}; try scripts/setup.sh test") from error
        if cpu_limit is not None:
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (cpu_limit, cpu_limit))
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        return Finished(
            shlex.join(words),
            process.returncode,
            out.read(),
            err.read().decode(errors="replace"),
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
        )


def exit_with(main: Callable[[], int]) -> None:
    """Run a script's main function. A failed step is an error message and status 2."""
    try:
        sys.exit(main())
    except Failure as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(2)


def add_binaries_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--binaries", type=Path, help="the folder of Simmer's programs (default: build them)"
    )


def find_binaries(folder: Path | None) -> Path:
    """The folder that holds `simmer`; by default this checkout's, brought up to date."""
    if folder is None:
        run(["cargo", "build", "--release"], cwd=ROOT).checked()
        folder = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
    if not (folder / "simmer-plugin").is_file():
        raise Failure(f"{folder} holds no simmer-plugin")
    return folder.resolve()


def read_stats(path: Path) -> Counter[str]:
    """The sums of the counters in a SIMMER_STATS file."""
    totals: Counter[str] = Counter()
    for line in path.read_text().splitlines() if path.exists() else []:
        record = json.loads(line)
        record["milliseconds"] = round(1000 * record.pop("seconds"))
        totals.update(record)
    return totals


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table, padded so that it also reads as text."""
    cells = [
        [str(cell) for cell in row] + [""] * (len(header) - len(row)) for row in [header, *rows]
    ]
    widths = [max(3, *(len(cell) for cell in column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    print(f"\n### {title}\n")
    for first, *rest in cells:
        padded = [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        print("| " + " | ".join([first.ljust(widths[0]), *padded]) + " |", flush=True)
