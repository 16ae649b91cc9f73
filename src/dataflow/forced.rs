//! Forced bits and ranges: what an operand must be for an instruction to give a wanted result.
//!
//! With the other operands exact, this is the inverse of the operation.

use super::known_bits::KnownBits;
use super::range::{Order, Range};
use super::set::Set;
use crate::ir::{Opcode, Width};
use crate::semantics::{BitVec, Widths, Word, compute};

/// At least the members of `operands[index]` for which the result can be in `wanted`.
pub fn force<W: Word>(
    code: Opcode,
    widths: Widths,
    operands: [Set<W>; 3],
    index: usize,
    wanted: Set<W>,
) -> Option<Set<W>> {
    use Opcode::*;
    let w = widths.operand;
    let (own, other, is_first) = (operands[index], operands[usize::from(index == 0)], index == 0);
    let inverse = Inverse { code, widths, w, own, other, is_first, wanted };
    let of_bits = |bits| Some(Set::of_bits(bits, w));
    let forced = match code {
        Add => Set::new(
            wanted.bits.difference(other.bits, w),
            wanted.range.difference(other.range, w),
            w,
        ),
        Sub if is_first => {
            Set::new(wanted.bits.sum(other.bits, w), wanted.range.sum(other.range, w), w)
        }
        Sub => Set::new(
            other.bits.difference(wanted.bits, w),
            other.range.difference(wanted.range, w),
            w,
        ),
        Xor => of_bits(wanted.bits.exclusive_or(other.bits)),
        And => of_bits(conjunct(wanted.bits, other.bits)?),
        Or => of_bits(conjunct(wanted.bits.complement(), other.bits.complement())?.complement()),
        Mul => of_bits(inverse.factor()?),
        Shl | LShr | AShr if is_first => inverse.shifted_value(),
        Shl | LShr | AShr | UShlSat | SShlSat if !is_first => inverse.shift_count(),
        UDiv | SDiv | URem | SRem => inverse.division().map(|range| Set::of_range(range, w)),
        Eq | Ne | Ult | Ule | Slt | Sle | USubOverflow | UCmp | SCmp => inverse.comparison(),
        UMin | UMax | SMin | SMax => inverse.extremum(),
        UAddSat | SAddSat | USubSat | SSubSat => {
            inverse.saturation().map(|range| Set::of_range(range, w))
        }
        ZExt | SExt | Trunc | BSwap | BitReverse | Abs | Ctlz | Cttz => inverse.unary(),
        FShl | FShr if index < 2 => of_bits(inverse.funnel_half(operands[2])),
        FShl | FShr => of_bits(inverse.funnel_count(operands[0].bits, operands[1].bits)?),
        UAddOverflow | UMulOverflow | SMulOverflow => inverse.overflow(),
        Select => return select(operands, index, wanted, w),
        _ => return Some(own),
    };
    forced?.meet(own, w)
}

#[inline]
fn conjunct<W: Word>(wanted: KnownBits<W>, other: KnownBits<W>) -> Option<KnownBits<W>> {
    (wanted.one & other.zero == W::ZERO)
        .then_some(KnownBits { zero: wanted.zero & other.one, one: wanted.one })
}

fn select<W: Word>(
    [condition, then, otherwise]: [Set<W>; 3],
    index: usize,
    wanted: Set<W>,
    w: Width,
) -> Option<Set<W>> {
    let truth = |value: bool| Set::exactly(W::of(value.into()), Width::BOOL);
    match (index, then.meet(wanted, w), otherwise.meet(wanted, w)) {
        (0, None, None) => None,
        (0, Some(_), Some(_)) => Some(condition),
        (0, fitted, _) => condition.meet(truth(fitted.is_some()), Width::BOOL),
        (1, fitted, _) if condition == truth(true) => fitted,
        (2, _, fitted) if condition == truth(false) => fitted,
        _ => Some(if index == 1 { then } else { otherwise }),
    }
}

/// One operand of a unary or binary instruction, to be solved for.
struct Inverse<W> {
    code: Opcode,
    widths: Widths,
    w: Width,
    own: Set<W>,
    other: Set<W>,
    is_first: bool,
    wanted: Set<W>,
}

impl<W: Word> Inverse<W> {
    fn at(&self, code: Opcode, a: W, b: W) -> W {
        compute(code.into(), self.widths, [&a, &b, &b]).0
    }

    fn between(&self, order: Order<W>, low: W, high: W) -> Option<Set<W>> {
        order.between(low, high).map(|range| Set::of_range(range, self.w))
    }

