//! Finds a function's proven rewrites, one after another: from the cache, or else by searching.
//!
//! Queries come in batches, for the cache's sake. A rewrite ends a batch that holds slices, so no
//! slice or fact is ever used after the function has changed.

mod allowance;
mod lookup;
mod queries;

use std::collections::VecDeque;

use allowance::Allowance;
pub use lookup::{KnownKeys, Lookup};
use queries::{Queries, Query};

use super::extract::{Coverage, Flow, Location, Slice};
use super::llvm::Function;
use crate::cache::Key;
use crate::ir::Rhs;

/// A right side that is proved for a slice.
pub struct Found<'f> {
    /// The position of the slice's root among the function's.
    pub index: usize,
    pub slice: Slice<'f>,
    pub rhs: Rhs,
}

/// An occurrence of a spec.
pub struct Occurrence {
    pub key: Key,
    /// The address of its block.
    pub block: usize,
    pub location: Location,
}

pub struct Search<'a, 'f> {
    function: &'f Function<'f>,
    queries: Queries<'f>,
    lookup: Lookup<'a>,
    pub allowance: Allowance,
    batch: VecDeque<Query<'f>>,
    /// The query whose answer the caller has, and may apply.
    open: Option<Query<'f>>,
    occurrences: Vec<Occurrence>,
}

impl<'a, 'f> Search<'a, 'f> {
    /// `purpose` tells apart the searches that one function gets.
    pub fn new(
        function: &'f Function<'f>,
        flow: &Flow<'f>,
        coverage: Coverage,
        purpose: impl std::hash::Hash,
        lookup: Lookup<'a>,
    ) -> Self {
        let queries = Queries::new(function, flow, coverage, (lookup.model, purpose));
        let allowance = Allowance::new(queries.root_count(), lookup.model);
        Search {
            function,
            queries,
            lookup,
            allowance,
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

    pub fn applied(&mut self, rhs: &Rhs) {
        self.close(Some(rhs));
    }

    /// Ends a search that has come to its end, and gives the specs that it asked about.
    pub fn finish(self) -> Vec<Occurrence> {
        self.queries.finish();
        self.occurrences
    }

    fn close(&mut self, applied: Option<&Rhs>) {
        if self.open.take().is_some_and(|query| !self.queries.settled(&query, applied)) {
            self.batch.clear();
        }
    }

    fn answer(&mut self, mut query: Query<'f>, flow: &Flow<'f>) -> Option<Found<'f>> {
        let (key, index) = (query.key, query.index);
        let block = query.root.anchor().block().expect("a root is in a block");
        let heat = self.function.heat(block);
        if !self.allowance.covers(heat) {
            self.allowance.earn();
            self.open = Some(query);
            return None;
        }
        let (work, found) = match self.lookup.dismiss(key, query.is_recalled()) {
            Some(work) => (work, None),
            None => {
                let Some(slice) = self.queries.slice(&mut query, flow, &mut self.lookup) else {
                    self.batch.clear();
                    return None;
                };
                let (work, rhs) = self.lookup.answer(key, &slice.spec);
                (work, rhs.map(|rhs| Found { index, slice, rhs }))
            }
        };
        self.occurrences.push(Occurrence {
            key,
            block: block.address(),
            location: Location::of(query.root),
        });
        self.allowance.earn();
        self.allowance.charge(key, work, heat);
        self.open = Some(query);
        found
    }
}
