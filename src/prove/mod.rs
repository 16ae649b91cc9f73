//! Proofs of refinement, and counterexamples.
//!
//! Callers hand over a graph and a budget in units of work, on which alone the answer depends. Only
//! a deadline, which the pass never sets, brings in the clock. `docs/prover.md` describes the ladder.

mod abstraction;
mod bits;
mod blast;
mod budget;
mod cases;
mod choices;
mod counterexample;
mod integers;
mod ladder;
mod likely;
mod parts;
mod query;
mod record;
mod sat;
mod simplify;
mod undef;
mod z3;

pub use budget::{Answer, Budget, Effort, Rung, TICKS_PER_WORK};
pub use counterexample::{Counterexample, Point};
pub use query::{Goal, Symbolic, find_input, find_input_with_z3};
use undef::Obligation;
pub use undef::freeze_inputs;
pub use z3::processor_time;

use crate::circuit::Circuit;
use crate::ir::{self, Kind, Replacement, Rhs, Spec};

/// The work that goes into showing that a written obligation needs no quantifier.
const PLAIN_SCRIPT_BUDGET: Budget = Budget::of(1_000_000);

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

/// Decides the obligations of an induction. Gives the one that is invalid, if any is.
pub fn induct(
    obligations: Vec<ir::Obligation>,
    budget: impl Fn() -> Budget,
) -> (Verdict, Option<ir::Obligation>) {
    let mut verdict = Verdict::Valid;
    for obligation in obligations {
        let Replacement { spec, rhs } = &obligation.replacement;
        // The parts share the loop's values, so none may choose what a `freeze` gives.
        match refines_any_choice(spec, rhs, budget(), &mut Effort::default()) {
            Verdict::Valid => {}
            Verdict::Unknown => verdict = Verdict::Unknown,
            invalid => return (invalid, Some(obligation)),
        }
    }
    (verdict, None)
}

/// Like [`refines`], but the right side must be right whatever each left `freeze` chose, and
/// with the left side reading what it read first. This needs no quantifier, and holds even where the
/// rest of the program sees those choices.
pub fn refines_any_choice(spec: &Spec, rhs: &Rhs, budget: Budget, effort: &mut Effort) -> Verdict {
    let Some(obligation) = Obligation::following(spec, rhs).filter(|_| !is_open(spec, rhs)) else {
        return Verdict::Unknown;
    };
    match find_input(&obligation.program, Goal::Refutation, budget, effort) {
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

/// The proof obligation in SMT-LIB: if it is `unsat`, the replacement is valid.
/// Gives `None` for a right side that reads undef inputs too often to write out.
pub fn smtlib(spec: &Spec, rhs: &Rhs) -> Option<String> {
    // Other solvers are slow on quantifiers, so the left side gets choices only if it needs them.
    let verdict = refines_any_choice(spec, rhs, PLAIN_SCRIPT_BUDGET, &mut Effort::default());
    let exact = (!matches!(verdict, Verdict::Valid)).then(|| Obligation::choosing(spec, rhs));
    let obligation = exact.flatten().or_else(|| Obligation::following(spec, rhs))?;
    let c = Circuit::verbatim();
    let (failure, run) = obligation.failure(&c);
    let (goal, choices) = failure.doubt(&c);
    c.script(goal, &choices, &run.names())
}

#[cfg(test)]
mod tests;
