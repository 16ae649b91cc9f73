//! A failure that is one of many, such as the checks of each lane, proved part by part.
//!
//! Parts that share no choice of the source are independent: if some choice escapes each, one escapes
//! all. So the guesses for sixteen lanes add up, where in one goal they would multiply.

use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::{Answer, Budget, Effort};
use crate::circuit::{Circuit, Failure, Point, Wire};

/// Each part first gets this much work, so that a hard one hides no counterexample to another.
const FIRST_TRY_WORK: u32 = 100_000;

impl Circuit {
    /// Like [`Circuit::refute`], for a first use that fails where `runs` and one of `parts` hold.
    /// `runs` says that the source has no undefined behaviour.
    pub fn refute_in_parts(
        &self,
        failure: &Failure,
        (runs, parts): (Wire, &[Wire]),
        hints: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let end = effort.work + u64::from(budget.work);
        let mut ask = |goal: Wire, choices: &[Wire], most: u32| {
            let left = budget.until(end, effort);
            let (hints, left) = (
                self.hints_for(goal, choices, hints),
                Budget { work: left.work.min(most), ..left },
            );
            self.satisfy_for_all(goal, choices, &hints, left, effort)
        };
        let exact =
            |answer: Answer<Point>| answer.and_then(|point| failure.is_exact.then_some(point));
        if failure.second_use.is_some() {
            // Undefined behaviour excuses every use, with whichever of their reads the source gets it.
            let renamed: Vec<_> =
                failure.choices.iter().map(|&x| (x, self.variable(x.width()))).collect();
            let (doubt, mut choices) = failure.doubt(self);
            choices.extend(renamed.iter().map(|pair| pair.1));
            let (goal, all) = failure.refutation(self);
            return match ask(goal, &all, u32::MAX) {
                Answer::Unsat => {
                    let doubt = self.and(doubt, self.substitute(runs, &renamed));
                    ask(doubt, &choices, u32::MAX).and_then(|_| None)
                }
                answer => exact(answer),
            };
        }
        let groups = self.independent(parts, &failure.choices);
        let mut goals: Vec<Wire> = groups.into_iter().map(|group| self.and(runs, group)).collect();
        for most in [FIRST_TRY_WORK, u32::MAX].into_iter().skip(usize::from(goals.len() == 1)) {
            for goal in std::mem::take(&mut goals) {
                match ask(goal, &failure.choices, most) {
                    Answer::Unsat => {}
                    Answer::Unknown if most == FIRST_TRY_WORK => goals.push(goal),
                    answer => return exact(answer),
                }
            }
        }
        Answer::Unsat
    }

    /// The disjunctions of the parts that are linked by the choices which they share.
    fn independent(&self, parts: &[Wire], choices: &[Wire]) -> Vec<Wire> {
        let choices: FxHashSet<Wire> = choices.iter().copied().collect();
        let (mut seen, mut groups) = (FxHashSet::default(), Vec::<(Wire, Vec<Wire>)>::new());
        let mut owners = FxHashMap::<Wire, usize>::default();
        for &part in parts.iter().filter(|&&part| seen.insert(part)) {
            let mut group = (part, self.variables(part));
            group.1.retain(|variable| choices.contains(variable));
            let linked: Vec<usize> =
                group.1.iter().filter_map(|x| owners.get(x).copied()).collect();
            for other in linked {
                let (fails, own) =
                    std::mem::replace(&mut groups[other], (self.truth(false), Vec::new()));
                group.0 = self.or(fails, group.0);
                group.1.extend(own);
            }
            group.1.sort_unstable();
            group.1.dedup();
            owners.extend(group.1.iter().map(|&choice| (choice, groups.len())));
            groups.push(group);
        }
        groups
            .into_iter()
            .map(|group| group.0)
            .filter(|&fails| fails != self.truth(false))
            .collect()
    }

    /// The hints that a goal is made of, first those that are as wide as one of its choices.
    fn hints_for(&self, goal: Wire, choices: &[Wire], hints: &[Wire]) -> Vec<Wire> {
        if choices.iter().all(|choice| choice.width() == 1) {
            return Vec::new();
        }
        let mut cone: FxHashSet<Wire> = self.cone(&[goal]).into_iter().map(|gate| gate.0).collect();
        let widths: Vec<u32> =
            choices.iter().filter(|x| cone.contains(x)).map(|x| x.width()).collect();
        let mut own: Vec<Wire> =
            hints.iter().copied().filter(|x| !self.is_constant(*x) && cone.remove(x)).collect();
        own.sort_by_key(|hint| !widths.contains(&hint.width()));
        own
    }
}
