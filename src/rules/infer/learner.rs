//! The Boolean learner: a beam search for the cheapest decision list that fits the examples.

use smallvec::SmallVec;

use super::features::Feature;
use super::formula::{Case, Formula};
use super::set::{Problem, Set, entropy};
use crate::semantics::vectorized;

/// How many partial lists are extended at each length.
const BEAM: usize = 5;
/// For each atom of a case, how many choices are followed up. The length bounds that of a case.
const BRANCHING: [usize; 4] = [6, 2, 1, 0];
/// What the rest of a list is expected to cost, for each doubling of the entropy that is left.
const COST_PER_DOUBLING: f32 = 4.0;

/// Features by position, each with the truth that it must have.
type Cube = SmallVec<[(usize, bool); 4]>;

/// A decision list over features, with the examples that it leaves undecided.
#[derive(Clone)]
pub struct List {
    cases: Vec<(Cube, bool)>,
    pub rest: Problem,
    pub cost: u32,
}

impl List {
    /// The cost that it is likely to have once it is finished.
    fn outlook(&self) -> f32 {
        let [negatives, positives] = self.rest.0.each_ref().map(Set::count);
        self.cost as f32 + COST_PER_DOUBLING * (1.0 + entropy(negatives, positives)).log2()
    }
}

pub struct Learner<'a> {
    pub features: &'a [Feature],
    pub problem: &'a Problem,
}

