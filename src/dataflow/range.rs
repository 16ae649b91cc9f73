//! Integer ranges that may wrap round, so that one form serves signed and unsigned values.

use crate::ir::{Opcode, Width};
use crate::semantics::{BitVec, Widths, Word, compute};

/// The values from `low` up to and including `high`, wrapping round. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range<W> {
    pub low: W,
    pub high: W,
}

/// How values are compared. XOR with `bias` turns this order into the unsigned one.
#[derive(Clone, Copy)]
pub struct Order<W> {
    bias: W,
    pub least: W,
    pub greatest: W,
}

impl<W: Word> Order<W> {
    #[inline]
    pub fn new(is_signed: bool, w: Width) -> Self {
        let bias = if is_signed { W::sign(w) } else { W::ZERO };
        Order { bias, least: bias, greatest: bias ^ W::mask(w) }
    }

    /// The order in which `code` reads its operands.
    #[inline]
    pub fn of(code: Opcode, w: Width) -> Self {
        use Opcode::*;
        let is_signed = matches!(
            code,
            Slt | Sle | SMin | SMax | SAddSat | SSubSat | SCmp | AShr | SExt | SShlSat
        );
        Self::new(is_signed || matches!(code, SAddOverflow | SSubOverflow | SMulOverflow), w)
    }

    #[inline]
    pub fn is_less(self, a: W, b: W) -> bool {
        a ^ self.bias < b ^ self.bias
    }

    #[inline]
    pub fn min(self, a: W, b: W) -> W {
        if self.is_less(a, b) { a } else { b }
    }

    #[inline]
    pub fn max(self, a: W, b: W) -> W {
        if self.is_less(a, b) { b } else { a }
    }

    /// The least and the greatest member of `range`.
    #[inline]
    pub fn bounds(self, range: Range<W>) -> (W, W) {
        if self.is_less(range.high, range.low) {
            (self.least, self.greatest)
        } else {
            (range.low, range.high)
        }
    }

    #[inline]
    pub fn between(self, low: W, high: W) -> Option<Range<W>> {
        (!self.is_less(high, low)).then_some(Range { low, high })
    }
}

impl<W: Word> Range<W> {
    #[inline(always)]
    pub fn ends(self) -> [W; 2] {
        [self.low, self.high]
    }

    #[inline]
    pub fn full(w: Width) -> Self {
        Range { low: W::ZERO, high: W::mask(w) }
    }

    #[inline]
    pub fn exactly(value: W) -> Self {
        Range { low: value, high: value }
    }

    #[inline]
    pub fn all_but(value: W, w: Width) -> Self {
        Range { low: value.plus(&W::ONE, w), high: value.minus(&W::ONE, w) }
    }

    /// One less than the number of members.
    #[inline]
    pub fn span(self, w: Width) -> W {
        self.high.minus(&self.low, w)
    }

    #[inline]
    pub fn contains(self, value: W, w: Width) -> bool {
        value.minus(&self.low, w) <= self.span(w)
    }

    #[inline]
    pub fn unsigned(self, w: Width) -> (W, W) {
        Order::new(false, w).bounds(self)
    }

    /// The least and the greatest absolute value.
    pub fn magnitudes(self, w: Width) -> (W, W) {
        let (a, b) = (self.low.magnitude(w), self.high.magnitude(w));
        let least = if self.contains(W::ZERO, w) { W::ZERO } else { a.min(b) };
        (least, if self.contains(W::sign(w), w) { W::sign(w) } else { a.max(b) })
    }

    /// Whether the members are negative, if they agree on that.
    pub fn is_negative(self, w: Width) -> Option<bool> {
        let (low, high) = Order::new(true, w).bounds(self);
        (low.has_sign(w) == high.has_sign(w)).then(|| low.has_sign(w))
    }

    /// The values with an absolute value from `least` to `greatest`, and perhaps a known sign.
    pub fn of_magnitudes(
        least: W,
        greatest: W,
        is_negative: Option<bool>,
        w: Width,
    ) -> Option<Self> {
        let positive = Order::new(false, w).between(least, greatest.min(W::sign(w)))?;
        let negative = positive.negated(w);
        Some(is_negative.map_or_else(
            || positive.join(negative, w),
            |sign| if sign { negative } else { positive },
        ))
    }

