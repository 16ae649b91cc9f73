//! Known bits and a range together, each tightening the other.

use super::known_bits::KnownBits;
use super::range::{Order, Range};
use crate::ir::{Facts, Opcode, Width};
use crate::semantics::{BitVec, Widths, Word, compute};

/// The values that fit both. The ends of the range are members, so the set is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set<W> {
    pub bits: KnownBits<W>,
    pub range: Range<W>,
}

/// Which forward analyses run.
#[derive(Clone, Copy, Debug)]
pub struct Domains {
    pub known_bits: bool,
    pub ranges: bool,
}

impl<W: Word> Set<W> {
    #[inline]
    pub fn full(w: Width) -> Self {
        Set { bits: KnownBits::UNKNOWN, range: Range::full(w) }
    }

    #[inline]
    pub fn exactly(value: W, w: Width) -> Self {
        Set { bits: KnownBits::exactly(value, w), range: Range::exactly(value) }
    }

    #[inline]
    pub fn of_bits(bits: KnownBits<W>, w: Width) -> Self {
        Set { bits, range: Range { low: bits.one, high: bits.max(w) } }
    }

    #[inline]
    pub fn of_range(range: Range<W>, w: Width) -> Self {
        Set { bits: common_prefix(range, w), range }
    }

    /// The values that fit both `bits` and `range`.
    #[inline]
    pub fn new(bits: KnownBits<W>, range: Range<W>, w: Width) -> Option<Self> {
        if bits.known() == W::mask(w) {
            return range
                .contains(bits.one, w)
                .then_some(Set { bits, range: Range::exactly(bits.one) });
        }
        if range.span(w) == W::mask(w) {
            return Some(Self::of_bits(bits, w));
        }
        let low = bits.at_least(range.low, w).unwrap_or(bits.one);
        let high = bits.at_most(range.high, w).unwrap_or(bits.max(w));
        let tight = Range { low, high };
        range.contains(low, w).then_some(())?;
        Some(Set { bits: bits.meet(common_prefix(tight, w))?, range: tight })
    }

    /// At least the values that `facts` admit.
    pub fn of_facts(facts: &Facts, w: Width) -> Option<Self> {
        let bits =
            KnownBits { zero: W::of_bits(&facts.known_zero), one: W::of_bits(&facts.known_one) };
        let half = W::ONE << (w.bits() - facts.sign_bits.max(1));
        let before = |end: W| end.minus(&W::ONE, w);
        let ranges = [
            facts
                .range
                .map(|(low, end)| Range { low: W::of_bits(&low), high: before(W::of_bits(&end)) }),
            Some(Range { low: half.negative(w), high: before(half) }),
            (facts.non_zero || facts.power_of_two).then(|| Range::all_but(W::ZERO, w)),
        ];
        let mut ranges = ranges.into_iter().flatten();
        ranges.try_fold(Self::of_bits(bits, w), |set, range| set.meet(Self::of_range(range, w), w))
    }

    #[inline]
    pub fn only_member(self) -> Option<W> {
        (self.range.low == self.range.high).then_some(self.range.low)
    }

    #[inline]
    pub fn contains(self, value: W, w: Width) -> bool {
        self.bits.contains(value) && self.range.contains(value, w)
    }

    #[inline]
    pub fn meet(self, other: Self, w: Width) -> Option<Self> {
        match (self.only_member(), other.only_member()) {
            (Some(value), _) => other.contains(value, w).then_some(self),
            (_, Some(value)) => self.contains(value, w).then_some(other),
            _ => Self::new(self.bits.meet(other.bits)?, self.range.meet(other.range, w)?, w),
        }
    }

    /// A member that has as much of `value` as it can.
    #[inline]
    pub fn near(self, value: W, w: Width) -> W {
        let fitted = value & self.bits.max(w) | self.bits.one;
        if self.range.contains(fitted, w) {
            return fitted;
        }
        let span = self.range.span(w);
        let offset = value & W::low_bits(span.length());
        let inside = self.range.low.plus(&if offset > span { offset >> 1 } else { offset }, w);
        self.bits.at_least(inside, w).unwrap_or(self.bits.one)
    }

    /// The values of an instruction on members of `operands`. Those beyond its arity must repeat
    /// its last.
    #[inline]
    pub fn transfer(
        code: Opcode,
        widths: Widths,
        operands: [Self; 3],
        domains: Domains,
    ) -> Option<Self> {
        let result = widths.result;
        if let [Some(a), Some(b), Some(c)] = operands.map(Self::only_member) {
            let (bits, is_poison) = compute(code.into(), widths, [&a, &b, &c]);
            let is_undefined = is_poison || code.is_division() && b == W::ZERO;
            return (!is_undefined).then(|| Self::exactly(bits, result));
        }
        let (mut bits, mut range) = (KnownBits::UNKNOWN, Range::full(result));
        if domains.known_bits {
            bits = KnownBits::transfer(code, widths, operands.map(|set| set.bits))?;
        }
        if domains.ranges {
            range = Range::transfer(code, widths, operands.map(|set| set.range))?;
        }
        if domains.known_bits && matches!(code, Opcode::CtPop | Opcode::Cttz) {
            let (least, most) = (operands[0].bits.one, operands[0].bits.max(result));
            let (low, high) = match code {
                Opcode::CtPop => (least.ctpop(result), most.ctpop(result)),
                _ => (most.cttz(result), least.cttz(result)),
            };
            range = range.meet(Range { low, high }, result)?;
        }
        if domains.known_bits
            && let Some(plain) = unsaturated(code, range, result)
        {
            bits = KnownBits::transfer(plain, widths, operands.map(|set| set.bits))?;
        }
        Self::new(bits, range, result)
    }
}

/// The top bits that all members of `range` share.
#[inline]
fn common_prefix<W: Word>(range: Range<W>, w: Width) -> KnownBits<W> {
    let (low, high) = range.unsigned(w);
    KnownBits::under(W::mask(w) & !W::low_bits((low ^ high).length()), low)
}

/// The wrapping form of a saturating operation whose results, `range`, never reach a limit.
#[inline]
fn unsaturated<W: Word>(code: Opcode, range: Range<W>, w: Width) -> Option<Opcode> {
    let plain = match code {
        Opcode::UAddSat | Opcode::SAddSat => Opcode::Add,
        Opcode::USubSat | Opcode::SSubSat => Opcode::Sub,
        Opcode::UShlSat | Opcode::SShlSat => Opcode::Shl,
        _ => return None,
    };
    let Order { least, greatest, .. } = Order::of(code, w);
    (!range.contains(least, w) && !range.contains(greatest, w)).then_some(plain)
}
