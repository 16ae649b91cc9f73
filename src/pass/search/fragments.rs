//! Answers fragments and claims, one at a time, as any other spec is answered.

use rustc_hash::FxHashMap;

use super::Searches;
use super::budget::Budget;
use super::lookup::Lookup;
use crate::ir::{CostModel, Rhs, Spec};
use crate::pass::extract::Fragment;
use crate::pass::guard::Timing;
use crate::pass::process::Settings;
use crate::pass::recipe::Recipe;

/// What each check and each guess at an invariant earns its file: half a millisecond, and a quarter.
const WORK_PER_CHECK: i64 = 2_500;
const WORK_PER_GUESS: i64 = 1_250;

/// The answers that a file has had, by the hash of each spec as it was asked. A few come very often.
#[derive(Default)]
pub struct KnownFragments(FxHashMap<u128, Option<Rhs>>);

pub struct Recipes<'a> {
    lookup: Lookup<'a>,
    budget: &'a mut Budget,
    known: &'a mut KnownFragments,
    timing: Timing,
    max_insts: usize,
}

impl<'a> Recipes<'a> {
    pub fn new(settings: &Settings, timing: Timing, searches: &'a mut Searches) -> Self {
        let Searches { keys, budget, fragments: known, pinning } = searches;
        let lookup = Lookup::new(settings, CostModel::Speed, keys, pinning, true);
        let max_insts = settings.max_insts.map_or(usize::MAX, usize::from);
        Recipes { lookup, budget, known, timing, max_insts }
    }

    pub fn earn_for_checks(&mut self, checks: usize) {
        self.budget.earn_work(WORK_PER_CHECK * checks as i64);
    }

    pub fn earn_for_guess(&mut self) {
        self.budget.earn_work(WORK_PER_GUESS);
    }

    /// The constant that a claim's root is proved to be.
    pub fn truth(&mut self, spec: &Spec) -> Option<bool> {
        let rhs = self.answer(spec)?;
        rhs.node(spec, rhs.result).as_constant().map(|bits| !bits.is_zero())
    }

    fn answer(&mut self, spec: &Spec) -> Option<Rhs> {
        let (lookup, budget) = (&mut self.lookup, &mut *self.budget);
        self.known.0.entry(spec.key()).or_insert_with(|| lookup.answer_alone(spec, budget)).clone()
    }

    /// A proven right side whose new instructions take the same time whatever their operands.
    pub fn find<'f>(&mut self, fragment: Fragment<'f>) -> Option<Recipe<'f>> {
        let rhs = self.answer(&fragment.spec).filter(|rhs| rhs.insts() <= self.max_insts)?;
        let recipe = Recipe::new(fragment, rhs)?;
        let is_fit =
            recipe.opcodes().all(|(code, is_offered)| is_offered || self.timing.is_steady(code));
        is_fit.then_some(recipe)
    }
}
