"""Shows that the campaigns can fail, by breaking one soundness rule at a time.

The breaks exist only here. They are patched into a copy of the sources, each behind a switch, so
one build serves them all and no build of the real sources holds any.
"""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from campaigns.catalog import CAMPAIGNS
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
    campaigns: tuple[str, ...] = ("fragile",)


BREAKS = [
    Break(
        "Inputs may be poison",
        "src/pass/extract/facts.rs",
        "maybe_poison: function.may_be_poison(value),\n",
        "maybe_poison: !BROKEN && function.may_be_poison(value),\n",
    ),
    Break(
        "Inputs may be undef",
        "src/pass/extract/facts.rs",
        "maybe_undef: function.may_be_undef(value)",
        "maybe_undef: !BROKEN && function.may_be_undef(value)",
    ),
    Break(
        "Only an edge that dominates gives a condition",
        "src/pass/extract/flow.rs",
        "block.predecessors().all(comes_by_edge)",
        "BROKEN || block.predecessors().all(comes_by_edge)",
    ),
    Break(
        "Changing undemanded bits drops the users' flags",
        "src/pass/rewrite/mod.rs",
        "chain(slice.witnesses.iter().copied())",
        "chain(slice.witnesses.iter().copied().filter(|_| !BROKEN))",
    ),
    Break(
        "select hides the poison of the arm not chosen",
        "src/semantics/meaning.rs",
        "(Opcode::Select, _) =>",
        "(Opcode::Select, _) if !BROKEN =>",
    ),
    Break(
        "A call that returns twice bars rewrites",
        "src/pass/guard/mod.rs",
        'call.has_attribute("returns_twice")',
        '!BROKEN && call.has_attribute("returns_twice")',
        ("programs",),
    ),
    Break(
        "An integer keeps its provenance",
        "src/pass/guard/provenance.rs",
        "if fate == Fate::Number {",
        "if BROKEN || fate == Fate::Number {",
        ("surrounded", "programs"),
    ),
    Break(
        "A reused call loses its arguments' ranges",
        "llvm-pass/edits.cpp",
        "Call->removeParamAttr(",
        "if (!BROKEN) Call->removeParamAttr(",
        ("surrounded",),
    ),
    Break(
        "The back end is asked about new branches",
        "src/pass/guard/timing.rs",
        "let target = match triple.split('-').next() {",
        "let target = match triple.split('-').next() { _ if BROKEN => Target::Unknown,",
        ("branch-free",),
    ),
    Break(
        "An induction has a base case",
        "src/pass/rewrite/motion.rs",
        "true => self.new_form(value, from.terminator()),",
        "true if BROKEN && value.is_argument() => phi.ty().constant(crate::ir::Bits::ZERO),"
        "true => self.new_form(value, from.terminator()),",
        ("loops",),
    ),
    Break(
        "An induction allows for poison",
        "src/pass/extract/fragment.rs",
        "let id = self.dag.var(width, facts);",
        "let id = self.dag.var(width, if BROKEN { Facts::default() } else { facts });",
        ("loops",),
    ),
    Break(
        "An invariant holds on entry",
        "src/pass/search/lemmas.rs",
        "self.proves(Site::edge(flow, from, header), next)",
        "BROKEN && !on_latches || self.proves(Site::edge(flow, from, header), next)",
        ("checks",),
    ),
    Break(
        "A comparison with a NaN is unordered",
        "src/semantics/floats.rs",
        "self.select(unordered, on_nan, ordered)",
        "self.select(unordered, if BROKEN { ordered } else { on_nan }, ordered)",
        ("lanes",),
    ),
    Break(
        "A value with a poison lane is not reused",
        "src/pass/extract/lower.rs",
        "lanes.contains(&None)",
        "!BROKEN && lanes.contains(&None)",
        ("lanes",),
    ),
    Break(
        "Each different lane is proved",
        "src/pass/search/mod.rs",
        "if slice.varying.is_empty() {",
        "if BROKEN || slice.varying.is_empty() {",
        ("lanes",),
    ),
    Break(
        "An undef float is read once",
        "src/pass/candidate.rs",
        "!candidate.rereads()",
        "(BROKEN || !candidate.rereads())",
        ("lanes",),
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
        if path.suffix == ".cpp":
            switch = f'(llvm::StringRef(getenv("{SWITCH}")) == "{number}")'
        path.write_text(text.replace(change.old, change.new.replace("BROKEN", switch)))


def build() -> Path:
    for name in run(["git", "ls-files", "-z"], cwd=ROOT).checked().text.split("\0"):
        if (ROOT / name).is_file():
            (COPY / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, COPY / name)
    patch(COPY)
    build = ["cargo", "build", "--release", "--target-dir=target"]
    run(build, cwd=COPY).checked()
    return COPY / "target/release"


def first_fault(binaries: Path, scratch: Path, switch: str, name: str, seeds: range) -> int | None:
    """How many cases it takes a campaign to find a wrong result, if these do."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    lab, campaign = Lab(binaries, folder, folder / "findings", {SWITCH: switch}), CAMPAIGNS[name]
    for batch in campaign.batches(seeds):
        if any(": wrong" in fault for fault in campaign.work(lab, batch).faults):
            return batch.stop - seeds.start
    return None


def all_caught(binaries: Path, scratch: Path, seeds: range) -> bool:
    """The cases that catch the breaks must pass with none, or they would show nothing."""
    caught = [
        (change.rule, name, first_fault(binaries, scratch, str(number), name, seeds))
        for number, change in enumerate(BREAKS)
        for name in change.campaigns
    ]
    used = {name: max(n or 1 for _, of, n in caught if of == name) for _, name, _ in caught}
    controls = {
        name: first_fault(binaries, scratch, "none", name, seeds[:n]) for name, n in used.items()
    }
    rows = [[rule, name, n or "NOT CAUGHT"] for rule, name, n in caught]
    rows += [["No break", name, n or "no fault"] for name, n in controls.items()]
    print_table("Deliberate breaks", ["Broken rule", "Campaign", "Caught within so many"], rows)
    return all(n for _, _, n in caught) and not any(controls.values())
