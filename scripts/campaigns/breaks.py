"""Shows that the campaigns can fail, by breaking one soundness rule at a time.

The breaks exist only here. They are patched into a copy of the sources, each behind a switch, so
one build serves them all and no build of the real sources holds any.
"""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from campaigns import narrow
from campaigns.trial import Lab
from harness import ROOT, Failure, print_table, run

SWITCH = "SIMMER_BREAK"
COPY = ROOT / "target/campaigns/broken"


@dataclass(frozen=True)
class Break:
    """Replaces `old`, which the file holds once, by `new`, in which BROKEN is the switch."""

    rule: str
    file: str
    old: str
    new: str


BREAKS = [
    Break(
        "Inputs may be poison",
        "src/pass/extract/facts.rs",
        "analyses.may_be_poison(value)",
        "!BROKEN && analyses.may_be_poison(value)",
    ),
    Break(
        "Inputs may be undef",
        "src/pass/extract/facts.rs",
        "analyses.may_be_undef(value)",
        "!BROKEN && analyses.may_be_undef(value)",
    ),
    Break(
        "Only an edge that dominates gives a condition",
        "src/pass/extract/flow.rs",
        "block.predecessors().all(comes_by_edge)",
        "BROKEN || block.predecessors().all(comes_by_edge)",
    ),
    Break(
        "Changing undemanded bits drops the users' flags",
        "src/pass/draft.rs",
        "slice.witnesses.iter().copied()",
        "slice.witnesses.iter().copied().filter(|_| !BROKEN)",
    ),
    Break(
        "select hides the poison of the arm not chosen",
        "src/semantics/meaning.rs",
        "(Opcode::Select, _) =>",
        "(Opcode::Select, _) if !BROKEN =>",
    ),
]


def patch(root: Path) -> None:
    with (root / "src/lib.rs").open("a") as library:
        library.write(
            "static BREAK: std::sync::LazyLock<Option<u8>> = "
            f'std::sync::LazyLock::new(|| std::env::var("{SWITCH}").ok()?.parse().ok());\n'
        )
    for number, change in enumerate(BREAKS):
        path = root / change.file
        text = path.read_text()
        if text.count(change.old) != 1:
            raise Failure(f"{change.file} no longer holds `{change.old}` once; update {__file__}")
        switch = f"(*crate::BREAK == Some({number}))"
        path.write_text(text.replace(change.old, change.new.replace("BROKEN", switch)))


def build_broken_plugin() -> Path:
    for name in run(["git", "ls-files", "-z"], cwd=ROOT).checked().text.split("\0"):
        if (ROOT / name).is_file():
            (COPY / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, COPY / name)
    patch(COPY)
    build = ["cargo", "build", "--release", "--bin=simmer-plugin", "--target-dir=target"]
    run(build, cwd=COPY).checked()
    return COPY / "target/release"


def first_fault(binaries: Path, scratch: Path, switch: str, seeds: range) -> int | None:
    """How many functions it takes to find a fault, if these do."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    lab = Lab(binaries, folder, folder / "findings", {SWITCH: switch})
    for start in range(0, len(seeds), narrow.BATCH):
        batch = seeds[start : start + narrow.BATCH]
        if any(
            " wrong " in fault for fault in narrow.check(lab, "fragile", batch, "simmer").faults
        ):
            return start + len(batch)
    return None


def all_caught(scratch: Path, seeds: range) -> bool:
    """The functions that catch the breaks must pass with none, or they would show nothing."""
    binaries = build_broken_plugin()
    needed = [first_fault(binaries, scratch, str(number), seeds) for number in range(len(BREAKS))]
    control = first_fault(binaries, scratch, "none", seeds[: max(n or 1 for n in needed)])
    rows = [[change.rule, n or "NOT CAUGHT"] for change, n in zip(BREAKS, needed, strict=True)]
    rows.append(["No break", control or "no fault"])
    print_table("Deliberate breaks", ["Broken rule", "Caught within so many functions"], rows)
    return all(needed) and control is None
