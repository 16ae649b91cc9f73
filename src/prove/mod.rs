//! Proofs of refinement, and counterexamples.
//!
//! A verdict depends on the replacement and the budget alone: each proof has a new Z3 context,
//! and budgets count work. Only a deadline, which the pass never sets, brings in the clock.

mod abstraction;
mod cases;
mod context;
mod counterexample;
mod exhaustive;
mod ladder;
mod linear;
mod query;
mod solver;
mod terms;
mod translate;
mod undef;

pub use context::{in_fresh_context, processor_time};
pub use counterexample::{Counterexample, Point};
pub use query::{find_input, smtlib, symbolic};
pub use solver::{Answer, Budget, Effort, check, solve};
use undef::Obligation;
pub use undef::freeze_inputs;

use crate::ir::{Kind, Rhs, Spec};
use crate::semantics::{Logic, Observation, Program};

/// Whether a right side refines its spec.
#[derive(Clone, Debug)]
pub enum Verdict {
    Valid,
    Invalid(Box<Counterexample>),
    /// The budget ran out. It is never a reason to rewrite.
    Unknown,
}

/// Decides whether `rhs` refines `spec`. Contradictory conditions make anything valid.
pub fn refines(spec: &Spec, rhs: &Rhs, budget: Budget) -> Verdict {
    let mut effort = Effort::default();
    let verdict = refines_any_choice(spec, rhs, budget, &mut effort);
    if !matches!(verdict, Verdict::Invalid(_)) || !undef::has_choices(spec) {
        return verdict;
    }
    // The counterexample may rest on an unlucky choice of the left side's.
    match Obligation::choosing(spec, rhs).map(|exact| exact.refute(budget, &mut effort)) {
        Some(Answer::Unsat) => Verdict::Valid,
        Some(Answer::Sat(found)) => Verdict::Invalid(found),
        Some(Answer::Unknown) | None => Verdict::Unknown,
    }
}

/// Like [`refines`], but the right side must be right whatever each left `freeze` chose, and
/// with the left side reading what it read first. This needs no quantifier, and holds even where the
/// rest of the program sees those choices.
pub fn refines_any_choice(spec: &Spec, rhs: &Rhs, budget: Budget, effort: &mut Effort) -> Verdict {
    let Some(obligation) = Obligation::following(spec, rhs).filter(|_| !is_open(spec, rhs)) else {
        return Verdict::Unknown;
    };
    let program = &obligation.program;
    let answer = exhaustive::search(program, Goal::Refutation, effort).unwrap_or_else(|| {
        in_fresh_context(|| match linear::refutation(program, budget, effort) {
            Answer::Unknown => query::search(program, Goal::Refutation, budget, effort),
            decided => decided,
        })
    });
    match answer {
        Answer::Unsat => Verdict::Valid,
        Answer::Sat(point) => obligation.explain(&point).map_or(Verdict::Unknown, Verdict::Invalid),
        Answer::Unknown => Verdict::Unknown,
    }
}

/// Whether either side has a hole or a constant that is still to be found.
pub fn is_open(spec: &Spec, rhs: &Rhs) -> bool {
    rhs.is_sketch()
        || spec.dag.nodes().iter().any(|node| matches!(node.kind, Kind::ReservedConst | Kind::Hole))
}

/// The kind of input that a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// One on which the left side is defined. There is none if the conditions contradict.
    Defined,
    /// One on which the left side is defined, and the root is not poison.
    Value,
    /// One on which the right side is wrong.
    Refutation,
}

impl Goal {
    /// Where `values` are an input of this kind.
    pub fn is_met<O: Observation>(self, program: &Program, values: &O) -> O::Truth {
        match self {
            Goal::Defined => program.is_defined(values),
            Goal::Value => program.is_defined(values).unless(&values.is_poison(program.spec.root)),
            Goal::Refutation => program.is_refuted(values),
        }
    }
}

#[cfg(test)]
mod tests;
