"""C loops that carry narrow values, use them as indices, and compare them with wide bounds.

Each carried value stays between -128 and 255, so no index leaves its table and no sum overflows.
"""

from collections.abc import Sequence
from random import Random

TYPES = ("unsigned char", "signed char", "unsigned short", "short", "unsigned", "int", "long")
PRELUDE = """
unsigned char bytes[2048];
unsigned short links[512];
OPAQUE void fill_tables(void) {
  for (unsigned i = 0; i < 2048; i++) bytes[i] = input(4 * i + 3, 0) % 251;
  for (unsigned i = 0; i < 512; i++) links[i] = input(4 * i + 3, 1);
}
"""

# `i` counts, `at` is never negative, `best` may be, and `bound` and `mark` do not change.
HEADS = [
    "for ({counter} i = 0; i < count; i++)",
    "for ({counter} i = count; i > 0; i--)",
    "for ({counter} i = first; i != first + count; i++)",
    "for ({counter} i = first; i < (long)first + 2 * count; i += 2)",
]
STATEMENTS = [
    "total += middle[at + (long)best];",
    "total = total * 3 + middle[(long)i - best];",
    "total ^= (u64)links[at + i] << (i & 7);",
    "total += (unsigned char)(best - i) < bound;",
    "total += middle[2 * (long)i + 1] & mark & bound;",
    "at = links[at] & 127;",
    "at = (at + middle[i]) & 127;",
    "at = middle[best] >> 1;",
    "if (__builtin_expect(middle[at + (long)best] < 20, 0)) best = {fresh};",
    "if (middle[i] > best) best = middle[i] >> 1;",
    "if ((unsigned short)(mark - links[at]) > bound) break;",
    "if ((long)best + at >= (long)bound) break;",
    "if (middle[at] & 1) continue;",
    "if (middle[i + at] & 2) see(kept++);",
    "if (kept > count) see(1);",
    "switch (middle[at - (long)i] & 3) {{ case 0: continue; case 1: at ^= 5; case 2: best /= 2; }}",
    "for ({counter} j = 0; j < (at & 3); j++) total += middle[j + (long)best];",
]


def loop(rng: Random, operands: Sequence[str]) -> list[str]:
    """The lines of a block that holds one loop, and shows its results."""
    at, best, counter = (rng.choice(TYPES) for _ in range(3))
    a, b, c, d, e = (rng.choice(operands) for _ in range(5))
    wide, scale = rng.choice(["u32", "u64"]), rng.choice([1, 40, 20000])
    below = "" if "unsigned" in best else " - 64"
    fields = {"counter": counter, "fresh": f"(int)(echo(total) & 127){below}"}
    # One copy of each, so that `kept` is at most the number of turns.
    body = [f"  {line.format(**fields)}" for line in rng.sample(STATEMENTS, rng.randint(2, 5))]
    return [
        "const unsigned char *middle = bytes + 1024;",
        f"const {wide} bound = {a} * {scale}ull;",
        f"const unsigned short mark = {b};",
        f"const int first = {c} & 31, count = ({d} * 5u) & 31;",
        f"{at} at = {e} & 127;",
        f"{best} best = (int)({b} & 127){below};",
        f"{counter} kept = 0;",
        "u64 total = 0;",
        f"{rng.choice(HEADS).format(**fields)} {{",
        *body,
        "}",
        "see(total), see(at), see(best), see(kept);",
    ]
