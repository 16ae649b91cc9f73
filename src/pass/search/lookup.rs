//! Answers specs: from the cache where it can, and else by searching.
//!
//! Every spec gets the same search, whichever stage or file asks first, and a hit reports the work
//! that its search took. So the state of the cache cannot change what a build makes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::budget::{Budget, Urgency};
use super::pinning::Pinning;
use crate::cache::{Answer, Effort, Entry, Key};
use crate::ir::{Canonical, CostModel, Replacement, Rhs, Spec};
use crate::pass::price;
use crate::pass::process::{Mode, Settings, cache, catch_panic, pinned, stats};
use crate::prove;
use crate::synth::{Options, Outcome, Synthesis, synthesize};

/// The most work for one spec, for each instruction of depth. Some three million take a second.
/// Nearly all proofs that end at all need less.
const WORK_PER_SPEC: u64 = Effort::QUICK.budget;

/// Four megabytes of remembered keys.
const MAX_KNOWN_KEYS: usize = 100_000;

/// The cache key of each spec, by its hash as it was extracted. Most specs come again in the very
/// same form, and finding the canonical one costs as much as extracting them.
#[derive(Default)]
pub struct KnownKeys(FxHashMap<u128, u128>);

/// Answers the specs of one function.
pub struct Lookup<'a> {
    keys: &'a mut KnownKeys,
    pinning: &'a mut Pinning,
    mode: Mode,
    pub model: CostModel,
    effort: Effort,
    /// Off where the same specs have just been counted.
    counts_hits: bool,
    /// What the cache has for the queries of the current batch.
    batch: FxHashMap<Key, Entry>,
}

impl<'a> Lookup<'a> {
    pub fn new(
        settings: &Settings,
        model: CostModel,
        keys: &'a mut KnownKeys,
        pinning: &'a mut Pinning,
        counts_hits: bool,
    ) -> Self {
        let effort = settings.max_insts.map_or(Effort::QUICK, |max_insts| Effort {
            max_insts,
            budget: WORK_PER_SPEC * u64::from(max_insts.max(1)),
        });
        Lookup {
            keys,
            pinning,
            mode: settings.mode,
            model,
            effort,
            counts_hits,
            batch: FxHashMap::default(),
        }
    }

    /// A spec's key, and its canonical form if that had to be found.
    pub fn key_of(&mut self, spec: &Spec) -> (Key, Option<Canonical>) {
        if self.keys.0.len() >= MAX_KNOWN_KEYS {
            self.keys.0.clear();
        }
        let mut canonical = None;
        let hash = self
            .keys
            .0
            .entry(spec.key())
            .or_insert_with(|| canonical.insert(spec.canonical()).spec.key());
        (Key::new(*hash, self.model), canonical)
    }

    /// Puts a batch of keys to the cache, in one round trip.
    pub fn prepare(&mut self, keys: &[Key]) {
        self.batch.clear();
        let Some(pinned) = pinned() else {
            let entries = keys.iter().zip(cache().lookup(keys));
            return self.batch.extend(entries.filter_map(|(&key, entry)| Some((key, entry?))));
        };
        let (model, effort, mut proofs) = (self.model, self.effort, prove::Effort::default());
        for &key in keys {
            let answer =
                pinned.result(key, model, &mut proofs).map_or(Answer::Nothing, Answer::Found);
            self.batch.insert(key, Entry { answer, effort, model, work: 0 });
        }
        stats::SOLVER_CALLS.add(proofs.solver_calls);
    }

    /// Whether a key of the current batch gets an answer, given whether the budget pays for one. What a
    /// deeper search or an import has found is free, as no build could have found it.
    pub fn covers(&mut self, key: Key, is_paid: bool) -> bool {
        let is_free = |entry: &Entry| entry.replacement().is_some() && entry.effort > self.effort;
        self.pinning.covers(key, is_paid || self.batch.get(&key).is_some_and(is_free))
    }

    fn is_hit(&self, entry: &Entry) -> bool {
        match self.mode {
            Mode::Optimize => entry.settles(self.effort),
            _ => entry.answer != Answer::Pending,
        }
    }

