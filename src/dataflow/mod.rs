//! Abstract values and their transfer functions: the analyses that prune sketches.
//!
//! An abstract value is a set that holds every value a node can have when it is not poison;
//! `None` is the empty set. Flags are ignored, which only makes the sets larger. Nothing here is
//! trusted by a proof: a fault could lose an answer, never admit a wrong one.

mod forced;
mod influence;
mod known_bits;
mod palette;
mod range;
mod set;

pub use forced::force;
pub use influence::influence;
pub use known_bits::KnownBits;
pub use palette::Palette;
pub use range::Range;
pub use set::{Domains, Set};

#[cfg(test)]
mod tests;
