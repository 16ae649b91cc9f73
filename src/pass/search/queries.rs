//! The queries of one sweep, in order: recalled where the cache has seen this very function, and
//! otherwise extracted.
//!
//! A recalled query is a key alone, and its slice is extracted only if the answer needs it. As
//! soon as the sweep goes another way than it did then, extraction takes over. So a sweep asks the
//! same whether or not it recalls.

use std::hash::Hash;

use super::lookup::Lookup;
use crate::cache::{Key, Step};
use crate::ir::Canonical;
use crate::pass::extract::{Coverage, Extractor, Flow, Root, Slice};
use crate::pass::llvm::{Function, host_hash};
use crate::pass::process::cache;

/// Roots in one batch: the most, and the number just after a rewrite, since rewrites come in
/// runs. It doubles from there, so the extraction that is thrown away stays linear.
const FULL_BATCH: usize = 256;
const BATCH_AFTER_REWRITE: usize = 2;

/// Fewer roots are extracted in the time that it takes to look for their manifest.
const MIN_ROOTS_TO_RECALL: usize = 8;

/// A root whose spec is worth an answer.
pub struct Query<'a> {
    pub root: Root<'a>,
    pub key: Key,
    pub index: usize,
    /// With its canonical form, if that was needed for the key.
    slice: Option<(Slice<'a>, Option<Canonical>)>,
}

impl<'a> Query<'a> {
    pub fn is_recalled(&self) -> bool {
        self.slice.is_none()
    }
}

pub struct Queries<'a> {
    extractor: Extractor<'a>,
    /// By position. Those that are not to be visited are left out.
    roots: Vec<Option<Root<'a>>>,
    /// The name of this sweep's manifest, if one is kept.
    fingerprint: Option<u128>,
    recalled: Option<Vec<Step>>,
    /// Whether all that is done so far is as it was recalled.
    is_recalling: bool,
    done: Vec<Step>,
    /// The first root that is not extracted yet, or while recalling, the first since a rewrite.
    next: usize,
    batch: usize,
}

impl<'a> Queries<'a> {
    /// `purpose` tells apart the sweeps that one function gets.
    pub fn all(
        function: &'a Function<'a>,
        flow: &Flow<'a>,
        coverage: Coverage,
        purpose: impl Hash,
    ) -> Self {
        let roots = Vec::from_iter(Root::all(flow).into_iter().map(Some));
        let fingerprint = (roots.len() >= MIN_ROOTS_TO_RECALL && cache().keeps_manifests())
            .then(|| host_hash((function.body().fingerprint(), coverage, purpose)))
            .flatten();
        let recalled = fingerprint
            .and_then(|fingerprint| cache().manifest(fingerprint))
            .filter(|steps| steps.last().is_none_or(|last| last.root < roots.len()));
        let is_recalling = recalled.is_some();
        Queries {
            fingerprint,
            is_recalling,
            recalled,
            ..Self::new(Extractor::new(function, flow, coverage), roots)
        }
    }

    pub fn some(
        function: &'a Function<'a>,
        flow: &Flow<'a>,
        coverage: Coverage,
        positions: &[usize],
    ) -> Self {
        let roots = Root::all(flow).into_iter().enumerate();
        let roots =
            roots.map(|(position, root)| positions.binary_search(&position).ok().map(|_| root));
        Self::new(Extractor::new(function, flow, coverage), roots.collect())
    }

    fn new(extractor: Extractor<'a>, roots: Vec<Option<Root<'a>>>) -> Self {
        Queries {
            extractor,
            roots,
            fingerprint: None,
            is_recalling: false,
            recalled: None,
            done: Vec::new(),
            next: 0,
            batch: FULL_BATCH,
        }
    }

    pub fn root_count(&self) -> usize {
        self.roots.len()
    }

    /// The next few queries. Once one of them is refused a slice, or is not [`Self::settled`] as
    /// expected, the rest are stale.
    pub fn next_batch(&mut self, flow: &Flow<'a>, lookup: &mut Lookup) -> Option<Vec<Query<'a>>> {
        if let Some(steps) = self.recalled.as_ref().filter(|_| self.is_recalling) {
            let query = |&Step { root: index, key, .. }: &Step| Query {
                root: self.roots[index].expect("a manifest is of all roots"),
                key,
                index,
                slice: None,
            };
            let batch = Vec::from_iter(steps[self.done.len()..].iter().take(FULL_BATCH).map(query));
            return (!batch.is_empty()).then_some(batch);
        }
        let indices = self.next..self.roots.len().min(self.next + self.batch);
        if indices.is_empty() {
            return None;
        }
        (self.next, self.batch) = (indices.end, FULL_BATCH.min(2 * self.batch));
        let first_open = self.done.last().map_or(0, |step| step.root + 1);
        let query = |index: usize| {
            let root = self.roots[index]?;
            let slice = self.extractor.extract(flow, root).filter(|_| index >= first_open)?;
            let (key, canonical) = lookup.key_of(&slice.spec);
            Some(Query { root, key, index, slice: Some((slice, canonical)) })
        };
        Some(indices.filter_map(query).collect())
    }

    /// The slice of a query, unless it proves not to have the key that was recalled.
    pub fn slice(
        &mut self,
        query: &mut Query<'a>,
        flow: &Flow<'a>,
        lookup: &mut Lookup,
    ) -> Option<(Slice<'a>, Option<Canonical>)> {
        query.slice.take().or_else(|| {
            let slice = self.extractor.extract(flow, query.root);
            let slice = slice.and_then(|slice| {
                let (key, canonical) = lookup.key_of(&slice.spec);
                (key == query.key).then_some((slice, canonical))
            });
            if slice.is_none() {
                self.stop_recalling();
            }
            slice
        })
    }

    /// Notes what became of a query: the hash of its rewrite, if it had one. Returns whether the rest of its batch still holds.
    pub fn settled(&mut self, query: &Query<'a>, applied: Option<u64>) -> bool {
        let step = Step { root: query.index, key: query.key, rewrite: applied };
        let was_recalling = self.is_recalling;
        let expected = self.recalled.as_ref().and_then(|steps| steps.get(self.done.len()));
        let is_expected = was_recalling && expected == Some(&step);
        self.done.push(step);
        if was_recalling && !is_expected {
            self.stop_recalling();
        }
        if applied.is_some() {
            self.extractor.forget();
            (self.next, self.batch) = (query.index + 1, BATCH_AFTER_REWRITE);
        }
        is_expected || !was_recalling && applied.is_none()
    }

    /// LLVM's ranges depend on what it was asked before, so extraction starts afresh from the last
    /// rewrite, as in a sweep that recalled nothing.
    fn stop_recalling(&mut self) {
        self.is_recalling = false;
        self.extractor.forget();
    }

    /// Stores the manifest of a sweep that has come to its end.
    pub fn finish(self) {
        if let Some(fingerprint) = self.fingerprint
            && self.recalled.as_ref() != Some(&self.done)
        {
            cache().store_manifest(fingerprint, &self.done);
        }
    }
}
