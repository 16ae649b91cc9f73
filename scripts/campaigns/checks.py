"""Safe Rust and hardened C++ loops in which some checks do fail, often by one.

Each function is an everyday loop with some bounds and steps moved. It runs on many short inputs,
and its result, its stores, and the message and place of its failure must be the plain build's.
"""

import re
import tempfile
from pathlib import Path
from random import Random

from campaigns.trial import Lab, Tally, complaint
from harness import Words, run

BATCH = 50
HERE = Path(__file__).parent
# In a loop, `{a|b}` is mostly a, which is right, and sometimes another.
LOOPS = (HERE / "checked_loops.txt").read_text().split("\n\n")[1:]
MOVED = 0.2

RUST_MAIN = """
use std::{cell::RefCell, hash::*, panic::*};
thread_local!(static HASH: RefCell<DefaultHasher> = RefCell::default());
fn see(what: impl Hash) { HASH.with_borrow_mut(|hash| what.hash(hash)) }
fn main() {
    set_hook(Box::new(|info| see(info.to_string())));
    for (seed, f) in std::hint::black_box(CASES) {
        for input in 0..7 * 4 * 25 * 3_usize {
            let (size, other, numbers) = (input % 7, input / 7 % 4 * 2, [0, 1, 2, 5, usize::MAX]);
            let byte = |i: usize| ((i * 5 + input) % (2 + input / 700 * 2)) as u8;
            let [mut a, b] = [size, other].map(|size| Vec::from_iter((0..size).map(byte)));
            let (n, k) = (numbers[input / 28 % 5], numbers[input / 140 % 5]);
            see(catch_unwind(AssertUnwindSafe(|| f(&mut a, &b, n, k))).ok());
            see(a);
        }
        println!("f{seed} {}", HASH.take().finish());
    }
}
"""
CXX_PRELUDE = """#include <algorithm>
#include <span>
using std::min, std::size_t;
using A = std::span<unsigned char>;
"""
CXX_MAIN = """#include <csetjmp>
#include <cstdio>
struct Case { int seed; size_t (*f)(A, A, size_t, size_t); };
extern Case cases[];
static std::jmp_buf back;
static size_t hash, input;
static unsigned char a[64], b[64];
static void see(size_t what) { hash = (hash ^ what) * 1099511628211u + 1; }
void std::__glibcxx_assert_fail(const char *, int line, const char *, const char *) noexcept {
    see(line);
    std::longjmp(back, 1);
}
static void once(const Case *one) {
    const size_t numbers[] = {0, 1, 2, 5, ~size_t{0}};
    for (size_t i = 0; i < 64; i++) a[i] = b[i] = (i * 5 + input) % (2 + input / 700 * 2);
    if (!setjmp(back))
        see(one->f({a + 16, input % 7}, {b + 16, input / 7 % 4 * 2}, numbers[input / 28 % 5],
                   numbers[input / 140 % 5]));
    for (unsigned char byte : a) see(byte);
}
int main() {
    for (const Case *one = cases; one->f; one++, hash = 0) {
        for (input = 0; input < 7 * 4 * 25 * 3; input++) once(one);
        std::printf("f%d %zu\\n", one->seed, hash);
    }
}
"""


def body(seed: int) -> str:
    rng = Random(seed)

    def choose(options: re.Match[str]) -> str:
        first, *others = options[1].split("|")
        return rng.choice(others) if rng.random() < MOVED else first

    return re.sub(r"\{([^{}\n]*\|[^{}\n]*)\}", choose, rng.choice(LOOPS).strip())


def rust(seeds: range) -> str:
    signature = "(a: &mut [u8], b: &[u8], n: usize, k: usize) -> usize"
    text = "use std::cmp::min;\n"
    for seed in seeds:
        helper, _, own = body(seed).replace("helper", f"h{seed}").rpartition("---\n")
        if helper:
            text += f"#[inline(never)] fn h{seed}(b: &[u8]) -> usize {{\n{helper}}}\n"
        text += f"#[inline(never)] fn f{seed}{signature} {{\n{own}\n}}\n"
    cases = ", ".join(f"({seed}, f{seed})" for seed in seeds)
    return f"{text}const CASES: &[(u32, fn{signature})] = &[{cases}];{RUST_MAIN}"


