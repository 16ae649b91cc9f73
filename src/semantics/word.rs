//! Concrete integers: a machine word for widths up to 64, and [`Bits`] for the rest.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Not, Shl, Shr};

use super::bitvec::BitVec;
use crate::ir::{Bits, Width};

/// Storage for an integer of any width up to `BITS`. The bits above the width are zero.
pub trait Word:
    Copy
    + Ord
    + Hash
    + Debug
    + Send
    + Sync
    + 'static
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + BitAndAssign
    + BitOrAssign
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const BITS: u32;
    const ZERO: Self;
    const ONE: Self;
    const MAX: Self;

    fn of(value: u64) -> Self;
    fn of_bits(value: &Bits) -> Self;
    fn to_bits(self) -> Bits;
    /// The low 64 bits.
    fn low_word(self) -> u64;
    fn random(rng: &mut fastrand::Rng) -> Self;

    fn wrapping_add(self, other: Self) -> Self;
    fn wrapping_sub(self, other: Self) -> Self;
    fn overflowing_mul(self, other: Self) -> (Self, bool);
    fn checked_div(self, other: Self) -> Option<Self>;
    fn checked_rem(self, other: Self) -> Option<Self>;
    fn count_ones(self) -> u32;
    fn leading_zeros(self) -> u32;
    fn trailing_zeros(self) -> u32;
    fn reverse_bits(self) -> Self;
    fn swap_bytes(self) -> Self;

    #[inline(always)]
    fn mask(w: Width) -> Self {
        Self::MAX >> (Self::BITS - w.bits())
    }

    #[inline(always)]
    fn sign(w: Width) -> Self {
        Self::ONE << (w.bits() - 1)
    }

    /// The lowest `count` bits, for any count.
    #[inline(always)]
    fn low_bits(count: u32) -> Self {
        if count >= Self::BITS { Self::MAX } else { !(Self::MAX << count) }
    }

    /// The number of bits up to and including the highest one that is set.
    #[inline(always)]
    fn length(self) -> u32 {
        Self::BITS - self.leading_zeros()
    }

    #[inline(always)]
    fn negative(self, w: Width) -> Self {
        Self::ZERO.wrapping_sub(self) & Self::mask(w)
    }

    /// The absolute value, as an unsigned number.
    #[inline(always)]
    fn magnitude(self, w: Width) -> Self {
        if self.has_sign(w) { self.negative(w) } else { self }
    }
}

macro_rules! forward {
    ($type:ty: $($name:ident($($argument:ident),*) -> $result:ty;)*) => {
        $(#[inline]
        fn $name(self, $($argument: Self),*) -> $result {
            <$type>::$name(self, $($argument),*)
        })*
    };
    ($type:ty) => {
        forward! { $type:
            wrapping_add(other) -> Self;
            wrapping_sub(other) -> Self;
            overflowing_mul(other) -> (Self, bool);
            checked_div(other) -> Option<Self>;
            checked_rem(other) -> Option<Self>;
            reverse_bits() -> Self;
        }
    };
}

impl Word for u64 {
    const BITS: u32 = u64::BITS;
    const ZERO: u64 = 0;
    const ONE: u64 = 1;
    const MAX: u64 = u64::MAX;

    forward!(u64);
    forward! { u64:
        count_ones() -> u32;
        leading_zeros() -> u32;
        trailing_zeros() -> u32;
        swap_bytes() -> Self;
    }

    #[inline(always)]
    fn of(value: u64) -> u64 {
        value
    }

    #[inline(always)]
    fn of_bits(value: &Bits) -> u64 {
        value.as_limbs()[0]
    }

    fn to_bits(self) -> Bits {
        Bits::from(self)
    }

    #[inline(always)]
    fn low_word(self) -> u64 {
        self
    }

    #[inline(always)]
    fn random(rng: &mut fastrand::Rng) -> u64 {
        rng.u64(..)
    }
}

impl Word for Bits {
    const BITS: u32 = Width::MAX.bits();
    const ZERO: Bits = Bits::ZERO;
    const ONE: Bits = Bits::ONE;
    const MAX: Bits = Bits::MAX;

    forward!(Bits);

    fn of(value: u64) -> Bits {
        Bits::from(value)
    }

    fn of_bits(value: &Bits) -> Bits {
        *value
    }

    fn to_bits(self) -> Bits {
        self
    }

    fn low_word(self) -> u64 {
        self.as_limbs()[0]
    }

    fn random(rng: &mut fastrand::Rng) -> Bits {
        Bits::from_limbs(std::array::from_fn(|_| rng.u64(..)))
    }

    fn count_ones(self) -> u32 {
        Bits::count_ones(&self) as u32
    }

    fn leading_zeros(self) -> u32 {
        Bits::leading_zeros(&self) as u32
    }

    fn trailing_zeros(self) -> u32 {
        Bits::trailing_zeros(&self) as u32
    }

    fn swap_bytes(self) -> Bits {
        Bits::from_le_bytes(self.to_be_bytes::<{ Bits::BYTES }>())
    }
}

/// A shift count that cannot overflow. Counts of `w` or more make poison, so any will do.
#[inline(always)]
fn count<W: Word>(count: W) -> u32 {
    (count.low_word() & u64::from(W::BITS - 1)) as u32
}

