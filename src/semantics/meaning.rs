//! The meaning of each operation, as the LLVM 22 LangRef gives it.

use super::bitvec::{BitVec, Logic};
use crate::ir::{Flags, Op, Opcode, Width};

/// Bits, and whether they are poison.
#[derive(Clone, Debug)]
pub struct Value<V: BitVec> {
    pub bits: V,
    pub poison: V::Bool,
}

impl<V: BitVec<Bool = bool> + Copy> Copy for Value<V> {}

impl<V: BitVec> Value<V> {
    #[inline(always)]
    pub fn defined(bits: V) -> Self {
        Value { bits, poison: Logic::truth(false) }
    }
}

/// The widths of an instruction. For `select`, `operand` is that of the arms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Widths {
    pub operand: Width,
    pub result: Width,
}

/// The value of an instruction, and whether running it is UB.
///
/// Of a `freeze` of poison it gives the operand's bits: the caller puts its choice there.
pub fn meaning<V: BitVec>(op: Op, widths: Widths, operands: &[&Value<V>]) -> (Value<V>, V::Bool) {
    let operand = |index: usize| operands[index.min(operands.len() - 1)];
    let (a, b, c) = (operand(0), operand(1), operand(2));
    let (bits, created) = compute(op, widths, [&a.bits, &b.bits, &c.bits]);
    let picks_first = || a.bits.is_number(Width::BOOL, 1);
    let inherited = inherited_poison(op.code, picks_first, [&a.poison, &b.poison, &c.poison]);
    let ub = is_ub(op.code, widths.operand, a, b);
    (Value { bits, poison: created.either(&inherited).either(&ub) }, ub)
}

/// The poison that an instruction takes from its operands.
#[inline(always)]
pub(super) fn inherited_poison<B: Logic>(
    code: Opcode,
    picks_first: impl FnOnce() -> B,
    [a, b, c]: [&B; 3],
) -> B {
    match (code, code.arity()) {
        (Opcode::Freeze, _) => B::truth(false),
        (Opcode::Select, _) => a.either(&picks_first().choose(b, c)),
        (_, 1) => a.clone(),
        (_, 2) => a.either(b),
        _ => a.either(b).either(c),
    }
}

#[inline(always)]
pub(super) fn is_ub<V: BitVec>(
    code: Opcode,
    w: Width,
    dividend: &Value<V>,
    divisor: &Value<V>,
) -> V::Bool {
    let by_zero = || divisor.poison.either(&divisor.bits.is_number(w, 0));
    match code {
        Opcode::UDiv | Opcode::URem => by_zero(),
        Opcode::SDiv | Opcode::SRem => {
            let of_minimum = dividend.poison.either(&dividend.bits.equals(&V::signed_min(w)));
            by_zero().either(&of_minimum.both(&divisor.bits.equals(&V::all_ones(w))))
        }
        _ => Logic::truth(false),
    }
}

/// The bits of an instruction on operands that are not poison, and whether it makes poison.
/// Operands beyond its arity are ignored.
#[inline(never)]
pub fn compute<V: BitVec>(op: Op, widths: Widths, operands: [&V; 3]) -> (V, V::Bool) {
    compute_inline(op, widths, operands)
}

/// [`compute`] for a loop in which the operation is a constant. Elsewhere it is only bloat.
#[inline(always)]
pub fn compute_inline<V: BitVec>(op: Op, widths: Widths, [a, b, c]: [&V; 3]) -> (V, V::Bool) {
    let bits = bits(op.code, widths, a, b, c);
    let w = widths.operand;
    let mut poison = match op.code.is_shift() {
        true => V::number(w, u64::from(w.bits() - 1)).ult(b),
        false => Logic::truth(false),
    };
    if !op.flags.is_empty() {
        poison = poison.either(&breaks_flags(op, widths, a, b, &bits));
    }
    (bits, poison)
}