    /// Divides the known low bits of the product by those of the other factor.
    fn factor(&self) -> Option<KnownBits<W>> {
        let (product, other) = (self.wanted.bits, self.other.bits);
        let zeros = other.low_zeros();
        if product.one & W::low_bits(zeros) != W::ZERO {
            return None;
        }
        let known = product.known_low_bits().min(other.known_low_bits());
        if known <= zeros {
            return Some(KnownBits::UNKNOWN);
        }
        // Newton's iteration doubles the correct bits of an odd number's inverse, from three.
        let (odd, w) = (other.one >> zeros, self.w);
        let (mut inverse, mut correct) = (odd, 3);
        while correct < known - zeros {
            inverse = inverse.times(&W::of(2).minus(&odd.times(&inverse, w), w), w);
            correct *= 2;
        }
        Some(KnownBits::under(
            W::low_bits(known - zeros),
            (product.one >> zeros).times(&inverse, w),
        ))
    }

    fn shifted_value(&self) -> Option<Set<W>> {
        let (w, wanted) = (self.w, self.wanted);
        let Some(count) = self.other.only_member() else { return Some(self.own) };
        (count < W::of(w.bits().into())).then_some(())?;
        if self.code == Opcode::Shl {
            (wanted.bits.one.trailing_zeros() >= count.low_word() as u32).then_some(())?;
            return Some(Set::of_bits(wanted.bits.map(|bits| bits.lshr(&count, w)), w));
        }
        let order = Order::of(self.code, w);
        let [least, greatest] =
            [order.least, order.greatest].map(|limit| self.at(self.code, limit, count));
        let reachable = wanted.meet(self.between(order, least, greatest)?, w)?;
        let (low, high) = order.bounds(reachable.range);
        let (low, high) = (order.max(low, least), order.min(high, greatest));
        let range = Range {
            low: low.shift_left(&count, w),
            high: high.shift_left(&count, w) | W::low_bits(count.low_word() as u32),
        };
        Set::new(reachable.bits.map(|bits| bits.shift_left(&count, w)), range, w)
    }

    fn shift_count(&self) -> Option<Set<W>> {
        let (w, unsigned) = (self.w, Order::new(false, self.w));
        let (fewest, most) = self.own.range.unsigned(w);
        let legal = unsigned.between(fewest, most.min(W::of(u64::from(w.bits() - 1))))?;
        let Some(value) = self.other.only_member() else { return Some(Set::of_range(legal, w)) };
        let fits = |count: &W| self.wanted.contains(self.at(self.code, value, *count), w);
        if let Some(count) = self.count_by_position(value) {
            return Some(count)
                .filter(|count| legal.contains(*count, w) && fits(count))
                .map(|count| Set::exactly(count, w));
        }
        let mut counts = (legal.low.low_word()..legal.high.low_word() + 1).map(W::of).filter(fits);
        let low = counts.next()?;
        self.between(unsigned, low, counts.next_back().unwrap_or(low))
    }

    /// The only count that could work, where the result keeps a bit that shows how far it moved.
    fn count_by_position(&self, value: W) -> Option<W> {
        let (w, result) = (self.w, self.wanted.only_member()?);
        let is_flipped = self.code == Opcode::AShr && value.has_sign(w);
        let (value, result) =
            if is_flipped { (value ^ W::mask(w), result ^ W::mask(w)) } else { (value, result) };
        let count = match self.code {
            _ if result == W::ZERO => return None,
            Opcode::Shl => result.trailing_zeros().saturating_sub(value.trailing_zeros()),
            Opcode::LShr | Opcode::AShr => value.length().saturating_sub(result.length()),
            _ => return None,
        };
        Some(W::of(count.into()))
    }

