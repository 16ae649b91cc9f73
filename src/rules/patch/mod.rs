//! A general rule as the parts of a patch for InstCombine: its proof, its C++ and its lit test.

mod case;
mod cases;
mod listing;
mod program;
mod proof;

use std::time::Duration;

use super::codegen::{self, Fold, Namer};
use super::generalize::Generalized;
use super::verify::{self, inputs_to_freeze};

pub struct Patch<'a> {
    pub fold: Fold<'a>,
    /// The functions `@src` and `@tgt`.
    pub proof: String,
    /// The fold, after the helpers that it needs.
    pub cpp: String,
    pub test: String,
}

impl<'a> Patch<'a> {
    /// `namer` has the style of InstCombine.
    pub fn new(general: &'a Generalized, namer: &mut Namer, timeout: Option<Duration>) -> Self {
        let Generalized { rule, typing, finding, .. } = general;
        let mut options = verify::Options::default();
        options.budget = options.budget.or_timeout(timeout);
        let fold = namer.fold(rule, typing, &inputs_to_freeze(rule, typing, &options));
        Patch {
            proof: proof::write(&fold, finding),
            cpp: codegen::functions(&[&fold]),
            test: cases::lit_test(&fold, &finding.spec),
            fold,
        }
    }
}