    #[inline]
    fn negated(self, w: Width) -> Self {
        Range { low: self.high.negative(w), high: self.low.negative(w) }
    }

    /// The common members. Where those form two pieces, it is the smaller of the two ranges.
    #[inline]
    pub fn meet(self, other: Self, w: Width) -> Option<Self> {
        let (span, start, end) =
            (self.span(w), other.low.minus(&self.low, w), other.high.minus(&self.low, w));
        let high = if end < span { other.high } else { self.high };
        match (start <= end, start <= span) {
            (true, true) => Some(Range { low: other.low, high }),
            (true, false) => None,
            (false, true) => Some(if other.span(w) < span { other } else { self }),
            (false, false) => Some(Range { low: self.low, high }),
        }
    }

    /// The smallest range that covers both.
    #[inline]
    pub fn join(self, other: Self, w: Width) -> Self {
        let covers = |outer: Self, inner: Self| {
            let (start, end) = (inner.low.minus(&outer.low, w), inner.high.minus(&outer.low, w));
            start <= end && end <= outer.span(w)
        };
        [
            self,
            other,
            Range { low: self.low, high: other.high },
            Range { low: other.low, high: self.high },
        ]
        .into_iter()
        .filter(|&hull| covers(hull, self) && covers(hull, other))
        .min_by_key(|hull| hull.span(w))
        .unwrap_or(Self::full(w))
    }

    #[inline]
    pub fn sum(self, other: Self, w: Width) -> Self {
        if self.span(w) >= other.span(w) ^ W::mask(w) {
            return Self::full(w);
        }
        Range { low: self.low.plus(&other.low, w), high: self.high.plus(&other.high, w) }
    }

    #[inline]
    pub fn difference(self, other: Self, w: Width) -> Self {
        self.sum(other.negated(w), w)
    }

    /// The multiples of this range by one factor, unless they go all the way round.
    fn scaled(self, factor: W, w: Width) -> Self {
        if self.span(w).umul_overflows(&factor.magnitude(w), w) {
            return Self::full(w);
        }
        let (low, high) = (self.low.times(&factor, w), self.high.times(&factor, w));
        if factor.has_sign(w) { Range { low: high, high: low } } else { Range { low, high } }
    }

    fn product(self, other: Self, w: Width) -> Self {
        let ((a_low, a_high), (b_low, b_high)) = (self.unsigned(w), other.unsigned(w));
        match (self.low == self.high, other.low == other.high) {
            (true, _) => other.scaled(self.low, w),
            (_, true) => self.scaled(other.low, w),
            _ if a_high.umul_overflows(&b_high, w) => Self::full(w),
            _ => Range { low: a_low.times(&b_low, w), high: a_high.times(&b_high, w) },
        }
    }

    /// The range of an instruction. Those that known bits do better are left to them.
    pub fn transfer(code: Opcode, widths: Widths, [a, b, c]: [Self; 3]) -> Option<Self> {
        use Opcode::*;
        let Widths { operand: w, result } = widths;
        let order = Order::of(code, w);
        let ((a_low, a_high), (b_low, b_high)) = (order.bounds(a), order.bounds(b));
        let at = |x: W, y: W| compute(code.into(), widths, [&x, &y, &y]).0;
        // These are monotonic in each operand, so two corners bound them.
        let rising = || Range { low: at(a_low, b_low), high: at(a_high, b_high) };
        let falling = || Range { low: at(a_low, b_high), high: at(a_high, b_low) };
        Some(match code {
            Add => a.sum(b, w),
            Sub => a.difference(b, w),
            Mul => a.product(b, w),
            And => Range { low: W::ZERO, high: a_high.min(b_high) },
            Or => Range { low: a_low.max(b_low), high: W::mask(w) },
            Shl | LShr | AShr | UShlSat | SShlSat => shift(code, widths, a, b)?,
            UDiv | URem | SDiv | SRem => division(code, w, a, b)?,
            UMin | UMax | SMin | SMax | UAddSat | SAddSat | ZExt | SExt | UAddOverflow
            | UMulOverflow => rising(),
            USubSat | SSubSat | UCmp | SCmp => falling(),
            Ult | Ule | Slt | Sle | USubOverflow => {
                Range { low: at(a_high, b_low), high: at(a_low, b_high) }
            }
            Eq | Ne if a.meet(b, w).is_none() => Range::exactly(W::of(u64::from(code == Ne))),
            SAddOverflow | SSubOverflow | SMulOverflow => signed_overflow(code, widths, a, b),
            Trunc if a.span(w) <= W::mask(result) => {
                Range { low: at(a.low, a.low), high: at(a.high, a.high) }
            }
            Select if a.low != a.high => b.join(c, w),
            Select => {
                if a.low == W::ONE {
                    b
                } else {
                    c
                }
            }
            Abs => Range { low: a.magnitudes(w).0, high: a.magnitudes(w).1 },
            Ctlz => Range { low: a_high.ctlz(w), high: a_low.ctlz(w) },
            CtPop => Range { low: a_low.min(W::ONE), high: W::of(a_high.length().into()) },
            Cttz if a.contains(W::ZERO, w) => Range { low: W::ZERO, high: W::of(w.bits().into()) },
            Cttz => Range { low: W::ZERO, high: W::of((a_high.length() - 1).into()) },
            _ => Range::full(result),
        })
    }
}

