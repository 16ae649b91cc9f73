//! The primitives in which meanings are written: those of SMT-LIB's bit-vectors, and a few more.

use crate::ir::{Bits, Width};

/// Truth values: one, one for each lane of a batch, or a formula.
pub trait Logic: Clone {
    fn truth(value: bool) -> Self;
    fn both(&self, other: &Self) -> Self;
    fn either(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;

    #[inline(always)]
    fn unless(&self, other: &Self) -> Self {
        self.both(&other.negated())
    }

    #[inline(always)]
    fn implies(&self, other: &Self) -> Self {
        self.negated().either(other)
    }

    /// `then` where this holds, and `otherwise` elsewhere.
    #[inline(always)]
    fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        self.both(then).either(&otherwise.unless(self))
    }
}

macro_rules! bitwise_logic {
    ($type:ty, $truth:expr) => {
        impl Logic for $type {
            #[inline(always)]
            fn truth(value: bool) -> Self {
                $truth(value)
            }

            #[inline(always)]
            fn both(&self, other: &Self) -> Self {
                self & other
            }

            #[inline(always)]
            fn either(&self, other: &Self) -> Self {
                self | other
            }

            #[inline(always)]
            fn negated(&self) -> Self {
                !self
            }
        }
    };
}

bitwise_logic!(bool, std::convert::identity);
bitwise_logic!(u64, |value| u64::from(value).wrapping_neg());

/// An integer with no poison. Arithmetic wraps at the width `w`. A shift by `w` or more and a
/// division by zero give some value, on which no meaning depends.
pub trait BitVec: Clone {
    type Bool: Logic;

    fn from_bits(w: Width, value: &Bits) -> Self;
    /// `value`, cut to the width.
    fn number(w: Width, value: u64) -> Self;
    fn all_ones(w: Width) -> Self;
    fn signed_min(w: Width) -> Self;
    fn ite(condition: &Self::Bool, then: &Self, otherwise: &Self) -> Self;

    fn equals(&self, other: &Self) -> Self::Bool;
    fn ult(&self, other: &Self) -> Self::Bool;
    fn slt(&self, other: &Self, w: Width) -> Self::Bool;

    fn and(&self, other: &Self) -> Self;
    fn or(&self, other: &Self) -> Self;
    fn xor(&self, other: &Self) -> Self;
    fn plus(&self, other: &Self, w: Width) -> Self;
    fn minus(&self, other: &Self, w: Width) -> Self;
    fn times(&self, other: &Self, w: Width) -> Self;
    fn udiv(&self, other: &Self) -> Self;
    fn urem(&self, other: &Self) -> Self;
    fn sdiv(&self, other: &Self, w: Width) -> Self;
    fn srem(&self, other: &Self, w: Width) -> Self;
    fn umul_overflows(&self, other: &Self, w: Width) -> Self::Bool;
    fn smul_overflows(&self, other: &Self, w: Width) -> Self::Bool;

    fn shift_left(&self, count: &Self, w: Width) -> Self;
    fn lshr(&self, count: &Self, w: Width) -> Self;
    fn ashr(&self, count: &Self, w: Width) -> Self;

    fn zext(&self, from: Width, to: Width) -> Self;
    fn sext(&self, from: Width, to: Width) -> Self;
    fn trunc(&self, to: Width) -> Self;

    fn ctpop(&self, w: Width) -> Self;
    /// The width, for zero.
    fn ctlz(&self, w: Width) -> Self;
    /// The width, for zero.
    fn cttz(&self, w: Width) -> Self;
    fn bswap(&self, w: Width) -> Self;
    fn bitreverse(&self, w: Width) -> Self;

    #[inline(always)]
    fn is_number(&self, w: Width, value: u64) -> Self::Bool {
        self.equals(&Self::number(w, value))
    }

    #[inline(always)]
    fn has_sign(&self, w: Width) -> Self::Bool {
        self.slt(&Self::number(w, 0), w)
    }

    /// 1 or 0.
    #[inline(always)]
    fn from_truth(w: Width, condition: &Self::Bool) -> Self {
        Self::ite(condition, &Self::number(w, 1), &Self::number(w, 0))
    }
}
