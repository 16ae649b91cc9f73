//! Known bits: which bits are certainly zero, and which certainly one.

use crate::ir::{Opcode, Width};
use crate::semantics::{BitVec, Widths, Word, compute};

/// Both masks lie within the width, and no bit is in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KnownBits<W> {
    pub zero: W,
    pub one: W,
}

impl<W: Word> KnownBits<W> {
    pub const UNKNOWN: Self = KnownBits { zero: W::ZERO, one: W::ZERO };

    #[inline]
    pub fn exactly(value: W, w: Width) -> Self {
        Self::under(W::mask(w), value)
    }

    /// The bits of `value` under `mask`.
    #[inline]
    pub fn under(mask: W, value: W) -> Self {
        KnownBits { zero: mask & !value, one: mask & value }
    }

    #[inline]
    pub fn known(self) -> W {
        self.zero | self.one
    }

    #[inline]
    pub fn max(self, w: Width) -> W {
        !self.zero & W::mask(w)
    }

    #[inline]
    pub fn contains(self, value: W) -> bool {
        (value ^ self.one) & self.known() == W::ZERO
    }

    #[inline]
    pub fn meet(self, other: Self) -> Option<Self> {
        let (zero, one) = (self.zero | other.zero, self.one | other.one);
        (zero & one == W::ZERO).then_some(KnownBits { zero, one })
    }

    #[inline]
    pub fn join(self, other: Self) -> Self {
        KnownBits { zero: self.zero & other.zero, one: self.one & other.one }
    }

    #[inline]
    pub fn complement(self) -> Self {
        KnownBits { zero: self.one, one: self.zero }
    }

    /// Moves both masks with a function that only moves or drops bits.
    #[inline]
    pub fn map(self, moved: impl Fn(W) -> W) -> Self {
        KnownBits { zero: moved(self.zero), one: moved(self.one) }
    }

    #[inline]
    fn with_zeros(self, zeros: W) -> Self {
        KnownBits { zero: self.zero | zeros, ..self }
    }

    /// How many of the lowest bits are all known.
    #[inline]
    pub fn known_low_bits(self) -> u32 {
        (!self.known()).trailing_zeros()
    }

    /// How many of the lowest bits are all known to be zero.
    #[inline]
    pub fn low_zeros(self) -> u32 {
        (!self.zero).trailing_zeros()
    }

    /// The least member that is not below `value`.
    #[inline]
    pub fn at_least(self, value: W, w: Width) -> Option<W> {
        let wrong = (value ^ self.one) & self.known();
        if wrong == W::ZERO {
            return Some(value);
        }
        // Raise the lowest bit that can go up, at or above the highest wrong one.
        let can_rise = !value & self.max(w) & !W::low_bits(wrong.length() - 1);
        let kept = !W::low_bits(can_rise.trailing_zeros());
        (can_rise != W::ZERO).then(|| value & kept | W::ONE << can_rise.trailing_zeros() | self.one)
    }

    /// The greatest member that is not above `value`.
    #[inline]
    pub fn at_most(self, value: W, w: Width) -> Option<W> {
        self.complement().at_least(value ^ W::mask(w), w).map(|found| found ^ W::mask(w))
    }

    #[inline]
    fn sum_with_carry(self, other: Self, carry: W, w: Width) -> Self {
        let greatest = self.max(w).plus(&other.max(w), w).plus(&carry, w);
        let least = self.one.plus(&other.one, w).plus(&carry, w);
        // A carry is known where the least and the greatest sum agree on it.
        let carries_differ =
            (greatest ^ self.max(w) ^ other.max(w)) ^ (least ^ self.one ^ other.one);
        Self::under(self.known() & other.known() & !carries_differ, least)
    }

    #[inline]
    pub fn sum(self, other: Self, w: Width) -> Self {
        self.sum_with_carry(other, W::ZERO, w)
    }

    #[inline]
    pub fn difference(self, other: Self, w: Width) -> Self {
        self.sum_with_carry(other.complement(), W::ONE, w)
    }

    #[inline]
    pub fn exclusive_or(self, other: Self) -> Self {
        Self::under(self.known() & other.known(), self.one ^ other.one)
    }

