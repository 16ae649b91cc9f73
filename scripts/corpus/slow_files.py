"""Files of many small functions that are cheap to compile and dear to reason about.

Each kind is a template, in which every `$` name draws a new constant for each function. So no two
functions share a spec, and the cache is no help.
"""

import re
from collections.abc import Callable
from random import Random

FUNCTIONS = 40
PRELUDE = """#include <stdint.h>
typedef uint8_t u8; typedef uint32_t u32; typedef uint64_t u64; typedef int64_t i64;
typedef unsigned __int128 u128; typedef unsigned _BitInt(256) u256;
#define UNROLLED(i, count) _Pragma("unroll") for (int i = 0; i < (count); i++)
"""

# A name is one of these and an optional digit.
CONSTANTS: dict[str, Callable[[Random], str]] = {
    "odd": lambda rng: f"{rng.getrandbits(64) | 1}ull",
    "word": lambda rng: f"{rng.getrandbits(32) | 1}u",
    "small": lambda rng: str(rng.randrange(3, 2000)),
    "shift": lambda rng: str(rng.randrange(3, 29)),
}

KINDS = {
    "hash-buckets": """u64 f(u64 h, u64 n, const u64 *table) {
        h = (h ^ h >> $shift1) * $odd1; h = (h ^ h >> $shift2) * $odd2;
        u64 slot = (h ^ h >> 32) % (n | 1);
        return slot < (n | 1) && slot % $small < $small ? table[slot] : 0; }""",
    "fixed-point": """int f(int x, int gain, int bias) {
        i64 y = ((i64)x * gain + (1 << $shift)) >> ($shift + 1);
        y = y > INT32_MAX ? INT32_MAX : y < INT32_MIN ? INT32_MIN : y;
        y = (y * $small1 + (i64)bias * $small2) / ($small1 + $small2);
        return y > INT32_MAX ? INT32_MAX : y < INT32_MIN ? INT32_MIN : y; }""",
    "calendar": """u32 f(u32 days) {
        u32 day = (days + $small) % 146097, year = (day - day / 1460 + day / 36524) / 365;
        u32 rest = day - (365 * year + year / 4 - year / 100), month = (5 * rest + $shift) / 153;
        return month < 13 && rest < 367 ? rest - (153 * month + 2) / 5 : year; }""",
    "ring-buffers": """u64 f(u64 head, u64 tail, u64 size, u64 *slots) {
        u64 next = (head + $small1) % size, used = (next + size - tail % size) % size;
        if (next >= size || used >= size) __builtin_trap();
        return slots[(next + used * $small2) % size] + used / size; }""",
    "checked-sizes": """u64 f(u32 rows, u32 columns, u64 size) {
        u64 cells, bytes;
        if (rows > $word1 || size > $small1) return 0;
        if (__builtin_mul_overflow((u64)rows + $small2, columns >> $shift, &cells)) return 1;
        if (__builtin_mul_overflow(cells, size, &bytes)) return 2;
        return size && bytes / size != cells ? 3 : bytes; }""",
    "galois-fields": """u32 f(u32 a, u32 b) {
        u32 product = 0;
        UNROLLED(i, 8) { product ^= a & -(b >> i & 1); a = a << 1 ^ ($word & -(a >> 31)); }
        return product; }""",
    "bit-readers": """u64 f(u64 bits, u32 have, u32 want, u64 more) {
        if (have > 56 || want > $shift1) return 0;
        bits |= more << have; have += (63 - have) & 56;
        u64 field = bits >> ((have - want) & 63) & ((1ull << want) - 1);
        return field >> want ? $small : field << (__builtin_clzll(field | $small) & $shift2); }""",
    "square-roots": """u32 f(u32 x) {
        u32 root = 0; x ^= $word;
        UNROLLED(i, 8) {
            u32 bit = 1u << (30 - 2 * i), trial = root + bit; root >>= 1;
            if (x >= trial) x -= trial, root += bit; }
        return root * root > x + $small ? root : x; }""",
    "sorting-networks": """i64 f(i64 *p) {
        i64 v[5] = {p[0] + $small1, p[1] - $small2, p[2] ^ $small3, p[3] * $shift, p[4]};
        UNROLLED(i, 4) UNROLLED(j, 4) {
            i64 a = v[j], b = v[j + 1]; v[j] = a < b ? a : b; v[j + 1] = a < b ? b : a; }
        return v[1] <= v[3] ? v[2] : 0; }""",
    "wide-integers": """int f(u256 *p) {
        u256 sum = p[0] + ((u256)$odd1 << 128 | $odd2), scaled = (sum >> 130) * (u64)p[1];
        p[2] = scaled < sum ? sum - scaled : scaled;
        return scaled >> (190 + $shift) != 0; }""",
    "population-counts": """u32 f(u64 x, u64 y) {
        u64 v = (x ^ y) & $odd; v -= v >> 1 & 0x5555555555555555;
        v = (v & 0x3333333333333333) + (v >> 2 & 0x3333333333333333);
        u32 count = (v >> $shift) % 15 + __builtin_popcountll(x & y & ~$odd);
        return count > __builtin_popcountll(x | y) + 14u ? 0 : count; }""",
    "add-rotate-xor": """u32 f(u32 a, u32 b, u32 *c) {
        UNROLLED(i, 6) {
            a += b ^ $word; b = __builtin_rotateleft32(b, $shift) ^ a;
            if (a == b + $small) *c = a - b; }
        return a ^ b; }""",
    "decimal-digits": """void f(u64 n, char *out) {
        n = (u128)n * $odd >> 70;
        UNROLLED(i, 5) {
            u64 pair = n % (100 + $shift); n /= 100 + $shift;
            out[2 * i] = pair / 10 > 12 ? '?' : '0' + pair / 10; out[2 * i + 1] = '0' + pair % 10; }
        }""",
    "nested-ranges": """int f(int x, int y, int z, void (*visit)(int)) {
        UNROLLED(i, 8) {
            if (x * (i + 2) + y > z * $shift + $small1 * i) return i;
            if (y - x * i < $small2 - z) visit(x + y * i > z); }
        return -1; }""",
}


def function(template: str, number: int, rng: Random) -> str:
    names = dict.fromkeys(re.findall(r"\$\w+", template))
    drawn = {name: CONSTANTS[name.strip("$0123456789")](rng) for name in names}
    return re.sub(r"\$\w+", lambda name: drawn[name[0]], template).replace(" f(", f" f{number}(", 1)


def source(kind: str) -> str:
    rng = Random(kind)
    return PRELUDE + "".join(f"{function(KINDS[kind], n, rng)}\n" for n in range(FUNCTIONS))
