//! What the operators and functions of constant expressions mean on integers.
//!
//! They follow LLVM's `APInt`: nothing is poison, and only a zero divisor is unsafe. Proofs build
//! them as gates, and inference runs them on words.

use super::{Function, Operator};
use crate::ir::{Flags, Op, Opcode, Width};
use crate::semantics::{BitVec, Logic, Widths, compute};

impl Operator {
    /// The result at the width `w`. An operator with one operand ignores `b`.
    #[inline(always)]
    pub fn apply<V: BitVec>(self, a: &V, b: &V, w: Width) -> V {
        let (zero, last) = (|| V::number(w, 0), || V::number(w, u64::from(w.bits() - 1)));
        let shifted = |by_count: V, by_too_much: V| V::ite(&last().ult(b), &by_too_much, &by_count);
        let by_minus_one = || b.equals(&V::all_ones(w));
        match self {
            Self::Or => a.or(b),
            Self::Xor => a.xor(b),
            Self::And => a.and(b),
            Self::Shl => shifted(a.shift_left(b, w), zero()),
            Self::LShr => shifted(a.lshr(b, w), zero()),
            Self::AShr => shifted(a.ashr(b, w), a.ashr(&last(), w)),
            Self::Add => a.plus(b, w),
            Self::Sub => a.minus(b, w),
            Self::Mul => a.times(b, w),
            Self::SDiv => V::ite(&by_minus_one(), &zero().minus(a, w), &a.sdiv(b, w)),
            Self::SRem => V::ite(&by_minus_one(), &zero(), &a.srem(b, w)),
            Self::UDiv => a.udiv(b),
            Self::URem => a.urem(b),
            Self::Neg => zero().minus(a, w),
            Self::Not => a.xor(&V::all_ones(w)),
        }
    }
}

impl Function {
    /// The result, of the width `to`, on known integers of the width `w`. A truth is 1 or 0.
    #[inline(always)]
    pub fn apply<V: BitVec>(self, a: &V, b: &V, w: Width, to: Width) -> V {
        use Function::*;
        let truth_width = crate::ir::Width::BOOL;
        let run = |op: Op, result, x: &V| compute(op, Widths { operand: w, result }, [x, b, b]);
        let core = |code: Opcode| run(code.into(), w, a).0;
        let resized = |x: V| match w.cmp(&to) {
            std::cmp::Ordering::Less => x.zext(w, to),
            std::cmp::Ordering::Equal => x,
            std::cmp::Ordering::Greater => x.trunc(to),
        };
        let (truth, one) = (|holds: V::Bool| V::from_truth(to, &holds), V::number(w, 1));
        let fits =
            |code: Opcode| truth(run(code.into(), truth_width, a).0.is_number(truth_width, 0));
        let at_most_one_bit = |x: &V| x.and(&x.minus(&one, w)).is_number(w, 0);
        let inverted = || a.xor(&V::all_ones(w));
        match self {
            Abs => core(Opcode::Abs),
            LeadingZeros => resized(a.ctlz(w)),
            TrailingZeros => resized(a.cttz(w)),
            Population => resized(a.ctpop(w)),
            Log2 => resized(V::number(w, u64::from(w.bits() - 1)).minus(&a.or(&one).ctlz(w), w)),
            SignBits => resized(V::ite(&a.has_sign(w), &inverted(), a).ctlz(w)),
            Max => core(Opcode::SMax),
            Min => core(Opcode::SMin),
            UMax => core(Opcode::UMax),
            UMin => core(Opcode::UMin),
            Trunc | ZExt | ZExtOrTrunc | KnownOnes => resized(a.clone()),
            UnsignedMin | UnsignedMax | SignedMin | SignedMax => a.clone(),
            IsNonZero => truth(a.is_number(w, 0).negated()),
            SExt => a.sext(w, to),
            KnownZeros => inverted(),
            IsShiftedMask => {
                let filled = a.or(&a.minus(&one, w));
                truth(at_most_one_bit(&filled.plus(&one, w)).unless(&a.is_number(w, 0)))
            }
            IsSignBit => truth(a.equals(&V::signed_min(w))),
            IsPowerOf2 => truth(at_most_one_bit(a).unless(&a.is_number(w, 0))),
            IsPowerOf2OrZero => truth(at_most_one_bit(a)),
            MaskedValueIsZero => truth(a.and(b).is_number(w, 0)),
            UnsignedShlFits => truth(run(Op::new(Opcode::Shl, Flags::NUW), w, a).1.negated()),
            _ => fits(self.overflow().expect("a function of integers")),
        }
    }

    /// The operation whose overflow this predicate denies.
    pub fn overflow(self) -> Option<Opcode> {
        Some(match self {
            Self::SignedAddFits => Opcode::SAddOverflow,
            Self::SignedSubFits => Opcode::SSubOverflow,
            Self::SignedMulFits => Opcode::SMulOverflow,
            Self::UnsignedAddFits => Opcode::UAddOverflow,
            Self::UnsignedSubFits => Opcode::USubOverflow,
            Self::UnsignedMulFits => Opcode::UMulOverflow,
            _ => return None,
        })
    }
}
