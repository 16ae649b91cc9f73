"""The campaigns by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from campaigns import branch_free, narrow, programs
from campaigns.trial import Lab, Tally


@dataclass(frozen=True)
class Campaign:
    work: Callable[[Lab, range], Tally]
    # How many seeds it takes at a time.
    size: int

    def batches(self, seeds: range) -> list[range]:
        return [seeds[start : start + self.size] for start in range(0, len(seeds), self.size)]


CAMPAIGNS = {
    **{name: Campaign(partial(narrow.batch, name), narrow.BATCH) for name in narrow.GENERATORS},
    "programs": Campaign(programs.surrounded, programs.BATCH),
    "branch-free": Campaign(branch_free.batch, branch_free.BATCH),
    "csmith": Campaign(programs.csmith, 5),
    "stress": Campaign(programs.stress, 20),
}
