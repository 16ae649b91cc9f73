//! Wide integers for the search, which is too much code to compile with their arithmetic inlined.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Not, Shl, Shr};

use super::Word;
use crate::ir::Bits;

/// [`Bits`], with every operation a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wide(Bits);

macro_rules! operators {
    ($($trait:ident $method:ident($other:ident: $type:ty) $operand:expr;)*) => {$(
        impl $trait<$type> for Wide {
            type Output = Wide;

            #[inline(never)]
            fn $method(self, $other: $type) -> Wide {
                Wide(self.0.$method($operand))
            }
        }
    )*};
}

operators! {
    BitAnd bitand(other: Wide) other.0;
    BitOr bitor(other: Wide) other.0;
    BitXor bitxor(other: Wide) other.0;
    Shl shl(count: u32) count;
    Shr shr(count: u32) count;
}

impl Not for Wide {
    type Output = Wide;

    fn not(self) -> Wide {
        self ^ Wide::MAX
    }
}

impl BitAndAssign for Wide {
    fn bitand_assign(&mut self, other: Wide) {
        *self = *self & other;
    }
}

impl BitOrAssign for Wide {
    fn bitor_assign(&mut self, other: Wide) {
        *self = *self | other;
    }
}

impl Ord for Wide {
    #[inline(never)]
    fn cmp(&self, other: &Wide) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Wide) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

macro_rules! methods {
    ($($name:ident($($other:ident)?) -> $result:ty = $wrap:expr;)*) => {$(
        #[inline(never)]
        fn $name(self $(, $other: Wide)?) -> $result {
            $wrap(Word::$name(self.0 $(, $other.0)?))
        }
    )*};
}

impl Word for Wide {
    const BITS: u32 = <Bits as Word>::BITS;
    const ZERO: Wide = Wide(Bits::ZERO);
    const ONE: Wide = Wide(Bits::ONE);
    const MAX: Wide = Wide(Bits::MAX);

    methods! {
        to_bits() -> Bits = Bits::from;
        wrapping_add(other) -> Wide = Wide;
        wrapping_sub(other) -> Wide = Wide;
        overflowing_mul(other) -> (Wide, bool) = |(product, overflowed)| (Wide(product), overflowed);
        checked_div(other) -> Option<Wide> = |quotient| Option::map(quotient, Wide);
        checked_rem(other) -> Option<Wide> = |remainder| Option::map(remainder, Wide);
        count_ones() -> u32 = u32::from;
        leading_zeros() -> u32 = u32::from;
        trailing_zeros() -> u32 = u32::from;
        reverse_bits() -> Wide = Wide;
        swap_bytes() -> Wide = Wide;
    }

    fn of(value: u64) -> Wide {
        Wide(Bits::of(value))
    }

    fn of_bits(value: &Bits) -> Wide {
        Wide(*value)
    }

    fn low_word(self) -> u64 {
        self.0.low_word()
    }

    fn random(rng: &mut fastrand::Rng) -> Wide {
        Wide(Word::random(rng))
    }
}
