"""The campaigns by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from campaigns import branch_free, checks, narrow, programs
from campaigns.trial import Lab, Tally


@dataclass(frozen=True)
class Campaign:
    work: Callable[[Lab, range], Tally]
    # How many seeds it takes at a time.
    size: int

    def batches(self, seeds: range) -> list[range]:
        """Cut at multiples of the size: a batch's number picks the flags of its seeds."""
        starts = range(seeds.start - seeds.start % self.size, seeds.stop, self.size)
        return [range(max(n, seeds.start), min(n + self.size, seeds.stop)) for n in starts]


CAMPAIGNS = {
    **{name: Campaign(partial(narrow.batch, name), narrow.BATCH) for name in narrow.GENERATORS},
    "programs": Campaign(programs.surrounded, programs.BATCH),
    "checks": Campaign(checks.batch, checks.BATCH),
    "branch-free": Campaign(branch_free.batch, branch_free.BATCH),
    "csmith": Campaign(programs.csmith, 5),
    "stress": Campaign(programs.stress, 20),
}