#[inline(always)]
fn bits<V: BitVec>(code: Opcode, widths: Widths, a: &V, b: &V, c: &V) -> V {
    use Opcode::*;
    let Widths { operand: w, result } = widths;
    let truth = |condition: V::Bool| V::from_truth(result, &condition);
    let three_way =
        |less: V::Bool| V::ite(&less, &V::all_ones(result), &truth(a.equals(b).negated()));
    // A signed result that overflows has the sign of its first operand.
    let signed_limit = || V::signed_min(w).minus(&V::from_truth(w, &a.has_sign(w).negated()), w);
    match code {
        Add => a.plus(b, w),
        Sub => a.minus(b, w),
        Mul => a.times(b, w),
        And => a.and(b),
        Or => a.or(b),
        Xor => a.xor(b),
        Shl => a.shift_left(b, w),
        LShr => a.lshr(b, w),
        AShr => a.ashr(b, w),
        UDiv => a.udiv(b),
        SDiv => a.sdiv(b, w),
        URem => a.urem(b),
        SRem => a.srem(b, w),
        ZExt => a.zext(w, result),
        SExt => a.sext(w, result),
        Trunc => a.trunc(result),
        Eq => truth(a.equals(b)),
        Ne => truth(a.equals(b).negated()),
        Ult => truth(a.ult(b)),
        Slt => truth(a.slt(b, w)),
        Ule => truth(b.ult(a).negated()),
        Sle => truth(b.slt(a, w).negated()),
        Select => V::ite(&a.is_number(Width::BOOL, 1), b, c),
        UMin => V::ite(&a.ult(b), a, b),
        UMax => V::ite(&a.ult(b), b, a),
        SMin => V::ite(&a.slt(b, w), a, b),
        SMax => V::ite(&a.slt(b, w), b, a),
        Abs => V::ite(&a.has_sign(w), &V::number(w, 0).minus(a, w), a),
        CtPop => a.ctpop(w),
        Ctlz => a.ctlz(w),
        Cttz => a.cttz(w),
        BSwap => a.bswap(w),
        BitReverse => a.bitreverse(w),
        FShl | FShr => funnel_shift(code, w, a, b, c),
        UAddSat => V::ite(&wraps_unsigned(Add, w, a, b), &V::all_ones(w), &a.plus(b, w)),
        USubSat => V::ite(&wraps_unsigned(Sub, w, a, b), &V::number(w, 0), &a.minus(b, w)),
        UShlSat => V::ite(&wraps_unsigned(Shl, w, a, b), &V::all_ones(w), &a.shift_left(b, w)),
        SAddSat => V::ite(&wraps_signed(Add, w, a, b), &signed_limit(), &a.plus(b, w)),
        SSubSat => V::ite(&wraps_signed(Sub, w, a, b), &signed_limit(), &a.minus(b, w)),
        SShlSat => V::ite(&wraps_signed(Shl, w, a, b), &signed_limit(), &a.shift_left(b, w)),
        UCmp => three_way(a.ult(b)),
        SCmp => three_way(a.slt(b, w)),
        UAddOverflow => truth(wraps_unsigned(Add, w, a, b)),
        USubOverflow => truth(wraps_unsigned(Sub, w, a, b)),
        UMulOverflow => truth(wraps_unsigned(Mul, w, a, b)),
        SAddOverflow => truth(wraps_signed(Add, w, a, b)),
        SSubOverflow => truth(wraps_signed(Sub, w, a, b)),
        SMulOverflow => truth(wraps_signed(Mul, w, a, b)),
        Freeze => a.clone(),
        ClMul => {
            (0..w.bits()).map(|at| V::number(w, at.into())).fold(V::number(w, 0), |sum, at| {
                let is_clear = b.lshr(&at, w).and(&V::number(w, 1)).is_number(w, 0);
                V::ite(&is_clear, &sum, &sum.xor(&a.shift_left(&at, w)))
            })
        }
    }
}

#[inline(always)]
fn funnel_shift<V: BitVec>(code: Opcode, w: Width, high: &V, low: &V, count: &V) -> V {
    let (width, last) = (V::number(w, w.bits().into()), V::number(w, u64::from(w.bits() - 1)));
    let count = if w.bits().is_power_of_two() { count.and(&last) } else { count.urem(&width) };
    let rest = width.minus(&count, w);
    let (unshifted, left, right) = match code {
        Opcode::FShl => (high, &count, &rest),
        _ => (low, &rest, &count),
    };
    V::ite(&count.is_number(w, 0), unshifted, &high.shift_left(left, w).or(&low.lshr(right, w)))
}

/// Whether `add`, `sub`, `mul` or `shl` wraps, with its operands read as unsigned.
#[inline(always)]
fn wraps_unsigned<V: BitVec>(code: Opcode, w: Width, a: &V, b: &V) -> V::Bool {
    match code {
        Opcode::Add => a.plus(b, w).ult(a),
        Opcode::Sub => a.ult(b),
        Opcode::Mul => a.umul_overflows(b, w),
        _ => a.shift_left(b, w).lshr(b, w).equals(a).negated(),
    }
}

/// Whether `add`, `sub`, `mul` or `shl` wraps, with its operands read as signed.
#[inline(always)]
fn wraps_signed<V: BitVec>(code: Opcode, w: Width, a: &V, b: &V) -> V::Bool {
    match code {
        Opcode::Add => a.plus(b, w).xor(a).and(&a.plus(b, w).xor(b)).has_sign(w),
        Opcode::Sub => a.minus(b, w).xor(a).and(&a.xor(b)).has_sign(w),
        Opcode::Mul => a.smul_overflows(b, w),
        _ => a.shift_left(b, w).ashr(b, w).equals(a).negated(),
    }
}

#[inline(always)]
fn breaks_flags<V: BitVec>(op: Op, widths: Widths, a: &V, b: &V, result: &V) -> V::Bool {
    use Opcode::*;
    let Widths { operand: w, result: to } = widths;
    let differs = |from: V| from.equals(a).negated();
    let (nsw, nuw) = (op.flags.contains(Flags::NSW), op.flags.contains(Flags::NUW));
    let no = || V::Bool::truth(false);
    match op.code {
        Add | Sub | Mul | Shl => {
            let signed = if nsw { wraps_signed(op.code, w, a, b) } else { no() };
            signed.either(&if nuw { wraps_unsigned(op.code, w, a, b) } else { no() })
        }
        Trunc => {
            let signed = if nsw { differs(result.sext(to, w)) } else { no() };
            signed.either(&if nuw { differs(result.zext(to, w)) } else { no() })
        }
        LShr | AShr => differs(result.shift_left(b, w)),
        UDiv => a.urem(b).is_number(w, 0).negated(),
        SDiv => a.srem(b, w).is_number(w, 0).negated(),
        Or => a.and(b).is_number(w, 0).negated(),
        ZExt => a.has_sign(w),
        Eq | Ne | Ult | Slt | Ule | Sle => a.xor(b).has_sign(w),
        Ctlz | Cttz => a.is_number(w, 0),
        Abs => a.equals(&V::signed_min(w)),
        _ => no(),
    }
}
