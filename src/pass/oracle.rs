//! Answers specs: from the cache where it can, and else by searching.
//!
//! Every spec gets the same search, whichever stage or file asks first, and a hit reports the work
//! that its search took. So the state of the cache cannot change what a build makes.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::containment::{contain, warn};
use super::settings::{Mode, Settings};
use super::stats;
use crate::cache::{Answer, Cache, Config, Effort, Entry, Key};
use crate::ir::{Canonical, CostModel, Replacement, Rhs, Spec};
use crate::synth::{Options, Outcome, Synthesis, synthesize};

/// New instructions in a right side, unless `SIMMER_MAX_INSTS` says otherwise.
const DEFAULT_MAX_INSTS: u8 = 1;
/// The most work for one spec, for each instruction of depth. Some five million take a second.
const WORK_PER_SPEC: u64 = 400_000;
/// One hard proof may take only this share of it, so that the next candidate gets a turn.
const PROOFS_PER_SPEC: u64 = 1;

static CACHE: OnceLock<Cache> = OnceLock::new();

/// The process's cache.
pub fn cache() -> &'static Cache {
    CACHE.get_or_init(|| {
        Cache::new(Config::from_env().unwrap_or_else(|error| {
            warn(format_args!("{error}; compiling without a cache"));
            Config::off()
        }))
    })
}

/// Writes out what the cache holds back, and passes on its warning.
pub fn flush() {
    if let Some(cache) = CACHE.get() {
        cache.flush();
        cache.take_warning().into_iter().for_each(warn);
    }
}

/// A spec in the form that the cache knows.
pub struct Question {
    canonical: Canonical,
    pub key: Key,
}

/// What is known of a spec.
#[derive(Default)]
pub struct Reply {
    /// A proven right side, in terms of the spec as it was asked.
    pub rhs: Option<Rhs>,
    /// What the search cost, now or when it was made.
    pub work: u64,
}

/// Answers the specs of one function.
pub struct Oracle {
    mode: Mode,
    model: CostModel,
    effort: Effort,
    /// What the cache has for the questions of the current batch.
    batch: FxHashMap<Key, Entry>,
}

impl Oracle {
    pub fn new(settings: &Settings, model: CostModel) -> Oracle {
        let max_insts = settings.max_insts.unwrap_or(DEFAULT_MAX_INSTS);
        let effort = Effort { max_insts, budget: WORK_PER_SPEC * u64::from(max_insts.max(1)) };
        Oracle { mode: settings.mode, model, effort, batch: FxHashMap::default() }
    }

    /// Puts a batch of specs to the cache, in one round trip.
    pub fn prepare<'a>(&mut self, specs: impl Iterator<Item = &'a Spec>) -> Vec<Question> {
        let pose = |spec: &Spec| {
            let canonical = spec.canonical();
            Question { key: Key::new(canonical.spec.key(), self.model), canonical }
        };
        let questions: Vec<Question> = specs.map(pose).collect();
        let keys: Vec<Key> = questions.iter().map(|question| question.key).collect();
        let entries = keys.iter().zip(cache().lookup(&keys));
        self.batch.clear();
        self.batch.extend(entries.filter_map(|(&key, entry)| Some((key, entry?))));
        questions
    }

    /// Answers a question of the current batch, which was prepared from `spec`.
    pub fn answer(&mut self, question: &Question, spec: &Spec) -> Reply {
        stats::SPECS.add(1);
        let known = self.batch.get(&question.key);
        let is_hit = known.is_some_and(|entry| match self.mode {
            Mode::Optimize => entry.settles(self.effort),
            Mode::Collect | Mode::Cached => entry.answer != Answer::Pending,
        });
        stats::HITS.add(is_hit.into());
        if !is_hit && (self.mode == Mode::Optimize || known.is_none()) {
            let fresh = match self.mode {
                Mode::Optimize => self.search(&question.canonical.spec),
                Mode::Collect | Mode::Cached => Entry::pending(self.model),
            };
            cache().store(question.key, &question.canonical.spec, fresh.clone());
            let entry = known.iter().fold(fresh, |fresh, earlier| fresh.after(earlier));
            self.batch.insert(question.key, entry);
        }
        if self.mode == Mode::Collect {
            return Reply::default();
        }
        let entry = &self.batch[&question.key];
        let rhs = entry.replacement().map(|found| question.canonical.restore(&found.rhs, spec));
        Reply { rhs, work: entry.work.min(self.effort.budget) }
    }

    /// A search that panics counts as one that gave up, and the function goes on.
    fn search(&self, spec: &Spec) -> Entry {
        let options = Options {
            max_insts: self.effort.max_insts.into(),
            cost_model: self.model,
            work: self.effort.budget,
            proof_work: (self.effort.budget / PROOFS_PER_SPEC) as u32,
            ..Options::default()
        };
        let (answer, work) = match contain(|| synthesize(spec, &options)) {
            None => (Answer::GaveUp, self.effort.budget),
            Some(Synthesis { outcome, effort, .. }) => {
                stats::SOLVER_CALLS.add(effort.solver_calls);
                let answer = match outcome {
                    Outcome::Found(rhs) => {
                        Answer::Found(Arc::new(Replacement { spec: spec.clone(), rhs }))
                    }
                    Outcome::Exhausted => Answer::Nothing,
                    Outcome::OutOfBudget => Answer::GaveUp,
                };
                (answer, effort.work)
            }
        };
        Entry { answer, effort: self.effort, model: self.model, work }
    }
}
