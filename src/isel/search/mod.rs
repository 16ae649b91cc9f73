//! Finds all the smallest proved patterns of goals that have one signature.
//!
//! Intrinsics make a second, smaller answer to some goals (`x & fshl(-2, -2, y)` for `btr`), while
//! programs spell them with plain operations. So the smallest patterns are sought twice, with and
//! without intrinsics, unless a single intrinsic is the whole answer.

mod address;
mod enumerate;
mod goal;
mod invert;
mod judge;
mod step;
mod vectors;

use std::collections::BTreeSet;

use rayon::prelude::*;

use enumerate::Task;
pub use goal::Goal;
use judge::Judge;
use step::Grammar;
use vectors::Vectors;

use super::pattern::{Head, Pattern};
use crate::ir::Width;

/// What the search found for one goal. Its patterns' operands are the goal's leaves.
#[derive(Default)]
pub struct Solution {
    /// Each with the size of the smallest pattern of its kind.
    pub patterns: Vec<(Pattern, usize)>,
    /// Why there may be more.
    pub gap: Option<&'static str>,
    pub proofs: usize,
}

/// A goal on its way through the sizes.
struct Progress<'a> {
    judge: Judge<'a>,
    constants: BTreeSet<(u32, u64)>,
    /// The largest that its smallest pattern may be.
    limit: usize,
    /// The size of its smallest pattern without intrinsics, and of its smallest of any kind.
    smallest_plain: Option<usize>,
    smallest: Option<usize>,
    solution: Solution,
}

impl Progress<'_> {
    /// Whether patterns of this size are wanted, if those `extra` longer than the smallest are.
    fn wants(&self, size: usize, extra: usize, intrinsics: bool) -> bool {
        let smallest = match self.smallest {
            Some(0 | 1) => self.smallest,
            _ if intrinsics => self.smallest,
            _ => self.smallest_plain,
        };
        size <= smallest.map_or(self.limit, |smallest| smallest + extra)
    }

    fn consider(&mut self, candidate: &Pattern, size: usize) {
        if self.judge.accepts(candidate) {
            let mut smallest = *self.smallest.get_or_insert(size);
            if !candidate.has_intrinsic() && smallest > 1 {
                smallest = *self.smallest_plain.get_or_insert(size);
            }
            self.solution.patterns.push((candidate.clone(), smallest));
        }
    }

    /// Whether a candidate has only this goal's constants, so that what else is searched at the
    /// same time does not change its patterns.
    fn owns(&self, candidate: &Pattern) -> bool {
        !candidate.any(&|part| {
            matches!(part.head, Head::Const(value) if !self.constants.contains(&(part.width, value)))
        })
    }
}

/// Solves goals, each given with the largest size that its smallest pattern may have.
pub fn solve(limited: &[(&Goal, usize)], extra: usize) -> Vec<Solution> {
    let goals: Vec<&Goal> = limited.iter().map(|&(goal, _)| goal).collect();
    let Some(vectors) = Vectors::new(&goals) else {
        let gap = Some("no ordinary input that meets its precondition was found");
        return goals.iter().map(|_| Solution { gap, ..Solution::default() }).collect();
    };
    let progress = limited.iter().enumerate().map(|(index, &(goal, limit))| Progress {
        judge: Judge::new(goal, index, &vectors.points),
        constants: goal.constants(),
        limit,
        smallest_plain: None,
        smallest: None,
        solution: Solution::default(),
    });
    let mut all: Vec<Progress> = progress.collect();
    if goals[0].is_address() {
        goals.iter().zip(&mut all).for_each(|(goal, progress)| solve_address(goal, progress));
    } else {
        let largest = all.iter().map(|progress| progress.limit + extra).max().unwrap_or_default();
        (0..=largest).for_each(|size| solve_size(goals[0], &vectors, &mut all, size, extra));
    }
    let finish = |Progress { judge, solution, .. }| {
        let undecided = (judge.undecided > 0).then_some("the prover could not decide a candidate");
        Solution { gap: solution.gap.or(undecided), proofs: judge.proofs, ..solution }
    };
    all.into_iter().map(finish).collect()
}

fn solve_address(goal: &Goal, progress: &mut Progress) {
    let chains = (0..=address::LONGEST_CHAIN).flat_map(|length| address::chains(goal, length));
    let chains: BTreeSet<_> = chains.map(|chain| (chain.size(), chain)).collect();
    for (size, chain) in chains {
        if progress.wants(size, 0, false) {
            progress.consider(&chain, size);
        }
    }
}

/// Finds the patterns of one size. `any` is one of the goals.
fn solve_size(any: &Goal, vectors: &Vectors, all: &mut [Progress], size: usize, extra: usize) {
    let leaves: Vec<Width> = any.leaves.iter().map(|leaf| Width::of(leaf.width)).collect();
    let mut candidates = vec![BTreeSet::new(); all.len()];
    for intrinsics in [false, true] {
        // The search with intrinsics finds the plain patterns too.
        let is_wanted = |progress: &Progress| {
            progress.wants(size, extra, intrinsics)
                && (intrinsics || !progress.wants(size, extra, true))
        };
        let goals: Vec<usize> = (0..all.len()).filter(|&index| is_wanted(&all[index])).collect();
        if goals.is_empty() {
            continue;
        }
        let constants: BTreeSet<_> = goals.iter().flat_map(|&goal| &all[goal].constants).collect();
        let grammar = &Grammar {
            widths: any.widths().into_iter().map(Width::of).collect(),
            constants: constants.into_iter().copied().collect(),
            intrinsics,
            rare: any.rare_operations(),
        };
        let task = Task {
            grammar,
            vectors,
            leaves: &leaves,
            goals: &goals,
            width: Width::of(any.width()),
        };
        let outcome = task.run(size);
        for &goal in goals.iter().filter(|_| outcome.is_cut_short) {
            all[goal].solution.gap = Some("the search ran out of its budget");
        }
        for (goal, candidate) in outcome.found {
            candidates[goal].extend(all[goal].owns(&candidate).then(|| candidate.normalized()));
        }
    }
    all.par_iter_mut().zip(candidates).for_each(|(progress, candidates)| {
        candidates.iter().for_each(|candidate| progress.consider(candidate, size));
    });
}
