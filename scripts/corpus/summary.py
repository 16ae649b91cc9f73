"""Tables of projects that end in means and medians, with the projects never tuned on apart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean, median

from corpus.builds import Subject
from harness import print_table

UNTUNED = "†"


@dataclass(frozen=True)
class Row:
    """A project's figure without Simmer, the ratios to summarize, and further columns."""

    subject: Subject
    base: object
    ratios: Sequence[float]
    rest: Sequence[object] = field(default_factory=list)


def change(ratio: float) -> str:
    return f"{(ratio - 1) * 100:+.2f}%"


def factor(ratio: float) -> str:
    return f"{ratio:.2f}×"


def print_ratios(
    title: str, header: Sequence[str], rows: Sequence[Row], show: Callable[[float], str]
) -> None:
    tuned = [row for row in rows if row.subject.project.tuned_on]
    untuned = [row for row in rows if not row.subject.project.tuned_on]
    lines = [
        [row.subject.name + mark, row.base, *map(show, row.ratios), *row.rest]
        for group, mark in ((tuned, ""), (untuned, f" {UNTUNED}"))
        for row in group
    ]
    groups = {"Tuned on": tuned, f"Never tuned on {UNTUNED}": untuned} if tuned and untuned else {}
    for name, group in (groups | {"All": list(rows)}).items():
        columns = zip(*(row.ratios for row in group), strict=True)
        cells = [f"{show(geometric_mean(c))} ({show(median(c))})" for c in columns]
        lines.append([f"{name}: geometric mean (median)", "", *cells])
    print_table(title, ["Project", *header], lines)
