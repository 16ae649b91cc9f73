//! What the facts about an input allow.

use super::bitvec::{BitVec, Logic};
use crate::ir::{Bits, Facts, Width};

/// An input's facts, with their constants converted once. A fact that is missing is one that
/// every value has, which spares a batch the branches.
#[derive(Clone, Copy, Debug)]
pub struct InputFacts<V> {
    width: Width,
    /// The bits that are known, and their values.
    known: (V, V),
    /// Ranges, as their lowest value and how far the highest is from it: the given one, and that
    /// of the sign bits.
    ranges: [(V, V); 2],
    non_zero: bool,
    power_of_two: bool,
}

impl<V: BitVec> InputFacts<V> {
    pub fn new(facts: &Facts, width: Width) -> Self {
        let convert = |bits: Bits| V::from_bits(width, &(bits & width.mask()));
        let range = |(low, end): (Bits, Bits)| {
            (convert(low), convert(end.wrapping_sub(low).wrapping_sub(Bits::ONE)))
        };
        let half = Bits::ONE << (width.bits() - facts.sign_bits.max(1));
        InputFacts {
            width,
            known: (convert(facts.known_zero | facts.known_one), convert(facts.known_one)),
            ranges: [facts.range.unwrap_or_default(), (half.wrapping_neg(), half)].map(range),
            non_zero: facts.non_zero || facts.power_of_two,
            power_of_two: facts.power_of_two,
        }
    }

    /// Whether an input that is not poison may have these bits.
    #[inline(always)]
    pub fn admit(&self, bits: &V) -> V::Bool {
        let w = self.width;
        let is_outside = |(low, span): &(V, V)| span.ult(&bits.minus(low, w));
        let has_one_bit = bits.and(&bits.minus(&V::number(w, 1), w)).is_number(w, 0);
        (bits.and(&self.known.0).equals(&self.known.1))
            .unless(&is_outside(&self.ranges[0]).either(&is_outside(&self.ranges[1])))
            .unless(&V::Bool::truth(self.non_zero).both(&bits.is_number(w, 0)))
            .both(&V::Bool::truth(self.power_of_two).implies(&has_one_bit))
    }
}