    /// Answers a key of the current batch without its spec, if the cache knows that nothing was
    /// found, or has a spec that the budget does not cover. The answer is the work to charge.
    pub fn dismiss(&self, key: Key, is_recalled: bool, is_covered: bool) -> Option<u64> {
        if !is_covered {
            return self.batch.contains_key(&key).then_some(0);
        }
        let is_settled = |entry: &&Entry| self.is_hit(entry) && entry.replacement().is_none();
        let entry = self.batch.get(&key).filter(is_settled)?;
        self.count(true);
        stats::RECALLED.add((is_recalled && self.counts_hits).into());
        Some(self.charge(entry))
    }

    fn count(&self, is_hit: bool) {
        if self.counts_hits || !is_hit {
            stats::SPECS.add(1);
            stats::HITS.add(is_hit.into());
        }
    }

    /// Collecting is free, so that it passes over no spec.
    fn charge(&self, entry: &Entry) -> u64 {
        if self.mode == Mode::Collect { 0 } else { entry.work.min(self.effort.budget) }
    }

    /// Answers a spec of the current batch: what its search cost, now or when it was made, and a
    /// proven right side in terms of the spec as it was asked.
    /// One that the budget does not cover is only stored, for `cache infer`.
    pub fn answer(
        &mut self,
        key: Key,
        spec: &Spec,
        canonical: Option<Canonical>,
        is_covered: bool,
    ) -> (u64, Option<Rhs>) {
        let (known, canonical) =
            (self.batch.get(&key), canonical.unwrap_or_else(|| spec.canonical()));
        let is_hit = known.is_some_and(|entry| self.is_hit(entry));
        let searches = self.mode == Mode::Optimize && is_covered;
        if is_covered {
            self.count(is_hit);
        }
        if !is_hit && (searches || known.is_none()) {
            let fresh = if searches {
                self.search(&canonical.spec)
            } else {
                Some(Entry::pending(self.model))
            };
            let Some(fresh) = fresh else { return (self.effort.budget, None) };
            cache().store(key, &canonical.spec, fresh.clone());
            let entry = known.into_iter().fold(fresh, Entry::after);
            self.batch.insert(key, entry);
        }
        let entry = &self.batch[&key];
        let found = entry.replacement().filter(|_| self.mode != Mode::Collect);
        found.into_iter().for_each(|found| self.pinning.note_use(key, found));
        (self.charge(entry), found.map(|found| canonical.restore(&found.rhs, spec)))
    }

    /// Answers a spec that is in no batch, and charges for it.
    pub fn answer_alone(&mut self, spec: &Spec, budget: &mut Budget) -> Option<Rhs> {
        let ((key, canonical), batch) = (self.key_of(spec), std::mem::take(&mut self.batch));
        self.prepare(&[key]);
        let is_paid = budget.covers(key, |_| Urgency::Promising);
        let is_covered = self.covers(key, is_paid);
        let (work, rhs) = match self.dismiss(key, false, is_covered) {
            Some(work) => (work, None),
            None => self.answer(key, spec, canonical, is_covered),
        };
        budget.charge(key, if is_paid { work } else { 0 });
        self.batch = batch;
        rhs
    }

    /// A search that fails, unlike one that spends its budget, says nothing of the spec.
    fn search(&self, spec: &Spec) -> Option<Entry> {
        let options = Options {
            max_insts: if price::can_pay_for_code(spec) { self.effort.max_insts.into() } else { 0 },
            only_constants: spec.from_use,
            is_wanted: price::could_pay,
            is_patient: false,
            cost_model: self.model,
            work: self.effort.budget,
            quick_work: Some(WORK_PER_SPEC),
            proof_work: WORK_PER_SPEC as u32,
            ..Options::default()
        };
        let Synthesis { outcome, effort, quick_work, .. } =
            catch_panic(|| synthesize(spec, &options))?;
        stats::SOLVER_CALLS.add(effort.solver_calls);
        let answer = match outcome {
            Outcome::Found(rhs) => Answer::Found(Arc::new(Replacement { spec: spec.clone(), rhs })),
            Outcome::Exhausted => Answer::Nothing,
            Outcome::OutOfBudget => Answer::GaveUp,
            Outcome::Failed => return None,
        };
        // Were deeper searches charged too, they would use up what the quick ones of other specs need.
        Some(Entry { answer, effort: self.effort, model: self.model, work: quick_work })
    }
}
