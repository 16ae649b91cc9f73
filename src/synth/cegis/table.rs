//! What the two enumerations work on: examples as rows, a pool of constants, and a budget.

use std::time::Instant;

use super::frame::{Example, Frame, reads_a_truth};
use super::wiring::Wire;
use crate::ir::{Bits, Op, Opcode, Width};
use crate::semantics::{LANES, Mask, Row, Value, Word, apply_to_rows};

/// How often a meter looks at the clock, in steps: about once in a millisecond.
const STEPS_BETWEEN_CLOCKS: u64 = 1 << 16;

/// The most leaves and constants. With a dozen lines, their numbers still fit a set of 64 bits.
const MAX_ROWS: usize = 52;

/// Counts the steps of an enumeration, each of which takes a few nanoseconds.
pub struct Meter {
    pub spent: u64,
    limit: u64,
    deadline: Option<Instant>,
    next_clock: u64,
}

impl Meter {
    /// What one operation on a whole row costs.
    pub const ROW: u64 = 16;
    /// What making a table costs.
    pub const TABLE: u64 = 10_000;

    pub fn new(limit: u64, deadline: Option<Instant>) -> Meter {
        Meter { spent: 0, limit, deadline, next_clock: 0 }
    }

    #[inline]
    pub fn is_spent(&mut self) -> bool {
        if self.spent >= self.next_clock {
            self.next_clock = self.spent + STEPS_BETWEEN_CLOCKS;
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.limit = 0;
            }
        }
        self.spent >= self.limit
    }
}

/// Why an enumeration ended before it had tried everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The caller asked for it, when shown a program.
    Told,
    OutOfBudget,
}

/// A constant that the enumerations try. The solver finds any other.
#[derive(Clone, Copy, Debug)]
pub struct PoolConstant {
    pub bits: u64,
    pub as_count: bool,
    pub as_value: bool,
    is_all_ones: bool,
}

impl PoolConstant {
    /// Whether it is worth trying as operand `position` of `code`.
    #[inline]
    pub fn suits(self, code: Opcode, position: usize) -> bool {
        use Opcode::{Add, And, Mul, Or, Sub, Xor};
        let is_arithmetic = matches!(code, Add | Sub | And | Or | Xor | Mul)
            || code.is_shift()
            || code.is_division();
        match (code, position) {
            (_, 0) if reads_a_truth(code) => false,
            (Opcode::FShl | Opcode::FShr, 2) => self.as_count,
            (_, 1) if code.is_shift() => self.as_count,
            // The rest would give a constant, the other operand, or UB.
            (Opcode::Sub, 0) => self.as_value,
            (Opcode::And | Opcode::Or, _) if self.is_all_ones => false,
            (Opcode::Mul | Opcode::UDiv | Opcode::SDiv | Opcode::URem | Opcode::SRem, 1)
                if self.bits == 1 =>
            {
                false
            }
            _ => self.as_value && (self.bits != 0 || !is_arithmetic),
        }
    }
}

/// How many constants the enumerations try. They depend on the width alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pool {
    /// 0, 1 and -1, and shifts by 1, 2, half the width and all but one bit.
    Small,
    /// Also the signed limits and masks of repeated fields, and every shift.
    Large,
}

impl Pool {
    fn constants(self, width: Width) -> Vec<PoolConstant> {
        let (bits, ones) = (u64::from(width.bits()), u64::mask(width));
        let (mut values, mut counts) = (vec![0, 1, ones], vec![1, 2, bits / 2, bits - 1]);
        if self == Pool::Large {
            values.extend([2, bits - 1, bits, ones >> 1, ones ^ ones >> 1, ones >> (bits / 2)]);
            values.extend([3, 5, 15, 17, 255, 257].map(|divisor| u64::MAX / divisor));
            counts.extend((4..bits).step_by(4).chain(3..bits));
        }
        values.iter_mut().for_each(|value| *value &= ones);
        counts.retain(|count| (1..bits).contains(count));
        let mut all = [values.as_slice(), &counts].concat();
        let mut seen = rustc_hash::FxHashSet::default();
        all.retain(|&bits| seen.insert(bits));
        let entry = |bits| PoolConstant {
            bits,
            as_count: counts.contains(&bits),
            as_value: values.contains(&bits),
            is_all_ones: bits == ones,
        };
        all.into_iter().map(entry).collect()
    }
}

