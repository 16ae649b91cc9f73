//! The atoms that the learner may use, and the search for more.
//!
//! Millions of atoms are scored on one batch of a problem's examples, the best few dozen on all
//! of them, and only a handful are kept.

use std::rc::Rc;

use fastrand::Rng;

use super::bank::{Bank, Sketch, build};
use super::expression::Atom;
use super::set::{Problem, Set, entropy};
use super::space::{Example, Space};
use crate::semantics::{LANES, Mask, vectorized};

/// How many atoms of each size go on from the batch to the whole problem.
const FINALISTS: usize = 64;
/// How many of those may agree on the whole batch.
const MAX_ALIKE: usize = 12;
/// How many atoms of each size one search adds.
const WINNERS: usize = 4;
/// Beyond this many atoms, the oldest that are not in use are forgotten.
const MAX_FEATURES: usize = 400;
/// Building and scoring this many atoms takes as long as one unit of the prover's work.
const ATOMS_PER_WORK: u64 = 20;
/// How much more an atom is worth if one of its outcomes settles the verdict.
const PURITY_BONUS: f32 = 1.5;

pub struct Feature {
    pub atom: Rc<Atom>,
    pub cost: u32,
    /// The examples on which it holds.
    pub holds: Set,
}

pub struct Features<'a> {
    space: &'a Space,
    pub list: Vec<Feature>,
    /// How many examples the features have been evaluated on.
    known: usize,
    rng: Rng,
}

/// What an atom that holds on `inside` of `all` examples, negative and positive, tells.
fn merit(inside: [u32; 2], all: [u32; 2]) -> f32 {
    let outside = [all[0] - inside[0], all[1] - inside[1]];
    let gain =
        entropy(all[0], all[1]) - entropy(inside[0], inside[1]) - entropy(outside[0], outside[1]);
    if inside.contains(&0) || outside.contains(&0) { gain * PURITY_BONUS } else { gain }
}

impl<'a> Features<'a> {
    pub fn new(space: &'a Space) -> Self {
        Features { space, list: Vec::new(), known: 0, rng: Rng::with_seed(0) }
    }

    /// Evaluates the features on the examples that are new, and forgets some that are not `used`.
    pub fn update(&mut self, examples: &[Example], used: impl Fn(&Rc<Atom>) -> bool) {
        let mut excess = self.list.len().saturating_sub(MAX_FEATURES);
        self.list.retain(|feature| {
            let is_plain = feature.atom.args.iter().all(|arg| arg.args.is_empty());
            let is_dropped = excess > 0 && !is_plain && !used(&feature.atom);
            excess -= usize::from(is_dropped);
            !is_dropped
        });
        for Feature { atom, holds, .. } in &mut self.list {
            holds.extend(self.known, examples.len(), |index| atom.holds(&examples[index]));
        }
        self.known = examples.len();
    }

    /// Adds the atoms of up to `size` operations that tell the most about `problem`, and gives the
    /// work that this took.
    pub fn discover(&mut self, examples: &[Example], problem: &Problem, size: usize) -> u64 {
        if problem.verdict().is_some() {
            return 0;
        }
        let mut batch = self.sample(problem.side(false));
        batch.extend(self.sample(problem.side(true)));
        let batch: Vec<&Example> = batch.into_iter().map(|index| &examples[index]).collect();
        let mut bank = Bank::new(self.space, &batch, self.space.symbols.len());
        let mut atoms = 0;
        for size in 0..=size {
            // Comparing the largest expressions with each other would take too long.
            if (1..=2).contains(&size) {
                bank.grow(|_, _| true);
            }
            let feature = |sketch| {
                let atom = build(sketch);
                let holds = Set::of(examples.len(), |index| atom.holds(&examples[index]));
                let counts = problem.0.each_ref().map(|side| side.count_common(&holds));
                let merit = merit(counts, problem.0.each_ref().map(Set::count));
                (merit, Feature { cost: atom.cost(), atom: Rc::new(atom), holds })
            };
            let mut ranked: Vec<_> =
                finalists(&bank, size, &mut atoms).into_iter().map(feature).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cost.cmp(&b.1.cost)));
            ranked.into_iter().take(WINNERS).for_each(|(_, feature)| self.add(feature));
        }
        atoms / ATOMS_PER_WORK
    }

    /// Half a batch of members. The newest, which earlier formulas got wrong, are favoured.
    fn sample(&mut self, side: &Set) -> Vec<usize> {
        let mut members: Vec<usize> = side.members().collect();
        let older = members.len().saturating_sub(LANES / 8);
        self.rng.shuffle(&mut members[..older]);
        members.into_iter().rev().cycle().take(LANES / 2).collect()
    }

    fn add(&mut self, new: Feature) {
        let (count, all) = (new.holds.count(), self.known as u32);
        let is_as_good = |old: &Feature| {
            let is_opposite =
                || old.holds.count() + count == all && old.holds.count_common(&new.holds) == 0;
            old.cost <= new.cost && (old.holds == new.holds || is_opposite())
        };
        if !self.list.iter().any(is_as_good) {
            self.list.push(new);
        }
    }
}

/// The atoms of one size that best tell the low half of the lanes from the high half.
fn finalists<'a>(bank: &'a Bank, size: usize, atoms: &mut u64) -> Vec<Sketch<'a>> {
    const HALF: u32 = LANES as u32 / 2;
    let row = |low| std::array::from_fn(|high| merit([low as u32, high as u32], [HALF; 2]));
    let merits: [[f32; HALF as usize + 1]; HALF as usize + 1] = std::array::from_fn(row);
    let mut best: Vec<(f32, Mask, Sketch)> = Vec::new();
    let mut threshold = f32::EPSILON;
    let cost =
        |(_, a, b): &Sketch| a.iter().chain(b).map(|entry| entry.expression.cost).sum::<u32>();
    let trim = |best: &mut Vec<(f32, Mask, Sketch)>| {
        best.sort_by(|a, b| b.0.total_cmp(&a.0).then((a.1, cost(&a.2)).cmp(&(b.1, cost(&b.2)))));
        let (mut last, mut alike) = (0, 0);
        best.retain(|&(_, holds, _)| {
            (last, alike) = (holds, if holds == last { alike + 1 } else { 1 });
            alike <= MAX_ALIKE
        });
        best.truncate(FINALISTS);
        best.get(FINALISTS - 1).map(|entry| entry.0)
    };
    vectorized(
        #[inline(always)]
        || {
            bank.each_atom(
                size,
                #[inline(always)]
                |holds, sketch| {
                    *atoms += 1;
                    let (low, high) = ((holds as u32).count_ones(), (holds >> HALF).count_ones());
                    let merit = merits[low as usize][high as usize];
                    if merit > threshold {
                        best.push((merit, holds, sketch));
                        if best.len() >= 4 * FINALISTS {
                            threshold = trim(&mut best).unwrap_or(threshold);
                        }
                    }
                },
            );
        },
    );
    trim(&mut best);
    best.into_iter().map(|entry| entry.2).collect()
}
