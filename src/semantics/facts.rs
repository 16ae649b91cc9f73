//! What the facts about an input allow.

use super::bitvec::{BitVec, Logic};
use crate::ir::{Facts, Width};

/// An input's facts, with their constants converted once.
#[derive(Clone, Debug)]
pub struct InputFacts<V> {
    pub width: Width,
    /// The bits that are known, and their values.
    pub known: Option<(V, V)>,
    /// The lowest value, and how many there are.
    pub range: Option<(V, V)>,
    pub sign_bits: u32,
    pub non_zero: bool,
    pub power_of_two: bool,
}

impl<V: BitVec> InputFacts<V> {
    pub fn new(facts: &Facts, width: Width) -> Self {
        let convert = |bits| V::from_bits(width, &bits);
        let known = facts.known_zero | facts.known_one;
        InputFacts {
            width,
            known: (!known.is_zero()).then(|| (convert(known), convert(facts.known_one))),
            range: facts
                .range
                .map(|(low, high)| (convert(low), convert(high.wrapping_sub(low) & width.mask()))),
            sign_bits: facts.sign_bits,
            non_zero: facts.non_zero,
            power_of_two: facts.power_of_two,
        }
    }

    /// Whether an input that is not poison may have these bits.
    #[inline(always)]
    pub fn admit(&self, bits: &V) -> V::Bool {
        let w = self.width;
        let mut admitted = V::Bool::truth(true);
        if let Some((known, ones)) = &self.known {
            admitted = admitted.both(&bits.and(known).equals(ones));
        }
        if let Some((low, count)) = &self.range {
            admitted = admitted.both(&bits.minus(low, w).ult(count));
        }
        if self.sign_bits > 1 {
            let spare = V::number(w, u64::from(self.sign_bits - 1));
            admitted = admitted.both(&bits.shift_left(&spare, w).ashr(&spare, w).equals(bits));
        }
        if self.non_zero || self.power_of_two {
            admitted = admitted.unless(&bits.is_number(w, 0));
        }
        if self.power_of_two {
            admitted = admitted.both(&bits.and(&bits.minus(&V::number(w, 1), w)).is_number(w, 0));
        }
        admitted
    }
}
