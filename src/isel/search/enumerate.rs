//! Enumerates the DAGs of one size that give a goal on the test vectors.
//!
//! A DAG is built bottom-up, in the one order in which its steps come in a growing list of all
//! steps, so each is seen once and a shared operation counts once. No two of its values behave
//! alike. The root is never enumerated: it is inverted, and the step before it is looked up.

use rayon::prelude::*;

use super::invert;
use super::step::{Grammar, Set, Source, Step};
use super::vectors::Vectors;
use crate::ir::Width;
use crate::isel::pattern::{Head, Pattern};
use crate::semantics::{LANES, Mask, Row};

/// Steps tried after one first step. It admits five operations on two inputs, and bounds the rest.
const MAX_WORK: u64 = 400_000_000;

/// Candidates after one first step. More means that the vectors miss what the goal is about.
const MAX_CANDIDATES: usize = 20_000;

/// How many lanes are checked one by one before a whole row is computed.
const QUICK_LANES: usize = 8;

/// One search: for the goals with these indices, which have one width.
pub struct Task<'a> {
    pub grammar: &'a Grammar,
    pub vectors: &'a Vectors,
    pub leaves: &'a [Width],
    pub goals: &'a [usize],
    pub width: Width,
}

#[derive(Default)]
pub struct Candidates {
    /// Each with the index of its goal.
    pub found: Vec<(usize, Pattern)>,
    pub is_cut_short: bool,
}

/// A root whose operands include the value before it, which is still to come.
#[derive(Clone, Copy)]
struct Root {
    step: Step,
    /// The width of that value.
    takes: Width,
    goal: usize,
    /// What that value must be in the first lane, if only one will do.
    needs: Option<u64>,
}

struct Search<'a> {
    task: &'a Task<'a>,
    /// The leaves, then the steps taken.
    taken: Vec<Step>,
    sources: Vec<Source>,
    /// One for each of `taken`, and room for the rest.
    rows: Vec<Row<u64>>,
    /// The values that are poison on some ordinary input. Only a `select` can use them.
    tainted: Set,
    /// Every step on the values so far, in the order of their newest operands.
    steps: Vec<Step>,
    /// The index of the value before the root.
    hole: usize,
    /// Every root on that value and those so far that could give a goal.
    roots: Vec<Root>,
    scratch: Vec<Step>,
    ordinary: Mask,
    work: u64,
    candidates: Candidates,
}

impl Task<'_> {
    /// The candidates with exactly `size` operations that use every leaf.
    pub fn run(&self, size: usize) -> Candidates {
        let mut whole = Search::new(self, size);
        let leaves = (1 << self.leaves.len()) - 1;
        if size <= 2 {
            whole.extend(0, leaves, size);
            return whole.candidates;
        }
        let branches = (0..whole.steps.len()).into_par_iter().map(|first| {
            let mut search = Search::new(self, size);
            search.take(first, leaves, size);
            search.candidates
        });
        branches.reduce(Candidates::default, |mut all, more| {
            all.found.extend(more.found);
            all.is_cut_short |= more.is_cut_short;
            all
        })
    }
}

impl<'a> Search<'a> {
    fn new(task: &'a Task<'a>, size: usize) -> Self {
        let mut search = Search {
            task,
            taken: Vec::new(),
            sources: Vec::new(),
            rows: task.vectors.leaves.clone(),
            tainted: 0,
            steps: task.grammar.constant_steps().collect(),
            hole: (task.leaves.len() + size).saturating_sub(2),
            roots: Vec::new(),
            scratch: Vec::new(),
            ordinary: Mask::MAX >> (LANES - task.vectors.ordinary),
            work: 0,
            candidates: Candidates::default(),
        };
        search.rows.resize(task.leaves.len() + size, Row::splat(0));
        for (index, &width) in task.leaves.iter().enumerate() {
            search.push(Step::leaf(Head::Operand(index), width));
            task.grammar.steps(&search.sources, &mut search.steps);
        }
        if size >= 2 {
            search.add_roots(0);
        }
        search
    }

    /// Adds a step whose row is already computed.
    fn push(&mut self, step: Step) {
        let index = self.taken.len();
        self.tainted |= Set::from(self.rows[index].poison & self.ordinary != 0) << index;
        let constant = if let Head::Const(value) = step.head { Some(value) } else { None };
        self.sources.push(Source { width: step.widths.result, constant });
        self.taken.push(step);
    }

    fn pop(&mut self) {
        self.taken.pop();
        self.sources.pop();
        self.tainted &= !(1 << self.taken.len());
    }

    /// Computes the row that `step` would have as the next value.
    fn compute(&mut self, step: &Step) {
        let (earlier, later) = self.rows.split_at_mut(self.taken.len());
        step.apply(earlier, &mut later[0]);
    }