    fn division(&self) -> Option<Range<W>> {
        let (w, unsigned) = (self.w, Order::new(false, self.w));
        let is_signed = matches!(self.code, Opcode::SDiv | Opcode::SRem);
        let sizes =
            |set: Set<W>| if is_signed { set.range.magnitudes(w) } else { set.range.unsigned(w) };
        let ((r_low, r_high), (o_low, o_high), all) =
            (sizes(self.wanted), sizes(self.other), W::mask(w));
        let product =
            |a: W, b: W| if a.umul_overflows(&b, w) { None } else { Some(a.times(&b, w)) };
        let after = |value: W| (value != all).then(|| value.plus(&W::ONE, w));
        let is_quotient = matches!(self.code, Opcode::UDiv | Opcode::SDiv);
        let (low, high) = match (is_quotient, self.is_first) {
            (true, true) => {
                let end = after(r_high).and_then(|next| product(next, o_high));
                (product(r_low, o_low)?, end.map_or(all, |end| end.minus(&W::ONE, w)))
            }
            (true, false) => (
                after(after(r_high).map_or(W::ZERO, |next| o_low.udiv(&next)))?,
                o_high.checked_div(r_low).unwrap_or(all),
            ),
            (false, true) => (r_low, all),
            // A remainder below its dividend has lost at least one divisor.
            (false, false) => {
                (after(r_low)?, if r_high < o_low { o_high.minus(&r_low, w) } else { all })
            }
        };
        if !is_signed {
            return unsigned.between(low, high);
        }
        let result_sign = self.wanted.range.is_negative(w).filter(|_| r_low != W::ZERO);
        let sign = match (is_quotient, self.is_first) {
            // The minimum over -1 is UB, so a quotient of that size has its true sign.
            (true, _) => result_sign.zip(self.other.range.is_negative(w)).map(|(a, b)| a != b),
            (false, true) => result_sign,
            (false, false) => None,
        };
        Range::of_magnitudes(low, high, sign.or(self.own.range.is_negative(w)), w)
    }

    fn comparison(&self) -> Option<Set<W>> {
        let (w, order) = (self.w, Order::of(self.code, self.w));
        // Which of less, equal and greater give a wanted result.
        let gives = |a: W, b: W| self.wanted.contains(self.at(self.code, a, b), self.widths.result);
        let (least, greatest) = (order.least, order.greatest);
        let (less, equal, greater) =
            (gives(least, greatest), gives(least, least), gives(greatest, least));
        let (below, above) = if self.is_first { (less, greater) } else { (greater, less) };
        let (low, high) = order.bounds(self.other.range);
        match (below, equal, above) {
            (false, false, false) => None,
            (false, true, false) => Some(self.other),
            (true, false, true) => Some(
                self.other
                    .only_member()
                    .map_or(self.own, |value| Set::of_range(Range::all_but(value, w), w)),
            ),
            (true, true, true) => Some(self.own),
            (true, true, false) => self.between(order, least, high),
            (false, true, true) => self.between(order, low, greatest),
            (true, false, false) => {
                self.between(order, least, (high != least).then(|| high.minus(&W::ONE, w))?)
            }
            (false, false, true) => {
                self.between(order, (low != greatest).then(|| low.plus(&W::ONE, w))?, greatest)
            }
        }
    }

    fn extremum(&self) -> Option<Set<W>> {
        let order = Order::of(self.code, self.w);
        if self.other.meet(self.wanted, self.w).is_none() {
            return Some(self.wanted);
        }
        let (low, high) = order.bounds(self.wanted.range);
        match self.code {
            Opcode::UMin | Opcode::SMin => self.between(order, low, order.greatest),
            _ => self.between(order, order.least, high),
        }
    }

    fn saturation(&self) -> Option<Range<W>> {
        use Opcode::*;
        let order = Order::of(self.code, self.w);
        let (add, sub) = if matches!(self.code, UAddSat | USubSat) {
            (UAddSat, USubSat)
        } else {
            (SAddSat, SSubSat)
        };
        let ((r_low, r_high), (o_low, o_high)) =
            (order.bounds(self.wanted.range), order.bounds(self.other.range));
        // A result at a limit may have saturated, and then bounds nothing.
        let (floor, ceiling) = (
            Some(r_low).filter(|&r| r != order.least),
            Some(r_high).filter(|&r| r != order.greatest),
        );
        let (low, high) = match (self.code == add, self.is_first) {
            (true, _) => {
                (floor.map(|r| self.at(sub, r, o_high)), ceiling.map(|r| self.at(sub, r, o_low)))
            }
            (false, true) => {
                (floor.map(|r| self.at(add, r, o_low)), ceiling.map(|r| self.at(add, r, o_high)))
            }
            (false, false) => {
                (ceiling.map(|r| self.at(sub, o_low, r)), floor.map(|r| self.at(sub, o_high, r)))
            }
        };
        order.between(low.unwrap_or(order.least), high.unwrap_or(order.greatest))
    }

