"""The most that one file's first build may take: three plain compiles and a fifth of a second."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness import print_table

FACTOR = 3
SLACK_SECONDS = 0.2


@dataclass(frozen=True)
class Timing:
    name: str
    plain: float
    cold: float

    @property
    def share(self) -> float:
        """How much of its limit the file takes."""
        return self.cold / (FACTOR * self.plain + SLACK_SECONDS)


def report(level: str, timings: Sequence[Timing], listed: int) -> None:
    """Print every file that is over the limit, and the nearest ones until so many are listed."""
    ranked = sorted(timings, key=lambda timing: -timing.share)
    over = sum(timing.share > 1 for timing in ranked)
    rows = [
        [t.name, f"{t.plain:.2f}", f"{t.cold:.2f}", f"{t.cold / t.plain:.1f}×", f"{t.share:.0%}"]
        for t in ranked[: max(over, listed)]
    ]
    title = f"{over} of {len(ranked)} files over {FACTOR}× plain + {SLACK_SECONDS} s at -O{level}"
    print_table(title, ["File", "Plain, s", "Empty cache, s", "Ratio", "Of the limit"], rows)
