//! Removes the run-time checks that cannot fail. They get a larger slice than other values, and lemmas.
//! So do some other tests of counters, and loads that may repeat an earlier one.

use rustc_hash::FxHashSet;

use super::extract::{
    Check, Flow, Goal, Site, bounds_counter, is_counter, is_reload_of_element, tests_after_loop,
    tests_uneven_counter,
};
use super::guard::{may_join_a_move, may_split_a_move};
use super::llvm::{Function, LlvmOpcode, Value};
use super::search::{Prover, Recipes, Searches, Task};
use super::sweep::Scope;
use crate::ir::{Bits, Spec};

/// What is proved of an instruction.
#[derive(Clone, Copy)]
pub enum Fact {
    /// What the condition of a branch, or a comparison, always is.
    Truth(bool),
    /// A load reads what the one at this position did.
    Reload(usize),
}

#[derive(Default)]
pub struct Settled {
    /// Each with its position among the function's instructions.
    pub facts: Vec<(usize, Fact)>,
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
    let reloads = instructions(function).enumerate();
    let reloads = Vec::from_iter(reloads.filter(|&(_, inst)| is_reload_of_element(function, inst)));
    if places.is_empty() && reloads.is_empty() {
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
    let decided = decided.filter_map(|(place, truth)| Some((place, Fact::Truth(truth?))));
    let (mut decided, mut touched) = (Vec::from_iter(decided), Vec::new());
    for (position, load) in reloads {
        let Some(earlier) = prover.equal_load(load, |_| true) else { continue };
        let source = instructions(function).position(|inst| inst == earlier);
        decided.push(((position, load), Fact::Reload(source.expect("it is in the function"))));
        touched.push(earlier);
    }
    for value in decided.iter().map(|&((_, place), _)| truth_at(place)) {
        touched.extend(value.operands().chain([value]));
    }
    Settled {
        needs_trial: scope.timing.needs_trials()
            || scope.timing.has_target()
                && (may_split_a_move(function, &touched, &[])
                    || decided.iter().any(|&((_, place), _)| may_join_a_move(function, place))),
        facts: decided.iter().map(|&((position, _), fact)| (position, fact)).collect(),
        may_free_loop: decided.iter().any(|&((_, place), _)| place.is(LlvmOpcode::LLVMICmp)),
        proofs: prover.proofs,
    }
}

/// Makes use of those facts that `choose` accepts, in the function or in a copy of it.
/// Returns whether there was one.
pub fn fold(function: &Function, settled: &Settled, choose: impl Fn(Value, Fact) -> bool) -> bool {
    let (places, mut changed) = (Vec::from_iter(instructions(function)), false);
    for &(position, fact) in &settled.facts {
        let place = places[position];
        if choose(place, fact) {
            let new = match fact {
                Fact::Truth(truth) => truth_at(place).ty().constant(Bits::from(truth)),
                Fact::Reload(source) => {
                    places[source].drop_poison_annotations();
                    places[source]
                }
            };
            match place.tested_value() {
                Some(_) => place.set_operand(0, new),
                None => place.replace_all_uses(new),
            }
            changed = true;
        }
    }
    changed
}