    fn unary(&self) -> Option<Set<W>> {
        use Opcode::*;
        let (w, to, wanted) = (self.w, self.widths.result, self.wanted);
        let (fewest, most) = wanted.range.unsigned(to);
        let counts = || {
            (fewest <= W::of(w.bits().into())).then(|| {
                (fewest.low_word() as u32, most.min(W::of(w.bits().into())).low_word() as u32)
            })
        };
        match self.code {
            Trunc => Some(Set::of_bits(wanted.bits, w)),
            BSwap | BitReverse => {
                Some(Set::of_bits(wanted.bits.map(|bits| self.at(self.code, bits, bits)), w))
            }
            ZExt | SExt => {
                let order = Order::of(self.code, w);
                let [low, high] =
                    [order.least, order.greatest].map(|limit| self.at(self.code, limit, limit));
                let Set { bits, range } =
                    wanted.meet(Set::of_range(Range { low, high }, to), to)?;
                let is_narrow = range.span(to) <= W::mask(w);
                let range = if is_narrow {
                    Range { low: range.low.trunc(w), high: range.high.trunc(w) }
                } else {
                    Range::full(w)
                };
                Set::new(bits.map(|bits| bits.trunc(w)), range, w)
            }
            Abs => Range::of_magnitudes(fewest, most, self.own.range.is_negative(w), w)
                .map(|range| Set::of_range(range, w)),
            Ctlz => {
                let (fewest, most) = counts()?;
                let low = if most == w.bits() { W::ZERO } else { W::sign(w) >> most };
                self.between(Order::new(false, w), low, W::low_bits(w.bits() - fewest))
            }
            _ => {
                let (fewest, most) = counts()?;
                let one = if fewest == most && most < w.bits() { W::ONE << most } else { W::ZERO };
                Some(Set::of_bits(KnownBits { zero: W::low_bits(fewest), one }, w))
            }
        }
    }

    fn overflow(&self) -> Option<Set<W>> {
        let (w, all, unsigned) = (self.w, W::mask(self.w), Order::new(false, self.w));
        let Some(overflows) = self.wanted.only_member().map(|bit| bit == W::ONE) else {
            return Some(self.own);
        };
        if self.code == Opcode::SMulOverflow {
            // The size of the minimum may or may not overflow, so it is on both sides.
            let (least, greatest) = self.other.range.magnitudes(w);
            let (low, high) = match overflows {
                true => (W::sign(w).checked_div(greatest)?, all),
                false => (W::ZERO, W::sign(w).checked_div(least).unwrap_or(all)),
            };
            return Range::of_magnitudes(low, high, self.own.range.is_negative(w), w)
                .map(|range| Set::of_range(range, w));
        }
        let room = |other: W| {
            if self.code == Opcode::UAddOverflow {
                all ^ other
            } else {
                all.checked_div(other).unwrap_or(all)
            }
        };
        let (least, greatest) = self.other.range.unsigned(w);
        match overflows {
            true => self.between(
                unsigned,
                (room(greatest) != all).then(|| room(greatest).plus(&W::ONE, w))?,
                all,
            ),
            false => self.between(unsigned, W::ZERO, room(least)),
        }
    }

    /// Tries every count. Where the width is a power of two, they are the count's low bits.
    fn funnel_count(&self, high: KnownBits<W>, low: KnownBits<W>) -> Option<KnownBits<W>> {
        let (w, wanted) = (self.w, self.wanted.bits);
        if wanted == KnownBits::UNKNOWN || high.known() | low.known() == W::ZERO {
            return Some(KnownBits::UNKNOWN);
        }
        let telling =
            if w.bits().is_power_of_two() { W::of(u64::from(w.bits() - 1)) } else { W::ZERO };
        let counts =
            (0..w.bits()).map(|count| (count, KnownBits::under(telling, W::of(count.into()))));
        let fits = |&(count, bits): &(u32, KnownBits<W>)| {
            bits.meet(self.own.bits).is_some()
                && high.funnel(low, self.code, count, w).meet(wanted).is_some()
        };
        counts.filter(fits).map(|(_, bits)| bits).reduce(KnownBits::join)
    }

    fn funnel_half(&self, count: Set<W>) -> KnownBits<W> {
        let Some(count) = count.bits.funnel_count(self.w) else { return KnownBits::UNKNOWN };
        let bits = self.w.bits();
        let left = if self.code == Opcode::FShl { count } else { bits - count };
        match self.is_first {
            true if left < bits => self.wanted.bits.map(|known| known >> left),
            false if left > 0 => {
                self.wanted.bits.map(|known| known.shift_left(&W::of((bits - left).into()), self.w))
            }
            _ => KnownBits::UNKNOWN,
        }
    }
}
