//! When a target may stand in for a source, as named checks. Specs and rules both use these.

use std::fmt;

use super::bitvec::Logic;

/// The ways in which a target can fail where the source has no undefined behaviour, in the order
/// in which they are reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    UndefinedBehaviour,
    Poison,
    Value,
    /// Each use of the result is right by itself, but no one run of the source explains two.
    Undef,
    Memory,
}

impl Check {
    /// Those of one use of one value.
    pub const OF_A_USE: [Check; 3] = [Check::UndefinedBehaviour, Check::Poison, Check::Value];
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Check::UndefinedBehaviour => "the right side adds undefined behaviour",
            Check::Poison => "the result is more poisonous",
            Check::Value => "the result has another value",
            Check::Undef => "the result can differ between two uses",
            Check::Memory => "the right side leaves other memory",
        })
    }
}

/// What one use sees of a value of the source and of the one that replaces it.
pub struct Use<B> {
    pub target_is_ub: B,
    pub source_is_poison: B,
    pub target_is_poison: B,
    /// The bits that matter are the same.
    pub agrees: B,
}

impl<B: Logic> Use<B> {
    /// Where each of [`Check::OF_A_USE`] fails.
    #[inline(always)]
    pub fn failures(self) -> [B; 3] {
        let has_value = self.source_is_poison.negated();
        [self.target_is_ub, has_value.both(&self.target_is_poison), has_value.unless(&self.agrees)]
    }
}