/// One search problem, on as many examples as a row has lanes.
pub struct Table<'a> {
    pub frame: &'a Frame,
    /// Each distinct operation, with how often it may be used.
    pub stock: Vec<(Op, u8)>,
    /// How many distinct constants a program may have.
    pub constants: usize,
    pub pool: Vec<PoolConstant>,
    /// The rows of the leaves, and then those of the pool.
    pub rows: Vec<Row<u64>>,
    pub target: Row<u64>,
    pub demanded: u64,
    /// The lanes in which a step may not be poison: none, if a `select` could hide it.
    pub strict: Mask,
}

impl<'a> Table<'a> {
    /// The table of the newest examples, unless the frame is too wide for machine words.
    pub fn new(
        frame: &'a Frame,
        examples: &[Example],
        (ops, constants): (&[Op], usize),
        pool: Pool,
    ) -> Option<Self> {
        if !frame.width.is_narrow() || examples.is_empty() {
            return None;
        }
        let row = |read: &dyn Fn(&Example) -> Value<Bits>| {
            let mut row = Row::splat(0);
            for (lane, example) in examples.iter().rev().cycle().take(LANES).enumerate() {
                let Value { bits, poison } = read(example);
                row.set(lane, Value { bits: bits.low_word(), poison });
            }
            row
        };
        let mut pool = pool.constants(frame.width);
        pool.truncate(if constants == 0 { 0 } else { MAX_ROWS - frame.leaves.len() });
        let leaves = (0..frame.leaves.len()).map(|leaf| row(&|example| example.leaves[leaf]));
        let rows = leaves.chain(pool.iter().map(|constant| Row::splat(constant.bits))).collect();
        let count = |same: &[Op]| (same[0], u8::try_from(same.len()).unwrap_or(u8::MAX));
        let stock = ops.chunk_by(|a, b| a == b).map(count).collect();
        let target = row(&|example| example.target);
        let hides_poison = ops.iter().any(|op| op.code == Opcode::Select);
        let strict = if hides_poison { 0 } else { !target.poison };
        let demanded = frame.demanded.low_word();
        Some(Table { frame, stock, constants, pool, rows, target, demanded, strict })
    }

    /// The pool's entry for the row at `index`, if that is a constant.
    #[inline]
    pub fn constant(&self, index: usize) -> Option<PoolConstant> {
        self.pool.get(index.wrapping_sub(self.frame.leaves.len())).copied()
    }

    /// The wire of one of [`Table::rows`].
    pub fn wire(&self, index: usize) -> Wire {
        self.constant(index).map_or(Wire::Leaf(index), |entry| Wire::Const(Bits::from(entry.bits)))
    }

    /// Computes a component, and says whether its row can be part of a right program.
    #[inline]
    pub fn apply(&self, op: Op, operands: &[&Row<u64>], out: &mut Row<u64>) -> bool {
        if reads_a_truth(op.code) && operands[0].lanes_where(|_, bits| bits > 1) != 0 {
            return false;
        }
        apply_to_rows(op, self.frame.widths(op.code), operands, out) == 0
            && out.poison & self.strict == 0
    }

    /// Whether `row` is the wanted result.
    #[inline]
    pub fn is_target(&self, row: &Row<u64>) -> bool {
        row.agreement(&self.target, self.demanded) & !row.poison | self.target.poison == Mask::MAX
    }

    /// A hash of the bits of `mask`, in the lanes where the result matters.
    #[inline]
    pub fn fingerprint(&self, row: &Row<u64>, mask: u64) -> u64 {
        /// Two odd constants with well-mixed bits, from SplitMix64.
        const MIX: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9];
        let ignored = self.target.poison;
        crate::semantics::vectorized(
            #[inline(always)]
            || {
                let mut sum = row.poison & !ignored;
                for lane in 0..LANES {
                    let kept = (ignored >> lane & 1).wrapping_sub(1) & mask;
                    let salted = row.bits[lane] & kept ^ MIX[0].wrapping_mul(lane as u64 + 1);
                    let mixed = (salted ^ salted >> 31).wrapping_mul(MIX[1]);
                    sum = sum.wrapping_add(mixed ^ mixed >> 29);
                }
                sum
            },
        )
    }
}
