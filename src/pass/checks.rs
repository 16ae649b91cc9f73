//! Removes the run-time checks that cannot fail. They get a larger slice than other values, and lemmas.

use super::extract::{Check, Flow, Goal, Site, tests_uneven_counter};
use super::guard::may_split_a_move;
use super::llvm::{Function, Value};
use super::search::{Prover, Recipes, Searches, Task};
use super::sweep::Scope;
use crate::ir::{Bits, Spec};

/// The branches of a function that always go one way.
#[derive(Default)]
pub struct Settled {
    /// The position of each one's block, and what its condition always is.
    pub branches: Vec<(usize, bool)>,
    /// Folding them could tip the back end into making a branch elsewhere.
    pub needs_trial: bool,
    /// The specs that were proved on the way, each with its constant.
    pub proofs: Vec<(Spec, bool)>,
}

pub fn task<'f>(flow: &Flow<'f>, branch: Value<'f>) -> Option<Task<'f>> {
    let truth = branch.tested_value().filter(|truth| truth.is_instruction())?;
    Some(Task { site: Site::before(flow, branch)?, goal: Goal::Truth(truth) })
}

pub fn settle(function: &Function, scope: Scope, searches: &mut Searches) -> Settled {
    let checks = Check::all(function.body().calls(), |_| true);
    let mut branches = Vec::from_iter(checks.iter().filter_map(|check| Some(check.guard?.0)));
    let ends = function.loop_blocks().into_iter().map(|block| block.terminator());
    branches.extend(ends.filter(|&end| tests_uneven_counter(end)));
    if branches.is_empty() {
        return Settled::default();
    }
    let flow = Flow::of(function);
    let mut tasks = Vec::new();
    let mut candidates = Vec::new();
    for (position, block) in function.body().blocks().enumerate() {
        let end = block.terminator();
        if let Some(task) = branches.contains(&end).then(|| task(&flow, end)).flatten() {
            tasks.push(task);
            candidates.push((position, end));
        }
    }
    let mut recipes = Recipes::new(scope.settings, scope.timing, searches);
    recipes.earn_for_checks(tasks.len());
    let mut prover = Prover::new(function, &flow, &mut recipes);
    let decided = candidates.into_iter().zip(prover.decide(&tasks));
    let decided = Vec::from_iter(decided.filter_map(|(branch, truth)| Some((branch, truth?))));
    let touched = decided.iter().flat_map(|&((_, end), _)| {
        let truth = end.operand(0);
        truth.operands().chain([truth])
    });
    Settled {
        needs_trial: scope.timing.needs_trials()
            || scope.timing.has_target()
                && may_split_a_move(function, &Vec::from_iter(touched), &[]),
        branches: decided.iter().map(|&((position, _), truth)| (position, truth)).collect(),
        proofs: prover.proofs,
    }
}

/// Makes the conditions constant of those branches that `choose` accepts, in the function or in a copy
/// of it. Returns whether there was one.
pub fn fold(function: &Function, settled: &Settled, choose: impl Fn(Value, bool) -> bool) -> bool {
    let (blocks, mut changed) = (Vec::from_iter(function.body().blocks()), false);
    for &(position, truth) in &settled.branches {
        let branch = blocks[position].terminator();
        if choose(branch, truth) {
            branch.set_operand(0, branch.operand(0).ty().constant(Bits::from(truth)));
            changed = true;
        }
    }
    changed
}
