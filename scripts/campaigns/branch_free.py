"""Constant-time C, whose machine code must gain no branch, library call or division."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from random import Random

from campaigns.identities import EQUALS, in_c, translate
from campaigns.trial import Lab, Tally, complaint, record_remarks, rewritten_functions
from harness import Words, run

BATCH = 100
# One batch in so many is compiled with rules that are valid, and bring in branches or calls.
RULES_EVERY = 5
RULES = Path(__file__).parent / "branching.opt"
TARGETS = {
    "thumbv6m": ["--target=thumbv6m-none-eabi"],
    "thumbv8m.base": ["--target=thumbv8m.base-none-eabi"],
    "riscv32": ["--target=riscv32-none-elf"],
    "i386": ["--target=i386-none-elf", "-march=i386"],
    "msp430": ["--target=msp430-none-elf"],
    "x86-64": ["--target=x86_64-none-elf"],
}
LEVELS = ("-O2", "-Os")
NO_TAIL_DUPLICATION = ("-mllvm", "-disable-tail-duplicate", "-mllvm", "-tail-dup-placement=false")
WIDTHS = (8, 16, 32, 64)

# Each is 0 or 1. `top` is the number of the highest bit.
BITS = [
    "(x ^ ((x ^ y) | ((x - y) ^ y))) >> top",
    "((~x & y) | ((~x | y) & (x - y))) >> top",
    "((~x & y) | (~(x ^ y) & (x - y))) >> top",
    "((x - y) ^ ((x ^ y) & ((x - y) ^ x))) >> top",
    "((x & y) | ((x | y) & ~(x + y))) >> top",
    "(((x + y) ^ x) & ((x + y) ^ y)) >> top",
    "((x - y) | (y - x)) >> top",
    "(~(x ^ y) & ((x ^ y) - 1)) >> top",
    "(x | (0 - x)) >> top",
    "((x >> 1) - (y >> 1) - (~x & y & 1)) >> top",
    "(((x >> 1) | (x & 1)) - 1) >> top",
    "(x >> (y & top)) & 1",
    "x >> top",
    "x & 1",
]
# `b` is such a bit, `c` the same with x and y swapped, `m` is `b` in every place, and `n` is ~m.
USES = [
    "b",
    "m",
    "c - b",
    "(m & x) | (n & y)",
    "(m & y) | (n & x)",
    "(m & z) | (n & w)",
    "y ^ (m & (x ^ y))",
    "w ^ (m & (z ^ w))",
    "y + (m & (x - y))",
    "(x - y) & n",
    "(x + y) | m",
    "((x - y) ^ m) - m",
    "x - y + (m & z)",
    "z + w + b",
    "(z >> 1) ^ (m & w)",
    "b * z",
]
ARITHMETIC = [
    *(form for row in EQUALS for form in row[1:] if not re.search("min|max", form)),
    "(x << 3) + (x << 1) + x",
    "(x & y) * (x | y) + (x & ~y) * (~x & y)",
    "(x << (y & top)) | (x >> ((0 - y) & top))",
    "(x & y) + ((x ^ y) >> 1)",
]

PRELUDE = "".join(
    f"typedef __UINT{w}_TYPE__ u{w};\n"
    f'#define hide_u{w}(x) ({{ u{w} hidden = (x); __asm__("" : "+r"(hidden)); hidden; }})\n'
    for w in WIDTHS
)

CONDITIONS = "eq|ne|cs|hs|cc|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le"
HAZARD = re.compile(
    rf"(?m)^\t(?:(?P<branch>b(?:{CONDITIONS})[uz]?|cbn?z|j(?!mp|al|r)\w+)\s"
    r"|(?P<division>[isu]?div[bwlqu]?|remu?)\s"
    r"|(?:bl?|call[lq]?|tail|jmp|br)\s+#?(?P<callee>[A-Za-z_]\w*))"
)


def statements(rng: Random, width: int, values: list[str], barriers: float) -> list[str]:
    """One idiom on some of the values. Its result becomes the last of them."""
    word, result = f"u{width}", f"v{len(values)}"
    operands = [values[-1], *rng.sample(values[:-1], 3)]
    rng.shuffle(operands)
    if rng.random() < 0.15:
        operands[1] = f"({word}){rng.choice([1, 10, 127, rng.getrandbits(width)])}ull"
    names = dict(zip("xyzw", operands, strict=True)) | {"top": str(width - 1)}
    values.append(result)
    if rng.random() < 0.15:
        return [f"{word} {result} = {translate(rng.choice(ARITHMETIC), names, in_c(word))};"]

    bit, use, lines = rng.choice(BITS), rng.choice(USES), []
    swapped = bit.translate(str.maketrans("xy", "yx"))
    for name, text in (("b", bit), ("c", swapped), ("m", "0 - b"), ("n", "~m")):
        if name in use or (name in "bm" and re.search("[mn]", use)):
            text = f"hide({text})" if rng.random() < barriers else text
            lines.append(f"{word} {name}{result} = {translate(text, names, in_c(word))};")
            names[name] = name + result
    return [*lines, f"{word} {result} = {translate(use, names, in_c(word))};"]


def function(seed: int) -> str:
    rng = Random(seed)
    width, barriers, in_loop = rng.choice(WIDTHS), rng.choice([0, 0.5]), rng.random() < 0.15
    word, values = f"u{width}", ["v0", "v1", "v2", "v3"]
    lines = statements(rng, width, values, barriers)
    if rng.random() < 0.2:
        lines += statements(rng, width, values, barriers)
    if in_loop:
        # Left to choose, LLVM unrolls a body that has shrunk, and the counts no longer compare.
        unroll, count = rng.choice([("disable", 16), ("disable", 16), ("full", 2)])
        lines = [
            f"#pragma clang loop unroll({unroll}) vectorize(disable) interleave(disable)",
            f"for (int i = 0; i < {count}; i++) {{",
            "v1 = p[i];",
            *lines,
            f"v0 = {values[-1]};",
            "}",
        ]
    head = f"{word} f{seed}({word} v0, {word} v1, {word} v2, {word} v3, const {word} *p) {{"
    return "\n  ".join([head, *lines, f"return {'v0' if in_loop else values[-1]};"]) + "\n}\n"


def module(seeds: Iterable[int]) -> str:
    return PRELUDE + "".join(map(function, seeds))


def hazards(assembly: str) -> dict[int, Counter[str]]:
    """By seed, the instructions whose time may depend on their operands."""
    return {
        int(seed): Counter(m["callee"] or str(m.lastgroup) for m in HAZARD.finditer(body))
        for seed, body in re.findall(r"(?ms)^f(\d+):(.*?)^\.Lfunc_end", assembly)
    }


@dataclass(frozen=True)
class Compile:
    """One target and level."""

    lab: Lab
    flags: Sequence[str]
    rules: bool
    folder: Path

    def command(self, seeds: Iterable[int]) -> Words:
        source = self.folder / "case.c"
        source.write_text(module(seeds))
        return [*self.flags, "-w", "-ffreestanding", "-S", source, "-o", "-"]

    def gains(self, seeds: Sequence[int]) -> tuple[dict[int, str], set[int]]:
        """What is wrong with which function, and those that branch even without Simmer."""
        simmer: Words = [self.lab.binaries / "simmer-cc", *record_remarks(self.folder / "remarks")]
        rules = {"SIMMER_RULES": RULES} if self.rules else {}
        compiled = self.lab.compile([*simmer, *self.command(seeds)], **rules)
        ours = hazards(compiled.text)
        if crash := complaint(compiled) or "functions are missing" * (len(ours) != len(seeds)):
            return dict.fromkeys(seeds, crash), set()
        # A function that has none cannot have gained one, so it needs no plain compile.
        suspects = [seed for seed in seeds if ours[seed]]
        plain = hazards(run(["clang-22", *self.command(suspects)]).checked().text)
        more = {seed: ours[seed] - plain[seed] for seed in suspects}
        faults = {s: f"wrong: gains {dict(n)} on {dict(plain[s])}" for s, n in more.items() if n}
        return faults, {seed for seed in suspects if plain[seed]["branch"]}

    def mere_copies(self, seeds: set[int]) -> set[int]:
        """Those that gain only what tail duplication has copied, which tells nothing new."""
        uncopied = replace(self, flags=[*self.flags, *NO_TAIL_DUPLICATION])
        return seeds - set(uncopied.gains(sorted(seeds))[0]) if seeds else set()


def batch(lab: Lab, seeds: range) -> Tally:
    rules = seeds[0] // BATCH % RULES_EVERY == RULES_EVERY - 1
    faults: dict[int, list[str]] = {}
    rewritten: set[str] = set()
    excused: set[int] = set()
    with tempfile.TemporaryDirectory(dir=lab.scratch) as scratch:
        for target, level in product(TARGETS, LEVELS):
            compile = Compile(lab, [*TARGETS[target], level], rules, Path(scratch))
            found, branching = compile.gains(seeds)
            rewritten |= rewritten_functions(compile.folder / "remarks")
            excused |= (copies := compile.mere_copies(branching & set(found)))
            for seed in set(found) - copies:
                faults.setdefault(seed, []).append(f"{target} {level}: {found[seed]}")
        tally, case = Tally(len(seeds), len(rewritten), len(excused)), Path(scratch, "case.c")
        for seed, (first, *others) in sorted(faults.items()):
            case.write_text(module([seed]))
            what = f"{'with rules, ' * rules}{first}; {len(others)} more of the compiles fail"
            tally += lab.fault(case, f"branch-free-{seed}.c", what)
    return tally