#[inline(always)]
fn with_sign<W: Word>(magnitude: W, is_negative: bool, w: Width) -> W {
    if is_negative { magnitude.negative(w) } else { magnitude }
}

impl<W: Word> BitVec for W {
    type Bool = bool;

    #[inline(always)]
    fn from_bits(_: Width, value: &Bits) -> W {
        W::of_bits(value)
    }

    #[inline(always)]
    fn number(w: Width, value: u64) -> W {
        W::of(value) & W::mask(w)
    }

    #[inline(always)]
    fn all_ones(w: Width) -> W {
        W::mask(w)
    }

    #[inline(always)]
    fn signed_min(w: Width) -> W {
        W::sign(w)
    }

    #[inline(always)]
    fn ite(condition: &bool, then: &W, otherwise: &W) -> W {
        std::hint::select_unpredictable(*condition, *then, *otherwise)
    }

    #[inline(always)]
    fn equals(&self, other: &W) -> bool {
        self == other
    }

    #[inline(always)]
    fn ult(&self, other: &W) -> bool {
        self < other
    }

    #[inline(always)]
    fn slt(&self, other: &W, w: Width) -> bool {
        (*self ^ W::sign(w)) < (*other ^ W::sign(w))
    }

    #[inline(always)]
    fn and(&self, other: &W) -> W {
        *self & *other
    }

    #[inline(always)]
    fn or(&self, other: &W) -> W {
        *self | *other
    }

    #[inline(always)]
    fn xor(&self, other: &W) -> W {
        *self ^ *other
    }

    #[inline(always)]
    fn plus(&self, other: &W, w: Width) -> W {
        self.wrapping_add(*other) & W::mask(w)
    }

    #[inline(always)]
    fn minus(&self, other: &W, w: Width) -> W {
        self.wrapping_sub(*other) & W::mask(w)
    }

    #[inline(always)]
    fn times(&self, other: &W, w: Width) -> W {
        self.overflowing_mul(*other).0 & W::mask(w)
    }

    #[inline(always)]
    fn udiv(&self, other: &W) -> W {
        self.checked_div(*other).unwrap_or(W::ZERO)
    }

    #[inline(always)]
    fn urem(&self, other: &W) -> W {
        self.checked_rem(*other).unwrap_or(W::ZERO)
    }

    #[inline(always)]
    fn sdiv(&self, other: &W, w: Width) -> W {
        with_sign(self.magnitude(w).udiv(&other.magnitude(w)), (*self ^ *other).has_sign(w), w)
    }

    #[inline(always)]
    fn srem(&self, other: &W, w: Width) -> W {
        with_sign(self.magnitude(w).urem(&other.magnitude(w)), self.has_sign(w), w)
    }

    #[inline(always)]
    fn umul_overflows(&self, other: &W, w: Width) -> bool {
        product_exceeds(*self, *other, W::mask(w), w)
    }

    #[inline(always)]
    fn smul_overflows(&self, other: &W, w: Width) -> bool {
        let limit = W::sign(w).wrapping_sub(W::of(u64::from(!(*self ^ *other).has_sign(w))));
        product_exceeds(self.magnitude(w), other.magnitude(w), limit, w)
    }

    #[inline(always)]
    fn shift_left(&self, by: &W, w: Width) -> W {
        (*self << count(*by)) & W::mask(w)
    }

    #[inline(always)]
    fn lshr(&self, by: &W, _: Width) -> W {
        *self >> count(*by)
    }

    #[inline(always)]
    fn ashr(&self, by: &W, w: Width) -> W {
        let sign = W::sign(w);
        ((*self ^ sign) >> count(*by)).minus(&(sign >> count(*by)), w)
    }

    #[inline(always)]
    fn zext(&self, _: Width, _: Width) -> W {
        *self
    }

    #[inline(always)]
    fn sext(&self, from: Width, to: Width) -> W {
        (*self ^ W::sign(from)).minus(&W::sign(from), to)
    }

    #[inline(always)]
    fn trunc(&self, to: Width) -> W {
        *self & W::mask(to)
    }

    #[inline(always)]
    fn ctpop(&self, _: Width) -> W {
        W::of(self.count_ones().into())
    }

    #[inline(always)]
    fn ctlz(&self, w: Width) -> W {
        W::of((w.bits() - self.length()).into())
    }

    #[inline(always)]
    fn cttz(&self, w: Width) -> W {
        (!*self & self.minus(&W::ONE, w)).ctpop(w)
    }

    #[inline(always)]
    fn bswap(&self, w: Width) -> W {
        self.swap_bytes() >> (W::BITS - w.bits())
    }

    #[inline(always)]
    fn bitreverse(&self, w: Width) -> W {
        self.reverse_bits() >> (W::BITS - w.bits())
    }
}

#[inline(always)]
fn product_exceeds<W: Word>(a: W, b: W, limit: W, w: Width) -> bool {
    // Half-width products cannot overflow the word, and without that test they vectorize.
    if w.bits() <= W::BITS / 2 {
        return a.overflowing_mul(b).0 > limit;
    }
    let (product, overflowed) = a.overflowing_mul(b);
    overflowed | (product > limit)
}
