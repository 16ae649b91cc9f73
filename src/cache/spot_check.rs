//! Tries a stored replacement on test inputs before it is used.
//!
//! It was proved before it was stored, so this is a second line of defence, against a faulty
//! writer on a shared server. It needs no solver, and costs a few microseconds.

use fastrand::Rng;

use crate::dataflow::Palette;
use crate::ir::{Bits, Replacement};
use crate::semantics::{Program, Word};

/// Whether no test input shows the replacement to be wrong. The inputs are the same in every run.
pub fn passes(replacement: &Replacement) -> bool {
    // No test input is undef, so a `freeze` has a choice only where its operand is poison.
    let program = Program::new(&replacement.spec, &replacement.rhs).with_bound_choices();
    if program.dag().is_narrow() { survives::<u64>(&program) } else { survives::<Bits>(&program) }
}

fn survives<W: Word>(program: &Program) -> bool {
    program.is_refuted(&Palette::<W>::new(program, Rng::with_seed(0)).batch(program)) == 0
}