impl Learner<'_> {
    /// The cheapest list found of at most `max_cases`. If none fits, one that leaves a rest.
    pub fn learn(&self, max_cases: usize) -> List {
        let start = self.list(Vec::new());
        let (mut beam, mut best) = (vec![start.clone()], start);
        let is_done = |list: &List| list.rest.verdict().is_some();
        for _ in 0..max_cases {
            beam.retain(|list| !is_done(list) && (!is_done(&best) || list.cost < best.cost));
            let mut next: Vec<List> = beam.iter().flat_map(|list| self.extensions(list)).collect();
            next.sort_by(|a, b| a.outlook().total_cmp(&b.outlook()));
            for finished in next.iter().filter(|list| is_done(list)).take(BEAM) {
                let pruned = self.pruned(finished.clone());
                if !is_done(&best) || pruned.cost < best.cost {
                    best = pruned;
                }
            }
            next.retain(|list| !is_done(list));
            next.dedup_by(|a, b| a.rest == b.rest);
            next.truncate(BEAM);
            if let Some(first) = next.first().filter(|_| !is_done(&best)) {
                best = first.clone();
            }
            beam = next;
        }
        best
    }

    fn cost(&self, cube: &Cube) -> u32 {
        cube.iter().map(|&(feature, _)| self.features[feature].cost).sum()
    }

    fn matching<'c>(&self, set: &Set, cube: impl IntoIterator<Item = &'c (usize, bool)>) -> Set {
        let narrow = |set: Set, &(feature, truth): &(usize, bool)| {
            set.within(&self.features[feature].holds, truth)
        };
        cube.into_iter().fold(set.clone(), narrow)
    }

    fn after(&self, problem: &Problem, cube: &Cube) -> Problem {
        problem.map(|side| side.within(&self.matching(side, cube), false))
    }

    fn list(&self, cases: Vec<(Cube, bool)>) -> List {
        let rest =
            cases.iter().fold(self.problem.clone(), |rest, (cube, _)| self.after(&rest, cube));
        List { cost: cases.iter().map(|(cube, _)| self.cost(cube)).sum(), cases, rest }
    }

    fn extensions(&self, list: &List) -> Vec<List> {
        let cases = [false, true].into_iter().flat_map(|verdict| {
            self.pure_cubes(&list.rest, verdict, &|_, _| true)
                .into_iter()
                .map(move |cube| (cube, verdict))
        });
        let extend = |(cube, verdict): (Cube, bool)| {
            let (rest, cost) = (self.after(&list.rest, &cube), list.cost + self.cost(&cube));
            List { cases: [&list.cases[..], &[(cube, verdict)]].concat(), rest, cost }
        };
        cases.map(extend).collect()
    }

    /// Cubes that match many examples with `verdict`, and none without.
    fn pure_cubes(
        &self,
        problem: &Problem,
        verdict: bool,
        allows: &dyn Fn(usize, bool) -> bool,
    ) -> Vec<Cube> {
        let (mut found, mut open) = (Vec::new(), vec![Cube::new()]);
        while let Some(cube) = open.pop() {
            let [good, bad] =
                [verdict, !verdict].map(|side| self.matching(problem.side(side), &cube));
            let (goods, bads) = (good.count(), bad.count());
            let mut counts = Vec::with_capacity(self.features.len());
            vectorized(
                #[inline(always)]
                || {
                    for feature in self.features {
                        counts.push((
                            good.count_common(&feature.holds),
                            bad.count_common(&feature.holds),
                        ));
                    }
                },
            );
            // Quinlan's gain: the good examples that stay, times the growth of their share.
            let share = |good: u32, bad: u32| (good as f32 / (good + bad) as f32).log2();
            let (before, mut pure, mut mixed) = (share(goods, bads), Vec::new(), Vec::new());
            for (feature, (good, bad)) in counts.into_iter().enumerate() {
                for (truth, good, bad) in [(true, good, bad), (false, goods - good, bads - bad)] {
                    if good > 0 && bad < bads && allows(feature, truth) {
                        let gain = good as f32 * (share(good, bad) - before);
                        (if bad == 0 { &mut pure } else { &mut mixed })
                            .push((gain, feature, truth));
                    }
                }
            }
            let longer =
                |(feature, truth)| cube.iter().copied().chain([(feature, truth)]).collect();
            found.extend(
                self.best(pure, if cube.is_empty() { BRANCHING[0] } else { 2 }).map(longer),
            );
            open.extend(self.best(mixed, BRANCHING[cube.len()]).map(longer));
        }
        found
    }

    /// The `count` choices with the most gain. Cost breaks ties, and near ties.
    fn best(
        &self,
        mut choices: Vec<(f32, usize, bool)>,
        count: usize,
    ) -> impl Iterator<Item = (usize, bool)> {
        /// A choice that costs this much more must have twice the gain.
        const HALVING_COST: f32 = 40.0;
        choices
            .iter_mut()
            .for_each(|choice| choice.0 /= HALVING_COST + self.features[choice.1].cost as f32);
        let most = choices.iter().copied().max_by(|a, b| {
            let gain = |choice: &(f32, usize, bool)| {
                choice.0 * (HALVING_COST + self.features[choice.1].cost as f32)
            };
            gain(a).total_cmp(&gain(b))
        });
        if choices.len() > count {
            choices.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
            choices.truncate(count);
        }
        choices.extend(most.filter(|most| count > 1 && !choices.contains(most)));
        choices.into_iter().map(|(_, feature, truth)| (feature, truth))
    }

    fn fits(&self, cases: &[(Cube, bool)]) -> bool {
        let mut rest = self.problem.clone();
        let is_pure = |(cube, verdict): &(Cube, bool)| {
            let is_pure = self.matching(rest.side(!verdict), cube).is_empty();
            rest = self.after(&rest, cube);
            is_pure
        };
        cases.iter().all(is_pure) && rest.verdict().is_some()
    }

    /// A finished list without the cases and atoms that it can do without.
    fn pruned(&self, list: List) -> List {
        let mut cases = list.cases;
        for position in (0..cases.len()).rev() {
            let case = cases.remove(position);
            if self.fits(&cases) {
                continue;
            }
            cases.insert(position, case);
            for atom in (0..cases[position].0.len()).rev() {
                let removed = cases[position].0.remove(atom);
                if cases[position].0.is_empty() || !self.fits(&cases) {
                    cases[position].0.insert(atom, removed);
                }
            }
        }
        self.list(cases)
    }

    /// The one case that accepts the most positive examples and no negative one. It accepts the
    /// example at `required`.
    pub fn partial(&self, required: Option<usize>) -> Option<List> {
        let allows = |feature: usize, truth| {
            required.is_none_or(|example| self.features[feature].holds.contains(example) == truth)
        };
        let cubes = self.pure_cubes(self.problem, true, &allows).into_iter();
        let lists = cubes.map(|cube| self.list(vec![(cube, true)]));
        // Each unit of cost must pay for itself with half a percent of the positive examples.
        let all = self.problem.side(true).count();
        lists.min_by_key(|list| 200 * list.rest.side(true).count() + all * list.cost)
    }

    /// The formula of a list. It rejects what the list leaves undecided.
    pub fn formula(&self, list: &List) -> Formula {
        let atom = |&(feature, truth): &(usize, bool)| (self.features[feature].atom.clone(), truth);
        let case = |(cube, verdict): &(Cube, bool)| Case {
            atoms: cube.iter().map(atom).collect(),
            verdict: *verdict,
        };
        Formula {
            cases: list.cases.iter().map(case).collect(),
            otherwise: list.rest.verdict() == Some(true),
        }
    }

    /// The problems that better atoms would solve: each tail of the list, the job of each of its
    /// atoms, and each side of each atom.
    pub fn subproblems(&self, list: &List) -> Vec<Problem> {
        let (mut problems, mut rest) = (Vec::new(), self.problem.clone());
        for (position, (cube, verdict)) in list.cases.iter().enumerate() {
            problems.push(rest.clone());
            // The examples that later cases would settle alike need not be told apart here.
            let later = list.cases[position + 1..].iter().take_while(|case| case.1 == *verdict);
            let needed = later.fold(rest.clone(), |needed, case| self.after(&needed, &case.0));
            for (index, &(feature, truth)) in cube.iter().enumerate() {
                let others = || cube[..index].iter().chain(&cube[index + 1..]);
                problems.push(needed.map(|side| self.matching(side, others())));
                let split =
                    |truth| rest.map(|side| side.within(&self.features[feature].holds, truth));
                problems.extend([split(truth), split(!truth)]);
            }
            rest = self.after(&rest, cube);
        }
        problems.push(rest);
        let mut seen = rustc_hash::FxHashSet::default();
        problems.retain(|problem| problem.verdict().is_none() && seen.insert(problem.clone()));
        problems
    }
}