    #[inline]
    fn product(self, other: Self, w: Width) -> Self {
        let count = (self.known_low_bits() + other.low_zeros())
            .min(other.known_low_bits() + self.low_zeros());
        Self::under(W::low_bits(count.min(w.bits())), self.one.times(&other.one, w))
    }

    #[inline]
    fn shifted(self, code: Opcode, count: W, w: Width) -> Self {
        let all = W::mask(w);
        match code {
            Opcode::Shl => self
                .map(|bits| bits.shift_left(&count, w))
                .with_zeros(all ^ all.shift_left(&count, w)),
            Opcode::LShr => {
                self.map(|bits| bits.lshr(&count, w)).with_zeros(all ^ all.lshr(&count, w))
            }
            _ => self.map(|bits| bits.ashr(&count, w)),
        }
    }

    /// A shift by some count that is at least `count.one`.
    fn shift(self, code: Opcode, count: Self, w: Width) -> Option<Self> {
        if count.one >= W::of(w.bits().into()) {
            return None;
        }
        let least = self.shifted(code, count.one, w);
        if count.known() == W::mask(w) {
            return Some(least);
        }
        let leading = |bits: W| W::mask(w) & !W::low_bits((!bits & W::mask(w)).length());
        Some(match code {
            Opcode::Shl => Self::UNKNOWN.with_zeros(W::low_bits(least.low_zeros())),
            Opcode::LShr => Self::UNKNOWN.with_zeros(leading(least.zero)),
            _ => least.map(leading),
        })
    }

    /// This value modulo the width, if that is known.
    #[inline]
    pub fn funnel_count(self, w: Width) -> Option<u32> {
        let needed = if w.bits().is_power_of_two() { w.bits().ilog2() } else { w.bits() };
        (self.known_low_bits() >= needed)
            .then(|| self.one.urem(&W::of(w.bits().into())).low_word() as u32)
    }

    /// The funnel shift `code` of this high half and `low`, by a count below the width.
    #[inline]
    pub fn funnel(self, low: Self, code: Opcode, count: u32, w: Width) -> Self {
        if count == 0 {
            return if code == Opcode::FShl { self } else { low };
        }
        let left = if code == Opcode::FShl { count } else { w.bits() - count };
        let joined = |high: W, low: W| (high << left | low >> (w.bits() - left)) & W::mask(w);
        KnownBits { zero: joined(self.zero, low.zero), one: joined(self.one, low.one) }
    }

    /// The known bits of an instruction. Those that ranges do better are left to them.
    pub fn transfer(code: Opcode, widths: Widths, [a, b, c]: [Self; 3]) -> Option<Self> {
        use Opcode::*;
        let Widths { operand: w, result } = widths;
        let permuted = |bits| compute(code.into(), widths, [&bits; 3]).0;
        Some(match code {
            Add => a.sum(b, w),
            Sub => a.difference(b, w),
            Mul => a.product(b, w),
            And => KnownBits { zero: a.zero | b.zero, one: a.one & b.one },
            Or => KnownBits { zero: a.zero & b.zero, one: a.one | b.one },
            Xor => a.exclusive_or(b),
            Shl | LShr | AShr => a.shift(code, b, w)?,
            // A remainder differs from its dividend by a multiple of the divisor.
            URem | SRem => a.map(|bits| bits & W::low_bits(b.low_zeros())),
            ZExt => a.with_zeros(W::mask(result) ^ W::mask(w)),
            SExt | Trunc | BSwap | BitReverse => a.map(permuted),
            FShl | FShr => {
                c.funnel_count(w).map_or(Self::UNKNOWN, |count| a.funnel(b, code, count, w))
            }
            Eq | Ne if a.meet(b).is_none() => Self::exactly(W::of(u64::from(code == Ne)), result),
            UMin | UMax | SMin | SMax => a.join(b),
            Abs => a.join(Self::exactly(W::ZERO, w).difference(a, w)),
            Select if a.one != W::ZERO => b,
            Select if a.zero != W::ZERO => c,
            Select => b.join(c),
            _ => Self::UNKNOWN,
        })
    }
}