fn shift<W: Word>(
    code: Opcode,
    widths: Widths,
    value: Range<W>,
    count: Range<W>,
) -> Option<Range<W>> {
    let w = widths.operand;
    let (fewest, most) = count.unsigned(w);
    let count = Order::new(false, w).between(fewest, most.min(W::of(u64::from(w.bits() - 1))))?;
    if code == Opcode::Shl {
        let power = |count: W| W::ONE.shift_left(&count, w);
        return Some(value.product(Range { low: power(count.low), high: power(count.high) }, w));
    }
    let order = Order::of(code, w);
    let (low, high) = order.bounds(value);
    let extremes = |value: W| {
        let [a, b] = [count.low, count.high]
            .map(|count| compute(code.into(), widths, [&value, &count, &count]).0);
        (order.min(a, b), order.max(a, b))
    };
    Some(Range { low: extremes(low).0, high: extremes(high).1 })
}

fn division<W: Word>(code: Opcode, w: Width, a: Range<W>, b: Range<W>) -> Option<Range<W>> {
    let is_signed = matches!(code, Opcode::SDiv | Opcode::SRem);
    let sizes = |range: Range<W>| if is_signed { range.magnitudes(w) } else { range.unsigned(w) };
    let ((a_low, a_high), (b_low, b_high)) = (sizes(a), sizes(b));
    let (least, greatest) = (a_low.checked_div(b_high)?, a_high.udiv(&b_low.max(W::ONE)));
    let (low, high, is_negative) = match code {
        Opcode::UDiv | Opcode::SDiv => {
            (least, greatest, a.is_negative(w).zip(b.is_negative(w)).map(|(a, b)| a != b))
        }
        // With one quotient throughout, the remainder is monotonic.
        _ if least == greatest => (
            a_low.minus(&least.times(&b_high, w), w),
            a_high.minus(&least.times(&b_low.max(W::ONE), w), w),
            a.is_negative(w),
        ),
        _ => (W::ZERO, a_high.min(b_high.minus(&W::ONE, w)), a.is_negative(w)),
    };
    if is_signed {
        Range::of_magnitudes(low, high, is_negative, w)
    } else {
        Some(Range { low, high })
    }
}

/// The exact result is extreme at the corners. All of it overflows if they do so on one side.
fn signed_overflow<W: Word>(code: Opcode, widths: Widths, a: Range<W>, b: Range<W>) -> Range<W> {
    let (w, order) = (widths.operand, Order::new(true, widths.operand));
    let ((a_low, a_high), (b_low, b_high)) = (order.bounds(a), order.bounds(b));
    let side = |(x, y): (W, W)| {
        let overflows = compute(code.into(), widths, [&x, &y, &y]).0 == W::ONE;
        overflows
            .then(|| if code == Opcode::SMulOverflow { (x ^ y).has_sign(w) } else { x.has_sign(w) })
    };
    let sides = [(a_low, b_low), (a_low, b_high), (a_high, b_low), (a_high, b_high)].map(side);
    match sides.iter().all(|side| *side == sides[0]) {
        true => Range::exactly(W::of(sides[0].is_some().into())),
        false => Range::full(Width::BOOL),
    }
}
