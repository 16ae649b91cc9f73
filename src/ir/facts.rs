//! What is known about an input of a spec.

use super::Bits;

/// Facts about an input. They hold unless the input is poison. The default knows nothing about
/// the bits, and says that the input is neither poison nor undef.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Facts {
    pub known_zero: Bits,
    pub known_one: Bits,
    /// `[low, high)`, wrapping round. The bounds differ: the range is neither empty nor full.
    pub range: Option<(Bits, Bits)>,
    /// How many top bits equal the sign bit, itself included. 0 and 1 say nothing.
    pub sign_bits: u32,
    pub non_zero: bool,
    /// Exactly one bit is set.
    pub power_of_two: bool,
    pub maybe_poison: bool,
    /// Each use may see another value.
    pub maybe_undef: bool,
}

impl Facts {
    /// Whether any bit pattern is ruled out.
    pub fn constrains_bits(&self) -> bool {
        self.non_zero
            || self.power_of_two
            || self.sign_bits > 1
            || self.range.is_some()
            || !(self.known_zero | self.known_one).is_zero()
    }
}
