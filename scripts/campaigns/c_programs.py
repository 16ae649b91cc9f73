"""Random C and C++ programs whose slices stand amid what no spec describes.

All have loads, stores, calls, attributes, builtins, loops and pointer casts. C adds
calls that return twice, and C++ exceptions. Nothing that can change is read after a second
return, so every program is well defined.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from random import Random

from campaigns import c_loops
from campaigns.generator import Steps
from campaigns.identities import EQUATIONS, in_c, translate, twins

WIDTHS = (8, 16, 32, 64)
ARGUMENTS = [f"a{i}" for i in range(7)]
DEEPEST = 3
ATTRIBUTES = ["noinline", "noinline, cold", "noinline, hot", "noinline, minsize", "flatten"]

WORD = """typedef __UINT{w}_TYPE__ u{w};
static inline u{w} umin_u{w}(u{w} x, u{w} y) {{ return x < y ? x : y; }}
static inline u{w} umax_u{w}(u{w} x, u{w} y) {{ return x > y ? x : y; }}
#define smin_u{w}(x, y) (u{w})__builtin_elementwise_min((__INT{w}_TYPE__)x, (__INT{w}_TYPE__)y)
#define smax_u{w}(x, y) (u{w})__builtin_elementwise_max((__INT{w}_TYPE__)x, (__INT{w}_TYPE__)y)
"""

PRELUDE = "".join(WORD.format(w=w) for w in WIDTHS)
PRELUDE += r"""#define OPAQUE static __attribute__((noinline, optnone))
static u64 sum, fuel, armed;
OPAQUE u64 echo(u64 x) { return x; }
OPAQUE void see(u64 x) { sum = (sum ^ sum >> 29 ^ x) * 0x9e3779b97f4a7c15; }
OPAQUE void crowd(u64 a, u64 b, u64 c, u64 d, u64 e, u64 f) { see(a + b + c + d + e + f); }
#ifdef __cplusplus
extern "C" int printf(const char *, ...);
OPAQUE void may_leave(void) { if (--fuel == 0) throw sum; }
struct Guard { u64 value; ~Guard() { see(value); } };
#else
#include <setjmp.h>
int printf(const char *, ...);
static sigjmp_buf place;
static void *builtin_place[5];
OPAQUE void may_leave(void) {
  if (armed && --fuel == 0) {
    if (armed == 1) longjmp(place, 1);
    if (armed == 2) siglongjmp(place, 1);
    __builtin_longjmp(builtin_place, 1);
  }
}
#endif
// Small arguments make the equations hold often; the others are corners and noise.
OPAQUE u64 input(unsigned round, unsigned index) {
  u64 noise = (round * 8 + index + 1) * 0x9e3779b97f4a7c15;
  noise = (noise ^ noise >> 31) * 0xbf58476d1ce4e5b9;
  u64 forms[] = {noise >> 63, noise >> 62, -(noise >> 62), noise >> (noise >> 58)};
  return forms[round % 4];
}
#define TEST(f) do { \
  sum = 0; \
  for (unsigned r = 0; r < 400; r++) { \
    fuel = 1 + r % 5, armed = 0; \
    ATTEMPT(see(f(input(r, 0), input(r, 1), input(r, 2), input(r, 3), input(r, 4), \
                  input(r, 5), input(r, 6), 4))); \
  } \
  printf(#f " %llx\n", (unsigned long long)sum); \
} while (0)
#ifdef __cplusplus
#define ATTEMPT(call) try { call; } catch (u64 thrown) { see(thrown); }
#else
#define ATTEMPT(call) call
#endif
"""
PRELUDE += c_loops.PRELUDE
MARKS = ["setjmp(place)", "sigsetjmp(place, 0)", "__builtin_setjmp(builtin_place)"]


class Writer:
    def __init__(self, seed: int, cxx: bool) -> None:
        self.seed, self.cxx, self.rng = seed, cxx, Random(seed)
        self.word = f"u{self.rng.choice([*WIDTHS, 32, 64])}"
        self.returns_twice = not cxx and self.rng.random() < 0.5
        self.values = list(ARGUMENTS)
        self.lines: list[str] = []
        self.depth = 0

    def emit(self, line: str) -> None:
        self.lines.append("  " * (self.depth + 1) + line)

    def variables(self, names: str) -> dict[str, str]:
        return dict(zip(names, self.rng.sample(self.values, len(names)), strict=True))

    def operand(self) -> str:
        return self.rng.choice(self.values)

    def expression(self, text: str, names: dict[str, str]) -> str:
        return translate(text, names, in_c(self.word))

    def define(self, text: str) -> str:
        self.values.append(f"v{len(self.lines)}")
        self.emit(f"const {self.word} {self.values[-1]} = {text};")
        return self.values[-1]

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.emit(f"{head} {{")
        visible = len(self.values)
        self.depth += 1
        yield
        self.depth -= 1
        del self.values[visible:]
        self.emit("}")

    def redundant(self) -> None:
        """A value that could be had for less, perhaps from one that holds only under a test."""
        (cheap, dear), names = twins(self.rng), self.variables("xy")
        if self.rng.random() < 0.5:
            small = f"{names['x']} < {self.rng.choice([2, 16])}"
            self.emit(f"cells{self.seed}[0] = {small} ? {self.expression(cheap, names)} : 0;")
        self.emit(f"see({self.define(self.expression(dear, names))});")

    def memory(self) -> None:
        self.emit(f"cells{self.seed}[{self.operand()} & 3] = {self.operand()};")
        self.emit(f"see({self.define(f'cells{self.seed}[{self.operand()} & 3]')});")

    def call(self) -> None:
        self.define(f"echo({self.operand()})")
        self.emit("may_leave();")

    def assume(self) -> None:
        bounded = self.define(f"echo({self.operand()} & 15)")
        self.emit(f"__builtin_assume({bounded} < 16);")

    def equal(self, names: dict[str, str], word: str) -> tuple[str, str]:
        """A test, and an expression that equals x where it holds."""
        equation = self.rng.choice(EQUATIONS)
        left, right, solved = (
            translate(text, names, in_c(word))
            for text in (equation.left, equation.right, equation.solved)
        )
        # GVN keeps the earlier side. Were that x's, LLVM would lose y's provenance by itself.
        return f"if ({right} == {left})", solved

    def guarded(self) -> None:
        test, solved = self.equal(self.variables("xyjk"), self.word)
        with self.block(test):
            self.nested(1)
            self.emit(f"see({self.define(solved)});")

    def crowd(self) -> None:
        """Needs so many registers that an outer loop's counter lives on the stack."""
        arguments = ", ".join(self.rng.sample(ARGUMENTS, 5))
        self.emit(f"for (int j = 0; j < n; j++) crowd({arguments}, j);")

    def loop(self) -> None:
        counter = f"i{len(self.lines)}"
        with self.block(f"for ({self.word} {counter} = 0; {counter} < n; {counter}++)"):
            self.values.append(counter)
            if self.returns_twice:
                self.mark(counter)
            self.nested(1)
            self.emit("may_leave();")

    def carried(self) -> None:
        self.nested(1)
        with self.block(""):
            for line in c_loops.loop(self.rng, self.values):
                self.emit(line)

    def mark(self, counter: str) -> None:
        names = dict(zip("yjk", self.rng.sample(ARGUMENTS, 3), strict=True))
        test, solved = self.equal(names | {"x": counter}, self.word)
        kind = self.rng.randrange(len(MARKS))
        self.crowd()
        with self.block(test):
            self.emit(f"if ({MARKS[kind]}) return {solved};")
            self.emit(f"armed = {kind + 1};")
        self.crowd()

    def address(self) -> None:
        """A store through an integer, where that equals one made from the neighbour's end."""
        key, objects = self.operand(), [f"first{self.seed}", f"second{self.seed}"]
        trip = self.rng.choice(["", "", "echo"])
        with self.block(""):
            self.emit(f"const u64 j = echo({key}), k = echo({key});")
            for own, other in (objects, objects[::-1]):
                names = {"x": f"(u64)(&{other} + 1)", "y": f"(u64)&{own}", "j": "j", "k": "k"}
                test, solved = self.equal(names, "u64")
                # Either may come first in memory, so the other order must show the same.
                with self.block(test):
                    self.emit(f"{own} = 1, *(u64 *){trip}({solved}) = 2, see({own});")
                self.emit(f"else {own} = 2, see(2);")

    def probe(self) -> None:
        """Only a constant gets past the assembler."""
        low, high = self.variables("xy").values()
        asked = self.define(
            f"{self.expression('x + ((y - x) >> 1)', {'x': low, 'y': high})} >= {high}"
        )
        self.emit(f"see({asked} ? 5 : 9);")
        with self.block(f"if ({low} < {high} && __builtin_constant_p({asked}))"):
            self.emit(f'__asm__ volatile("" : : "i"({asked} ? 5 : 9));')

    def cleanup(self) -> None:
        dear = self.expression(twins(self.rng)[1], self.variables("xy"))
        self.emit(f"Guard g{len(self.lines)}{{{dear}}};")
        self.emit("may_leave();")

    def attempt(self) -> None:
        """Each throw brings the handler the same value, in one of its forms."""
        forms, names, latest = twins(self.rng), self.variables("xy"), f"t{len(self.lines)}"
        self.emit(f"{self.word} {latest} = 0;")
        with self.block("try"):
            for form in forms:
                self.emit(f"{latest} = {self.expression(form, names)}, may_leave();")
            self.nested(1)
        with self.block(self.rng.choice(["catch (u64)", "catch (...)"])):
            self.emit(f"see({latest});")
            self.redundant()
            self.emit(self.rng.choice(["throw;", f"return {self.operand()};", ""]))

    def nested(self, count: int) -> None:
        steps: Steps = {self.redundant: 20, self.memory: 10, self.call: 8, self.assume: 3}
        steps |= {self.address: 5, self.probe: 4}
        if self.depth < DEEPEST - 1:
            steps |= {self.guarded: 12, self.loop: 0 if self.returns_twice else 8}
            steps |= {self.attempt: 20, self.cleanup: 10} if self.cxx else {}
        for step in self.rng.choices(list(steps), list(steps.values()), k=count):
            step()

    def program(self) -> str:
        self.nested(2)
        self.loop() if self.returns_twice else self.carried()
        self.emit(f"return {self.expression(twins(self.rng)[1], self.variables('xy'))};")
        word, seed = self.word, self.seed
        parameters = ", ".join(f"{word} {name}" for name in ARGUMENTS)
        attributes = f"__attribute__(({self.rng.choice(ATTRIBUTES)}))"
        linkage = 'extern "C" ' * self.cxx
        return "\n".join(
            [
                f"{word} cells{seed}[4];\nu64 first{seed} = 1, second{seed} = 1;",
                f"{linkage}{attributes} {word} f{seed}({parameters}, int n) {{",
                *self.lines,
                "}\n",
            ]
        )


def module(seeds: Sequence[int], cxx: bool) -> str:
    """The programs in one file. Its output has a line for each, with a checksum of all it saw."""
    programs = "".join(Writer(seed, cxx).program() for seed in seeds)
    tests = "".join(f"  TEST(f{seed});\n" for seed in seeds)
    main = f"__attribute__((noinline, optnone)) int main(void) {{\n  fill_tables();\n{tests}}}\n"
    return PRELUDE + programs + main