    /// Whether the computed row of `step` is worth having: no constant, and no earlier value.
    fn is_new(&self, step: &Step) -> bool {
        if matches!(step.head, Head::Const(_)) {
            return true;
        }
        let row = &self.rows[self.taken.len()];
        let defined = !row.poison;
        if defined & self.ordinary == 0 {
            return false;
        }
        let lane = defined.trailing_zeros() as usize;
        let repeats = |(source, other): (&Source, &Row<u64>)| {
            source.width == step.widths.result
                && other.bits[lane] == row.bits[lane]
                && row.agreement(other, u64::MAX) & !other.poison & defined == defined
        };
        row.lanes_equal_to(row.bits[lane]) & defined != defined
            && !self.sources.iter().zip(&self.rows).any(repeats)
    }

    fn has_condition(&self) -> bool {
        self.sources.iter().any(|source| source.width == Width::BOOL)
    }

    /// Adds `remaining` steps, from `first` on in the list, that use all the `unused` values.
    fn extend(&mut self, first: usize, unused: Set, remaining: usize) {
        self.work += (self.steps.len() - first) as u64;
        if self.work > MAX_WORK || self.candidates.found.len() > MAX_CANDIDATES {
            self.candidates.is_cut_short = true;
            return;
        }
        match remaining {
            0 if self.taken.len() == 1 => self.task.goals.iter().for_each(|&goal| self.offer(goal)),
            0 => {}
            1 => {
                for (index, &goal) in (first..self.steps.len())
                    .flat_map(|i| self.task.goals.iter().map(move |g| (i, g)))
                {
                    if unused & !self.steps[index].uses == 0 {
                        self.try_root(self.steps[index], goal);
                    }
                }
            }
            2 => self.finish(first, unused),
            _ => (first..self.steps.len()).for_each(|index| self.take(index, unused, remaining)),
        }
    }

    fn take(&mut self, index: usize, unused: Set, remaining: usize) {
        let step = self.steps[index];
        let unused = unused & !step.uses | 1 << self.taken.len();
        // Each later step joins at most three values into one; the first only two, without a
        // condition to select on.
        let joins_three = self.task.grammar.intrinsics
            || step.widths.result == Width::BOOL
            || self.has_condition();
        if unused.count_ones() as usize > 2 * (remaining - 1) + usize::from(joins_three) {
            return;
        }
        self.compute(&step);
        if self.is_new(&step) {
            let (steps, roots) = (self.steps.len(), self.roots.len());
            self.push(step);
            self.add_roots(1 << (self.taken.len() - 1));
            self.task.grammar.steps(&self.sources, &mut self.steps);
            self.extend(index + 1, unused, remaining - 1);
            self.steps.truncate(steps);
            self.roots.truncate(roots);
            self.pop();
        }
    }

    fn operands(&self, step: &Step, lane: usize) -> [u64; 3] {
        step.operands.map(|index| self.rows[usize::from(index)].bits[lane])
    }

    /// Adds the roots that use the `newest` values, whatever the hole turns out to be.
    fn add_roots(&mut self, newest: Set) {
        let (task, hole) = (self.task, self.hole as u8);
        for &takes in &task.grammar.widths {
            self.scratch.clear();
            self.sources.push(Source { width: takes, constant: None });
            task.grammar.steps(&self.sources, &mut self.scratch);
            self.sources.pop();
            self.work += self.scratch.len() as u64;
            let is_possible = |step: &&Step| {
                step.widths.result == task.width
                    && step.uses & newest == newest
                    && (step.is_select() || step.uses & self.tainted == 0)
            };
            for step in self.scratch.iter().filter(is_possible) {
                let step = step.moved(self.taken.len(), self.hole);
                for &goal in task.goals {
                    let wanted = &task.vectors.goals[goal].bits;
                    let needs = invert::solution(&step, hole, self.operands(&step, 0), wanted[0]);
                    let is_feasible = |lane| {
                        invert::is_feasible(&step, hole, self.operands(&step, lane), wanted[lane])
                    };
                    if needs.is_some() || (0..task.vectors.ordinary).all(is_feasible) {
                        self.roots.push(Root { step, takes, goal, needs });
                    }
                }
            }
        }
    }

