//! The examples of one inference: a large pool that is cheap to label, and the small, certain
//! part of it that the learner sees. An example moves over when a formula gets it wrong.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::formula::Formula;
use super::instance::{Instance, Label};
use super::sampling::{Sampler, assignments};
use super::space::{Example, Space, Values};
use crate::rules::{Allowance, Types};

/// The work for a query that may be left open: a tenth of a second.
pub const OPTIONAL_WORK: u32 = 500_000;
/// The size of the pool at the start, over all assignments.
const POOL_SIZE: usize = 6_000;
/// How many examples of each kind the learner starts with.
const FIRST_EXAMPLES: usize = 64;
/// How many wrong examples of each kind join in one round.
const WRONG_EXAMPLES: usize = 16;
/// The most solver calls that go into finding one positive example that is wanted.
const CONFIRMATIONS: usize = 3;
/// How many neighbours of an example from the solver join the pool.
const NEIGHBOURS: usize = 96;

pub struct Examples<'a> {
    space: &'a Space,
    pub instances: Vec<Instance>,
    /// How many of the instances, from the first, are narrow.
    pub narrow: usize,
    pool: Vec<(Example, Label)>,
    seen: FxHashSet<(usize, Values)>,
    /// Those that the learner sees, oldest first.
    pub working: Vec<Example>,
    allowance: Allowance,
    rng: Rng,
}

impl<'a> Examples<'a> {
    pub fn new(space: &'a Space, allowance: Allowance) -> Self {
        let (narrow, wide) = assignments(space);
        let encode = |types| Instance::new(space, types);
        let mut instances: Vec<Instance> = narrow.into_iter().filter_map(encode).collect();
        let narrow = instances.len();
        instances.extend(wide.into_iter().filter_map(encode));
        let (pool, seen, working) = Default::default();
        let rng = Rng::with_seed(0);
        let mut examples =
            Examples { space, instances, narrow, pool, seen, working, allowance, rng };
        let count = examples.instances.len();
        (0..count).for_each(|index| examples.populate(index, POOL_SIZE / count));
        examples.admit(FIRST_EXAMPLES, |_| true);
        examples
    }

    fn sampler(&self, index: usize) -> Sampler<'_> {
        Sampler { space: self.space, instance: &self.instances[index] }
    }

    /// Labels `count` examples of an instance: some fresh, and the rest next to positive ones.
    fn populate(&mut self, index: usize, count: usize) {
        if let Some(all) = self.sampler(index).all(2 * count) {
            return all.into_iter().for_each(|values| _ = self.offer(index, values));
        }
        let (mut rng, mut positives) = (self.rng.fork(), Vec::new());
        for made in 0..count {
            let values = match rng.choice(&positives).filter(|_| made > count / 2) {
                Some(positive) => self.sampler(index).neighbour(positive, &mut rng),
                None => self.sampler(index).fresh(&mut rng),
            };
            if self.offer(index, values.clone()) {
                positives.push(values);
            }
        }
    }

    /// Adds an example to the pool, and says whether it is new and seems positive.
    fn offer(&mut self, index: usize, values: Values) -> bool {
        if !self.seen.insert((index, values.clone())) {
            return false;
        }
        let instance = &mut self.instances[index];
        let label = instance.test(&values, &mut self.rng);
        let is_positive = matches!(label, Label::Positive | Label::Plausible);
        if label != Label::Irrelevant {
            self.pool.push((instance.example(self.space, index, values, is_positive), label));
        }
        is_positive
    }

    /// The position of the instance with these types, which is added if need be.
    pub fn instance(&mut self, types: Types) -> Option<usize> {
        self.instances.iter().position(|instance| instance.types == types).or_else(|| {
            self.instances.push(Instance::new(self.space, types)?);
            Some(self.instances.len() - 1)
        })
    }

    /// Shows the learner an example whose label is certain. Fails if it has seen it before.
    pub fn learn(&mut self, index: usize, values: Values, is_positive: bool) -> bool {
        if self.working.iter().any(|old| old.instance == index && old.values == values) {
            return false;
        }
        self.seen.insert((index, values.clone()));
        self.pool.retain(|(old, _)| old.instance != index || old.values != values);
        let mut rng = self.rng.fork();
        for _ in 0..NEIGHBOURS {
            self.offer(index, self.sampler(index).neighbour(&values, &mut rng));
        }
        self.working.push(self.instances[index].example(self.space, index, values, is_positive));
        true
    }

    /// Shows the learner some of the pool's examples that `formula` gets wrong, if there are any.
    pub fn correct(&mut self, formula: &Formula) -> bool {
        self.admit(WRONG_EXAMPLES, |example| formula.accepts(example) != example.is_positive)
    }

    /// Like [`Self::correct`], for the negative examples alone.
    pub fn correct_unsoundness(&mut self, formula: &Formula) -> bool {
        self.admit(WRONG_EXAMPLES, |example| !example.is_positive && formula.accepts(example))
    }

    /// Moves over up to `count` wanted examples of each kind, and says whether there was any.
    fn admit(&mut self, count: usize, is_wanted: impl Fn(&Example) -> bool) -> bool {
        let (mut pool, before) = (std::mem::take(&mut self.pool), self.working.len());
        self.rng.shuffle(&mut pool);
        let (mut room, mut confirmations) = ([count; 2], CONFIRMATIONS * count);
        for (mut example, mut label) in pool {
            let is_taken = |example: &Example, room: [usize; 2]| {
                room[usize::from(example.is_positive)] > 0 && is_wanted(example)
            };
            if label == Label::Plausible && confirmations > 0 && is_taken(&example, room) {
                confirmations -= 1;
                label = self.allowance.query(OPTIONAL_WORK, |budget, effort| {
                    self.instances[example.instance].confirm(&example.values, budget, effort)
                });
                example.is_positive = label == Label::Positive;
            }
            match label {
                Label::Irrelevant => {}
                Label::Positive | Label::Negative if is_taken(&example, room) => {
                    room[usize::from(example.is_positive)] -= 1;
                    self.working.push(example);
                }
                _ => self.pool.push((example, label)),
            }
        }
        self.working.len() > before
    }

    /// Every example, with its label as far as that is known.
    pub fn all(&self) -> impl Iterator<Item = &Example> {
        self.working.iter().rev().chain(self.pool.iter().map(|(example, _)| example))
    }

    /// The share of the positive examples that `formula` accepts.
    pub fn coverage(&self, formula: &Formula) -> f64 {
        let positives = || self.all().filter(|example| example.is_positive);
        let accepted = positives().filter(|example| formula.accepts(example)).count();
        accepted as f64 / positives().count().max(1) as f64
    }
}
