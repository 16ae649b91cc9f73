//! One walk over a function, in two steps for each root: find a proven candidate and judge it, then
//! apply it if the caller chooses to.

use super::candidate::{Candidate, counted_insts};
use super::extract::{Coverage, Flow, Root};
use super::guard::{Risk, Timing, keeps_provenance};
use super::llvm::{Function, LlvmOpcode};
use super::price::{self, Refusal, Verdict};
use super::process::Settings;
use super::rewrite;
use super::search::{Found, Occurrence, Search, Searches, Visit};

/// What a sweep may do.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub coverage: Coverage,
    /// Whether LLVM's optimizer is done. Until then only constants and values that exist are used.
    pub is_final: bool,
    /// LLVM's passes that finish what a new constant began: folding branches, deleting blocks, and
    /// sharing what the merged blocks now compute twice.
    pub clean_up: &'static str,
    /// Whether the back end may overrule a price that is only a guess.
    pub tries_guesses: bool,
    pub timing: Timing,
    pub settings: &'a Settings,
}

/// What the guards and the prices say of a proven rewrite.
#[derive(Clone, Copy)]
pub struct Judgement {
    pub verdict: Verdict,
    /// It may be applied only once a trial has shown that it leaks nothing.
    pub needs_trial: bool,
    /// Roughly, the instructions that it saves.
    pub saving: usize,
}

/// What a sweep did.
#[derive(Default)]
pub struct Outcome {
    pub changed: bool,
    /// Some value became a constant, or a phi went, so branches may now fold.
    pub folded: bool,
    /// The function is so large that it has had all the work that it may have.
    pub is_huge: bool,
    /// Some candidate that pays has been left for a trial.
    pub has_deferred: bool,
    pub occurrences: Vec<Occurrence>,
}

/// Offers `choose` each proven rewrite, and applies those that it chooses.
pub fn sweep(
    function: &Function,
    scope: Scope,
    searches: &mut Searches,
    visit: Visit,
    mut choose: impl FnMut(&Found, Judgement) -> bool,
) -> Outcome {
    let mut flow = Flow::of(function);
    let mut search = Search::new(function, &flow, scope.coverage, visit, scope.settings, searches);
    let mut outcome = Outcome { is_huge: search.is_huge, ..Outcome::default() };
    // Removing a case changes an edge, so it waits until the walk is over.
    let mut dead_cases = Vec::new();
    while let Some(found) = search.next(&flow) {
        if found.rhs.insts() > 0 && !scope.is_final {
            continue;
        }
        let candidate = Candidate::build(function, &found.slice, &found.rhs, &found.varying);
        let judgement = judge(function, &flow, scope, &found, candidate.as_ref());
        if let (true, Some(candidate)) = (choose(&found, judgement), candidate) {
            let root = found.slice.root;
            outcome.changed = true;
            outcome.folded |=
                candidate.result.is_int_constant() || root.value().is(LlvmOpcode::LLVMPHI);
            match root {
                Root::Case { switch, constant } => dead_cases.push((switch, constant)),
                _ => rewrite::apply(function, candidate, &mut flow),
            }
            search.applied(&found);
        }
    }
    outcome.occurrences = search.finish();
    dead_cases.into_iter().for_each(|(switch, constant)| switch.remove_case(constant));
    outcome
}

fn judge<'f>(
    function: &'f Function<'f>,
    flow: &Flow<'f>,
    scope: Scope,
    Found { slice, rhs, .. }: &Found<'f>,
    candidate: Option<&Candidate<'_, 'f>>,
) -> Judgement {
    let refused = |refusal| Judgement { verdict: Err(refusal), needs_trial: false, saving: 0 };
    let makes_code = candidate.is_some_and(|candidate| !candidate.made.is_empty());
    if let Some(limit) = scope.settings.max_insts
        && counted_insts(&slice.spec, rhs).max(makes_code.into()) > usize::from(limit)
    {
        return refused(Refusal::TooManyInsts { limit });
    }
    let Some(candidate) = candidate else { return refused(Refusal::OutOfReach) };
    let dying = candidate.dying(flow);
    let verdict = price::judge(function, flow, candidate, &dying);
    if let Some(refusal) =
        verdict.err().filter(|refusal| !(refusal.is_a_guess() && scope.tries_guesses))
    {
        return refused(refusal);
    }
    let (root, new) = (slice.root, candidate.result);
    if !keeps_provenance(root, new, function.module().pointer_width(), !scope.is_final) {
        return refused(Refusal::Provenance);
    }
    // A select of floats is a mask, a branch or a look-up, by where its operands come from.
    let is_in_doubt = slice.has_floats && scope.timing.has_target() && !new.is_int_constant();
    let least = if is_in_doubt { Risk::NeedsTrial } else { Risk::None };
    match scope.timing.risk(function, [root.value(), new], &candidate.made, &dying).max(least) {
        Risk::Leaks => refused(Refusal::Timing),
        risk => Judgement {
            verdict,
            needs_trial: risk == Risk::NeedsTrial,
            saving: price::saving(candidate, &dying),
        },
    }
}