    /// Adds the last two steps.
    fn finish(&mut self, first: usize, unused: Set) {
        let must_select = self.tainted & unused != 0 && !self.has_condition();
        let mut roots = Vec::with_capacity(self.roots.len());
        for &width in &self.task.grammar.widths {
            // The roots that use at least two, one and none of the unused values end at `ends`.
            roots.clear();
            let ends = [2, 1, 0].map(|count| {
                roots.extend(self.roots.iter().filter(|root| {
                    root.takes == width
                        && (root.step.uses & unused).count_ones() == count
                        && (!must_select || root.step.is_select())
                }));
                roots.len()
            });
            for index in (first..self.steps.len()).take_while(|_| !roots.is_empty()) {
                let step = self.steps[index];
                let left = unused & !step.uses;
                if step.widths.result == width
                    && let Some(spare) = 2usize.checked_sub(left.count_ones() as usize)
                    && ends[spare] > 0
                {
                    self.try_pairs(step, &roots[..ends[spare]], left);
                }
            }
        }
    }

    /// Tries `step` under each root that uses what it leaves `unused`.
    fn try_pairs(&mut self, step: Step, roots: &[Root], unused: Set) {
        let probe = step.bits(self.operands(&step, 0));
        self.rows[self.hole].bits[0] = probe;
        let mut is_pushed = false;
        for root in roots {
            if unused & !root.step.uses != 0
                || root.needs.is_some_and(|needed| needed != probe)
                || !self.gives_goal(&root.step, root.goal, 0)
            {
                continue;
            }
            if !is_pushed {
                self.compute(&step);
                if !self.is_new(&step) {
                    return;
                }
                self.push(step);
                is_pushed = true;
            }
            self.work += 1;
            self.try_root(root.step, root.goal);
        }
        if is_pushed {
            self.pop();
        }
    }

    fn gives_goal(&self, step: &Step, goal: usize, lane: usize) -> bool {
        step.bits(self.operands(step, lane)) == self.task.vectors.goals[goal].bits[lane]
    }

    fn try_root(&mut self, root: Step, goal: usize) {
        if (0..QUICK_LANES).all(|lane| self.gives_goal(&root, goal, lane)) {
            self.compute(&root);
            if self.is_new(&root) {
                self.push(root);
                self.offer(goal);
                self.pop();
            }
        }
    }

    /// Keeps the steps taken if the last value is the goal, or poison where that is allowed.
    fn offer(&mut self, goal: usize) {
        let root = self.taken.len() - 1;
        let row = &self.rows[root];
        let agrees = row.agreement(&self.task.vectors.goals[goal], u64::MAX);
        if self.sources[root].width == self.task.width
            && row.poison & self.ordinary == 0
            && agrees | row.poison == Mask::MAX
        {
            self.candidates.found.push((goal, self.pattern(root)));
        }
    }

    fn pattern(&self, index: usize) -> Pattern {
        let step = &self.taken[index];
        let operands =
            step.operands[..step.arity()].iter().map(|&operand| self.pattern(operand.into()));
        Pattern::new(step.head, step.widths.result.bits(), operands.collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::isel::sample::Sampler;

    /// Builds random DAGs step by step, with none of the search's ordering, pruning or inversion.
    #[test]
    fn a_planted_pattern_is_found() {
        let (byte, widths) = (Width::of(8), [1, 8, 16].map(Width::of).to_vec());
        let grammar = &Grammar {
            widths,
            constants: vec![(8, 3), (16, 1)],
            intrinsics: true,
            rare: Vec::new(),
        };
        let (mut sampler, mut random) = (Sampler::new([]), fastrand::Rng::with_seed(2));
        let leaves =
            [(); 2].map(|()| Row { bits: std::array::from_fn(|_| sampler.value(8)), poison: 0 });
        let vectors =
            |goals| Vectors { points: Vec::new(), leaves: leaves.to_vec(), goals, ordinary: LANES };
        let (blank, mut planted) = (vectors(Vec::new()), [0; 5]);
        let task = Task { grammar, vectors: &blank, leaves: &[byte; 2], goals: &[], width: byte };
        while planted[4] < 30 {
            let mut builder = Search::new(&task, 4);
            while builder.taken.len() < 6 {
                let step = builder.steps[random.usize(..builder.steps.len())];
                builder.compute(&step);
                if builder.is_new(&step) {
                    builder.push(step);
                    grammar.steps(&builder.sources, &mut builder.steps);
                }
            }
            let (pattern, row) = (builder.pattern(5).normalized(), &builder.rows[5]);
            if row.poison == 0
                && pattern.uses(0)
                && pattern.uses(1)
                && planted[pattern.size()] < 100
            {
                planted[pattern.size()] += 1;
                let (vectors, width) = (&vectors(vec![row.clone()]), Width::of(pattern.width));
                let found = Task { vectors, goals: &[0], width, ..task }.run(pattern.size()).found;
                assert!(
                    found.iter().any(|(_, own)| own.clone().normalized() == pattern),
                    "{pattern:?}"
                );
            }
        }
    }
}
