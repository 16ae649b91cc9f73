"""What all campaigns share: where they work, how they run the pass, and what they count."""

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness import Finished, Words, run

# No input here takes a twentieth of this many CPU seconds; a compiler that does has hung.
HANG_SECONDS = 120


@dataclass(frozen=True)
class Tally:
    cases: int = 0
    rewritten: int = 0
    excused: int = 0
    faults: list[str] = field(default_factory=list)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.cases + other.cases,
            self.rewritten + other.rewritten,
            self.excused + other.excused,
            self.faults + other.faults,
        )

    def __str__(self) -> str:
        return (
            f"{self.cases} cases, {self.rewritten} with rewrites, {len(self.faults)} faults, "
            f"{self.excused} excused because LLVM fails them alone"
        )


@dataclass(frozen=True)
class Lab:
    """One run of a campaign. All its cases share a cache, so a wrong hit is also caught."""

    binaries: Path
    scratch: Path
    findings: Path
    settings: Mapping[str, str | Path] = field(default_factory=dict)

    def compile(self, command: Words, **env: Path) -> Finished:
        settings = {"SIMMER_CACHE": self.scratch / "cache", **self.settings, **env}
        return run(command, env=settings, cpu_limit=HANG_SECONDS)

    def opt(self, passes: str, before: Path, after: Path, *flags: str, **env: Path) -> Finished:
        """Run the passes with the plugin loaded. opt ends with the IR verifier."""
        plugin = f"-load-pass-plugin={self.binaries / 'simmer-plugin'}"
        return self.compile(
            ["opt-22", plugin, f"-passes={passes}", *flags, before, "-S", "-o", after], **env
        )

    def fault(self, case: Path, name: str, what: str) -> Tally:
        """Keep the input that shows a fault."""
        self.findings.mkdir(parents=True, exist_ok=True)
        kept = shutil.copy(case, self.findings / name)
        return Tally(faults=[f"{kept}: {what}"])


def record_remarks(path: Path) -> list[str]:
    """The flags that make clang write the pass's remarks."""
    return [f"-foptimization-record-file={path}", "-foptimization-record-passes=simmer"]


def rewritten_functions(remarks: Path) -> set[str]:
    """The functions that a file of the pass's remarks shows a rewrite in."""
    text = remarks.read_text() if remarks.exists() else ""
    return set(re.findall(r"(?ms)^--- !Passed.*?^Function:\s+(\w+)", text))


def complaint(compiler: Finished) -> str:
    """What went wrong in a compiler, if anything. The pass turns its own panics into warnings."""
    if compiler.status == 0 and not compiler.stderr:
        return ""
    return f"status {compiler.status}: {' '.join(compiler.stderr.split())[:300]}"
