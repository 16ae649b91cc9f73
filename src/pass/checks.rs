//! Removes the run-time checks that cannot fail. They get a larger slice than other values, and lemmas.

use rustc_hash::FxHashSet;

use super::extract::{
    Check, Flow, Goal, Site, bounds_counter, is_counter, tests_after_loop, tests_uneven_counter,
};
use super::guard::{may_join_a_move, may_split_a_move};
use super::llvm::{Function, LlvmOpcode, Value};
use super::search::{Prover, Recipes, Searches, Task};
use super::sweep::Scope;
use crate::ir::{Bits, Spec};

/// The branches of a function that always go one way, and the comparisons that do.
#[derive(Default)]
pub struct Settled {
    /// The position of each among the function's instructions, and what its truth always is.
    pub branches: Vec<(usize, bool)>,
    /// Folding them could tip the back end into making a branch elsewhere.
    pub needs_trial: bool,
    /// One is a comparison after a loop, which may have been all that the loop was for.
    pub may_free_loop: bool,
    /// The specs that were proved on the way, each with its constant.
    pub proofs: Vec<(Spec, bool)>,
}

fn instructions<'f>(function: &'f Function) -> impl Iterator<Item = Value<'f>> {
    function.body().blocks().flat_map(|block| block.instructions())
}

/// The condition of a branch, or a comparison itself.
fn truth_at(place: Value) -> Value {
    place.tested_value().unwrap_or(place)
}

pub fn task<'f>(flow: &Flow<'f>, place: Value<'f>) -> Option<Task<'f>> {
    let truth = Some(truth_at(place)).filter(|truth| truth.is_instruction())?;
    Some(Task { site: Site::before(flow, place)?, goal: Goal::Truth(truth) })
}

pub fn settle<'f>(function: &'f Function, scope: Scope, searches: &mut Searches) -> Settled {
    let checks = Check::all(function.body().calls(), |_| true);
    let mut places = FxHashSet::from_iter(checks.iter().filter_map(|check| Some(check.guard?.0)));
    let blocks = function.loop_blocks();
    let in_loops = FxHashSet::from_iter(blocks.iter().copied());
    let is_in_loop = |inst: Value<'f>| inst.block().is_some_and(|block| in_loops.contains(&block));
    let is_carried = |value: Value<'f>| value.is(LlvmOpcode::LLVMPHI) && is_in_loop(value);
    let ends = blocks.iter().map(|block| block.terminator());
    places.extend(ends.filter(|&end| tests_uneven_counter(end) || bounds_counter(end, is_carried)));
    let phis =
        blocks.iter().flat_map(|block| block.instructions().take_while(|&inst| is_carried(inst)));
    places.extend(
        phis.filter(|&phi| is_counter(phi)).flat_map(|phi| tests_after_loop(phi, is_in_loop)),
    );
    if places.is_empty() {
        return Settled::default();
    }
    let flow = Flow::of(function);
    let mut tasks = Vec::new();
    let mut candidates = Vec::new();
    for (position, inst) in instructions(function).enumerate() {
        if let Some(task) = places.contains(&inst).then(|| task(&flow, inst)).flatten() {
            tasks.push(task);
            candidates.push((position, inst));
        }
    }
    let mut recipes = Recipes::new(scope.settings, scope.timing, searches);
    recipes.earn_for_checks(tasks.len());
    let mut prover = Prover::new(function, &flow, &mut recipes);
    let decided = candidates.into_iter().zip(prover.decide(&tasks));
    let decided = Vec::from_iter(decided.filter_map(|(branch, truth)| Some((branch, truth?))));
    let touched = decided.iter().flat_map(|&((_, end), _)| {
        let truth = truth_at(end);
        truth.operands().chain([truth])
    });
    Settled {
        needs_trial: scope.timing.needs_trials()
            || scope.timing.has_target()
                && (may_split_a_move(function, &Vec::from_iter(touched), &[])
                    || decided.iter().any(|&((_, place), _)| may_join_a_move(function, place))),
        branches: decided.iter().map(|&((position, _), truth)| (position, truth)).collect(),
        may_free_loop: decided.iter().any(|&((_, place), _)| truth_at(place) == place),
        proofs: prover.proofs,
    }
}

/// Makes the conditions constant of those branches that `choose` accepts, in the function or in a copy
/// of it. Returns whether there was one.
pub fn fold(function: &Function, settled: &Settled, choose: impl Fn(Value, bool) -> bool) -> bool {
    let (places, mut changed) = (Vec::from_iter(instructions(function)), false);
    for &(position, truth) in &settled.branches {
        let place = places[position];
        if choose(place, truth) {
            let constant = truth_at(place).ty().constant(Bits::from(truth));
            match place.tested_value() {
                Some(_) => place.set_operand(0, constant),
                None => place.replace_all_uses(constant),
            }
            changed = true;
        }
    }
    changed
}
