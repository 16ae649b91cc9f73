//! What operations and specs mean, by LLVM 22's rules.
//!
//! There is one definition, [`meaning`], written over the bit-vector primitives of [`BitVec`].
//! Machine words, wide integers, SIMD batches and gates all instantiate it, so they cannot
//! drift apart. [`Program`] does the same for conditions and for the refinement checks.

mod batch;
mod bitvec;
mod facts;
mod floats;
mod kernel;
mod meaning;
mod program;
mod refinement;
mod row;
mod sample;
mod undef;
mod valuation;
mod wide;
mod word;

pub use batch::Batch;
pub use bitvec::{BitVec, Logic};
pub use facts::InputFacts;
pub use floats::{
    ALL_CLASSES, CLASSES, FloatCode, FloatFlags, FloatLowering, Format, NAN_CLASSES, OnNan,
    ZERO_CLASSES,
};
pub use kernel::{Isa, apply_to_rows};
pub use meaning::{Value, Widths, compute, compute_inline, meaning};
pub use program::{Need, Observation, Program, is_freeze, may_be_undef};
pub use refinement::{Check, Use};
pub use row::{LANES, Mask, Row, each_lane, lanes_of, vectorized};
pub use sample::{Chances, sample, sample_float, sample_near};
pub use undef::{Reader, Reads, Side, Variance};
pub use valuation::Valuation;
pub use wide::Wide;
pub use word::Word;

#[cfg(test)]
mod tests;
