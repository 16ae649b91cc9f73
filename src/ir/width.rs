//! Bit widths, and integers of any supported width.

use std::fmt;

/// An unsigned integer of any supported width. Bits above its [`Width`] are always zero.
pub type Bits = ruint::aliases::U512;

/// The width of an integer, from 1 to [`Width::MAX`] bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Width(u16);

impl Width {
    pub const BOOL: Width = Width(1);
    pub const MAX: Width = Width(Bits::BITS as u16);

    pub const fn new(bits: u32) -> Option<Width> {
        if bits >= 1 && bits <= Self::MAX.bits() { Some(Width(bits as u16)) } else { None }
    }

    /// A width that the caller knows to be supported.
    pub const fn of(bits: u32) -> Width {
        Self::new(bits).expect("a supported width")
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0 as u32
    }

    /// Whether a value fits a machine word, and so takes the fast paths.
    pub const fn is_narrow(self) -> bool {
        self.bits() <= u64::BITS
    }

    /// The value with every bit set.
    pub fn mask(self) -> Bits {
        if self.is_narrow() {
            Bits::from(u64::MAX >> (u64::BITS - self.bits()))
        } else {
            Bits::MAX >> (Self::MAX.bits() - self.bits())
        }
    }

    /// The value with only the sign bit set.
    pub fn sign_bit(self) -> Bits {
        Bits::ONE << (self.bits() - 1)
    }

    /// `value` in decimal, read as two's complement.
    pub fn signed_decimal(self, value: Bits) -> String {
        if value.bit(self.bits() as usize - 1) {
            format!("-{}", value.wrapping_neg() & self.mask())
        } else {
            value.to_string()
        }
    }
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "i{}", self.0)
    }
}
