//! Finds a function's proven rewrites, one after another: from the cache, or else by searching.
//!
//! Queries come in batches, for the cache's sake. A rewrite ends a batch that holds slices, so no
//! slice or fact is ever used after the function has changed.

mod budget;
mod fragments;
mod lemmas;
mod lookup;
mod pinning;
mod queries;
mod webs;

use std::collections::VecDeque;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use budget::{Budget, Urgency};
use fragments::KnownFragments;
pub use fragments::Recipes;
pub use lemmas::{Prover, Task};
use lookup::{KnownKeys, Lookup};
use pinning::Pinning;
use queries::{Queries, Query};
pub use webs::gather;

use super::extract::{Coverage, Flow, Location, Root, Slice, Variants, Varying};
use super::llvm::{Block, Function, Heat};
use super::price::cost_model;
use super::process::Settings;
use crate::cache::Key;
use crate::ir::{CostModel, Rhs, Spec};

/// A right side that is proved for a slice.
pub struct Found<'f> {
    /// The position of the slice's root among the function's.
    pub index: usize,
    pub slice: Slice<'f>,
    pub rhs: Rhs,
    /// Its constants that differ by lane.
    pub varying: Varying,
    /// The specs and right sides of the lanes that differ from the first.
    pub other_lanes: Vec<(Spec, Rhs)>,
}

/// An occurrence of a spec.
pub struct Occurrence {
    pub key: Key,
    /// The address of its block.
    pub block: usize,
    pub location: Location,
}

/// What the searches of one file share.
#[derive(Default)]
pub struct Searches {
    keys: KnownKeys,
    budget: Budget,
    fragments: KnownFragments,
    pub pinning: Pinning,
}

/// Which of a function's roots a search visits.
#[derive(Clone, Copy)]
pub enum Visit<'a> {
    /// All of them. The name tells apart the searches that lead to different rewrites.
    First(&'static str),
    /// All of them, which have been counted already.
    Again,
    /// Those at these positions, which ascend.
    Only(&'a [usize]),
}

pub struct Search<'a, 'f> {
    function: &'f Function<'f>,
    queries: Queries<'f>,
    lookup: Lookup<'a>,
    budget: &'a mut Budget,
    is_chosen: bool,
    /// The function is so large that it has had all the work that it may have.
    pub is_huge: bool,
    batch: VecDeque<Query<'f>>,
    /// The query whose answer the caller has, and may apply.
    open: Option<Query<'f>>,
    occurrences: Vec<Occurrence>,
}

impl<'a, 'f> Search<'a, 'f> {
    pub fn new(
        function: &'f Function<'f>,
        flow: &Flow<'f>,
        coverage: Coverage,
        visit: Visit,
        settings: &Settings,
        Searches { keys, budget, pinning, .. }: &'a mut Searches,
    ) -> Self {
        let (model, is_first) = (cost_model(function), matches!(visit, Visit::First(_)));
        let queries = match visit {
            Visit::First(name) => Queries::all(function, flow, coverage, (model, name)),
            Visit::Again => Queries::all(function, flow, coverage, model),
            Visit::Only(positions) => Queries::some(function, flow, coverage, positions),
        };
        Search {
            function,
            is_huge: is_first
                && budget.earn(queries.root_count(), coverage == Coverage::Everything),
            queries,
            lookup: Lookup::new(settings, model, keys, pinning, is_first),
            budget,
            is_chosen: matches!(visit, Visit::Only(_)),
            batch: VecDeque::new(),
            open: None,
            occurrences: Vec::new(),
        }
    }

    /// The next proven rewrite. Call [`Self::applied`] if it is made.
    pub fn next(&mut self, flow: &Flow<'f>) -> Option<Found<'f>> {
        loop {
            self.close(None);
            while self.batch.is_empty() {
                self.batch = self.queries.next_batch(flow, &mut self.lookup)?.into();
                self.lookup.prepare(&Vec::from_iter(self.batch.iter().map(|query| query.key)));
            }
            let query = self.batch.pop_front()?;
            if let Some(found) = self.answer(query, flow) {
                return Some(found);
            }
        }
    }

    pub fn applied(&mut self, found: &Found) {
        self.close(Some(FxBuildHasher.hash_one((&found.rhs, &found.varying))));
    }

    /// Ends a search that has come to its end, and gives the specs that it asked about.
    pub fn finish(self) -> Vec<Occurrence> {
        self.queries.finish();
        self.occurrences
    }

    fn close(&mut self, applied: Option<u64>) {
        if self.open.take().is_some_and(|query| !self.queries.settled(&query, applied)) {
            self.batch.clear();
        }
    }

    fn urgency(&self, root: Root<'f>, block: Block<'f>, is_short: bool) -> Urgency {
        let decides =
            || root.value().int_width() == Some(1) || root.anchor().tested_value().is_some();
        match self.function.heat(block) {
            _ if self.is_chosen => Urgency::Certain,
            Heat::Hot => Urgency::Certain,
            Heat::Cold if self.lookup.model == CostModel::Speed => Urgency::None,
            _ if is_short && (decides() || self.function.loop_depth(block) > 0) => {
                Urgency::Promising
            }
            _ => Urgency::Usual,
        }
    }

    /// Asks about the other lanes, once the first has a right side.
    fn in_all_lanes(&mut self, index: usize, slice: Slice<'f>, rhs: Rhs) -> Option<Found<'f>> {
        if slice.varying.is_empty() {
            return Some(Found { index, slice, rhs, varying: Vec::new(), other_lanes: Vec::new() });
        }
        let (variants, mut sides) = (Variants::of(&slice.spec, &slice.varying)?, vec![rhs]);
        for spec in &variants.specs[1..] {
            sides.push(self.lookup.answer_alone(spec, self.budget)?);
        }
        let (rhs, varying) = variants.merge(&sides)?;
        let other_lanes = variants.specs.into_iter().zip(sides).skip(1).collect();
        Some(Found { index, slice, rhs, varying, other_lanes })
    }

    fn answer(&mut self, mut query: Query<'f>, flow: &Flow<'f>) -> Option<Found<'f>> {
        let (key, index) = (query.key, query.index);
        let block = query.root.anchor().block().expect("a root is in a block");
        let is_paid = self.budget.covers(key, |is_short| self.urgency(query.root, block, is_short));
        let is_covered = self.lookup.covers(key, is_paid);
        let (work, found) = match self.lookup.dismiss(key, query.is_recalled(), is_covered) {
            Some(work) => (work, None),
            None => {
                let Some((slice, canonical)) =
                    self.queries.slice(&mut query, flow, &mut self.lookup)
                else {
                    self.batch.clear();
                    return None;
                };
                let (work, rhs) = self.lookup.answer(key, &slice.spec, canonical, is_covered);
                (work, rhs.and_then(|rhs| self.in_all_lanes(index, slice, rhs)))
            }
        };
        self.occurrences.push(Occurrence {
            key,
            block: block.address(),
            location: Location::of(query.root),
        });
        self.budget.charge(key, if is_paid { work } else { 0 });
        self.open = Some(query);
        found
    }
}
