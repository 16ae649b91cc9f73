//! Answers a precondition's questions from known bits and from the shape of the code.
//! An answer may say less than the truth, never more.

use super::{Code, Known};
use crate::ir::{Bits, Flags, Opcode, Predicate, Width};
use crate::rules::syntax::Function;
use crate::semantics::{Widths, compute};

/// How far the search for a power of two looks; LLVM's analyses stop at the same depth.
const MAX_DEPTH: u32 = 6;

/// An argument of a question.
#[derive(Clone, Copy)]
pub enum Subject<V> {
    Value(V),
    /// Bits, and their width.
    Constant(Bits, u32),
}

impl Known {
    pub fn of_constant(bits: Bits, width: Width) -> Known {
        Known { zero: !bits & width.mask(), one: bits, ..Known::default() }
    }
}

pub fn answer<C: Code>(
    code: &C,
    function: Function,
    subjects: &[Subject<C::Value>],
) -> Option<Bits> {
    let (value, width) = match subjects[0] {
        Subject::Value(value) => (Some(value), Width::of(code.width(value)?)),
        Subject::Constant(_, width) => (None, Width::of(width)),
    };
    let known = |position: usize| match subjects[position] {
        Subject::Value(value) => code.known(value),
        Subject::Constant(bits, _) => Known::of_constant(bits, width),
    };
    Some(Bits::from(match function {
        Function::KnownOnes => return Some(known(0).one),
        Function::KnownZeros => return Some(known(0).zero),
        Function::SignBits => return Some(Bits::from(known(0).sign_bits.clamp(1, width.bits()))),
        _ if let Some(order) = function.bound() => {
            let [low, high] = bounds(known(0), width, !order.is_unsigned());
            return Some(if order.has(Predicate::LESS) { high } else { low });
        }
        Function::IsNonZero => known(0).non_zero || !bounds(known(0), width, false)[0].is_zero(),
        Function::MaskedValueIsZero => (known(1).one & !known(0).zero).is_zero(),
        Function::IsPowerOf2 => is_power_of_two(code, value?, false, MAX_DEPTH),
        Function::IsPowerOf2OrZero => is_power_of_two(code, value?, true, MAX_DEPTH),
        _ if let Some(overflow) = function.overflow() => {
            never_overflows(overflow, width, known(0), known(1))
        }
        Function::IsConstant => code.constant(value?).is_some(),
        Function::HasOneUse => {
            value.is_some_and(|value| code.constant(value).is_none() && code.has_one_use(value))
        }
        _ => code.operation(value?)?.0.flags.contains(function.tested_flag()?),
    }))
}

/// The least and the greatest value.
fn bounds(known: Known, width: Width, signed: bool) -> [Bits; 2] {
    let bias = if signed { width.sign_bit() } else { Bits::ZERO };
    let unknown = !(known.zero | known.one) & width.mask();
    // With the sign bit flipped, the signed order is the unsigned one.
    let (mut low, mut high) = ((known.one ^ bias) & !unknown, (known.one ^ bias) | unknown);
    if signed {
        let reach = width.sign_bit() >> (known.sign_bits.clamp(1, width.bits()) - 1);
        (low, high) = (low.max(bias - reach), high.min(bias + reach - Bits::ONE));
    }
    if let Some((first, end)) = known.range {
        let (first, last) = (first ^ bias, (end.wrapping_sub(Bits::ONE) & width.mask()) ^ bias);
        if first <= last && first <= high && low <= last {
            (low, high) = (low.max(first), high.min(last));
        }
    }
    [low ^ bias, high ^ bias]
}

/// Sums, differences and products of two intervals take their extremes at the corners.
fn never_overflows(overflow: Opcode, width: Width, a: Known, b: Known) -> bool {
    let signed =
        matches!(overflow, Opcode::SAddOverflow | Opcode::SSubOverflow | Opcode::SMulOverflow);
    let widths = Widths { operand: width, result: Width::BOOL };
    let fits = |x: &Bits, y: &Bits| compute(overflow.into(), widths, [x, y, y]).0.is_zero();
    bounds(a, width, signed).iter().all(|x| bounds(b, width, signed).iter().all(|y| fits(x, y)))
}

fn is_power_of_two<C: Code>(code: &C, value: C::Value, or_zero: bool, depth: u32) -> bool {
    let (Some(width), known) = (code.width(value).map(Width::of), code.known(value)) else {
        return false;
    };
    if (!known.zero & width.mask()).count_ones() <= 1 && (or_zero || !known.one.is_zero()) {
        return true;
    }
    let Some((op, operands)) = code.operation(value).filter(|_| depth > 0) else { return false };
    let is_power = |position: usize| is_power_of_two(code, operands[position], or_zero, depth - 1);
    let keeps_its_bit = |flag, end: Bits| {
        or_zero || op.flags.contains(flag) || code.constant(operands[0]) == Some(end)
    };
    match op.code {
        Opcode::ZExt => is_power(0),
        Opcode::Shl => keeps_its_bit(Flags::NUW, Bits::ONE) && is_power(0),
        Opcode::LShr => keeps_its_bit(Flags::EXACT, width.sign_bit()) && is_power(0),
        Opcode::Select => is_power(1) && is_power(2),
        Opcode::And => or_zero && (is_power(0) || is_power(1)),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_that_fits_the_known_bits_overflows_if_we_say_so() {
        let width = Width::of(3);
        let widths = Widths { operand: width, result: Width::BOOL };
        let mut facts = Vec::new();
        for (zero, one, sign_bits) in (0..192u64).map(|n| (n & 7, n >> 3 & 7, (n >> 6) as u32 + 1))
        {
            let top = |x: u64| x >> (3 - sign_bits);
            let fits = |x: &u64| x & zero == 0 && x & one == one && [0, top(7)].contains(&top(*x));
            let known = Known {
                zero: Bits::from(zero),
                one: Bits::from(one),
                sign_bits,
                ..Known::default()
            };
            facts.push((known, (0..8).filter(fits).collect::<Vec<u64>>()));
        }
        facts.retain(|fact| !fact.1.is_empty());
        for &overflow in Opcode::ALL.iter().filter(|code| code.wrapping_twin().is_some()) {
            let pairs = facts.iter().flat_map(|a| facts.iter().map(move |b| (a, b)));
            let promised: Vec<_> =
                pairs.filter(|(a, b)| never_overflows(overflow, width, a.0, b.0)).collect();
            assert!(promised.len() > facts.len());
            for (a, b) in promised {
                let fits = |x, y| compute(overflow.into(), widths, [x, y, y]).0 == 0;
                assert!(
                    a.1.iter().all(|x| b.1.iter().all(|y| fits(x, y))),
                    "{overflow:?} {a:?} {b:?}"
                );
            }
        }
    }
}