def cxx(seeds: range) -> str:
    text = CXX_PRELUDE
    for seed in seeds:
        code = body(seed).replace("helper", f"h{seed}").replace("let mut", "size_t")
        code = re.sub(r"\b(while|if) (.*) \{", r"\1 (\2) {", code).replace(".len()", ".size()")
        code = code.replace(" as usize", " + size_t{0}").replace(" as u8", "")
        helper, _, own = code.rpartition("---\n")
        if helper:
            text += f"[[gnu::noinline]] static size_t h{seed}(A b) {{\n{helper}}}\n"
        text += f'extern "C" size_t f{seed}(A a, A b, size_t n, size_t k) {{\n{own}\n}}\n'
    cases = "".join(f"{{{seed}, f{seed}}}, " for seed in seeds)
    table = "struct Case { int seed; size_t (*f)(A, A, size_t, size_t); };"
    return f"{text}{table}\nCase cases[] = {{{cases}{{}}}};\n"


def batch(lab: Lab, seeds: range) -> Tally:
    """Batches take turns in language, in level, and in having overflow checks."""
    number = seeds[0] // BATCH
    level = "23s"[number // 3 % 3]
    with tempfile.TemporaryDirectory(dir=lab.scratch) as name:
        folder = Path(name)
        program = folder / "case"
        plain: Words
        ours: Words
        if number % 3:
            source = folder / "case.rs"
            source.write_text(rust(seeds))
            overflow = f"-Coverflow-checks={'on' if number % 3 == 1 else 'off'}"
            plain = ["rustc", "--edition=2021", "-Awarnings", "-Ccodegen-units=1", overflow]
            plain = [*plain, f"-Copt-level={level}", source, "-o", program]
            ours = [lab.binaries / "simmer-rustc", *plain]
        else:
            source, main = folder / "case.cpp", folder / "main.cpp"
            source.write_text(cxx(seeds))
            main.write_text(CXX_PRELUDE + CXX_MAIN)
            flags: Words = ["-std=c++20", "-w", "-D_GLIBCXX_ASSERTIONS", f"-O{level}"]
            run(["clang++-22", *flags, "-O0", "-c", main, "-o", folder / "main.o"]).checked()
            flags = [*flags, source, folder / "main.o", "-o", program]
            plain, ours = ["clang++-22", *flags], [lab.binaries / "simmer-cxx", *flags]
        run(plain).checked()
        expected = run([program], cpu_limit=60).checked().text.splitlines()
        before = failure_calls(program)
        if crash := complaint(lab.compile(ours)):
            return Tally(len(seeds)) + lab.fault(source, f"checks-{number}{source.suffix}", crash)
        got = run([program], cpu_limit=60).text.splitlines()
        after = failure_calls(program)
        tally = Tally(len(seeds), sum(after.get(seed, 0) < n for seed, n in before.items()))
        for line in [line for line in expected if line not in got][:1]:
            kept = f"checks-{line.split()[0][1:]}{source.suffix}"
            tally += lab.fault(source, kept, f"-O{level}: wrong output")
        return tally


def failure_calls(program: Path) -> dict[str, int]:
    """How many calls each case makes. Nearly all report a failure."""
    listing = run(["llvm-nm-22", "--defined-only", "-j", program]).checked().text.split()
    symbols = [name for name in listing if re.search(r"^f\d+$|4case\d+f\d+", name)]
    flags = ["--no-show-raw-insn", f"--disassemble-symbols={','.join(symbols)}"]
    text = run(["llvm-objdump-22", *flags, program]).checked().text
    parts = re.split(r"(?m)^[0-9a-f]+ <(?:.*4case\d)?f(\d+?)(?:17h[0-9a-f]{16}E)?>:$", text)
    return {seed: code.count("\tcall") for seed, code in zip(parts[1::2], parts[2::2], strict=True)}
