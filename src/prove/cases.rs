//! Splits a goal into cases on its shift counts and powers of two.
//!
//! SAT cannot see through a wide multiplier, and is slow on a chain of shifters. But if the goal can
//! hold only where some variable is a count, or is next to a power of two, each such value leaves
//! an easy goal.

use super::budget::{Answer, Budget, Effort};
use crate::circuit::{Circuit, Gate, Point, Wire};
use crate::ir::Bits;

/// Showing that no other value matters is easy or hopeless.
const MAX_SPLIT_WORK: u32 = 50_000;
const SPLIT_SHARE: u32 = 32;
/// A budget that leaves less for each case is better spent on the whole goal.
const LEAST_CASE_WORK: u32 = 250;
/// A variable of up to this many bits, as simplifying makes of a count, takes all its values.
const MAX_COUNT_BITS: u32 = 6;

/// Some values for each bit position.
type Family = &'static [fn(u32) -> Bits];

/// The sets of values that are tried, smallest first: powers of two, counts, and near powers.
const FAMILIES: [Family; 3] = [
    &[|n| Bits::ONE << n],
    &[Bits::from],
    &[
        |n| Bits::ONE << n,
        |n| !(Bits::MAX << n),
        |n| (Bits::ONE << n) + Bits::ONE,
        |n| Bits::MAX << n,
    ],
];

/// Decides a goal, splitting it on at most so many variables.
pub type Decide = fn(&Circuit, Wire, usize, Budget, &mut Effort) -> Answer<Point>;

impl Circuit {
    /// Decides `goal` one case at a time, within one budget for them all, if it has cases.
    pub(super) fn satisfy_by_cases(
        &self,
        goal: Wire,
        (decide, splits): (Decide, usize),
        budget: Budget,
        effort: &mut Effort,
    ) -> Option<Answer<Point>> {
        let (end, easy) = (effort.work + u64::from(budget.work), self.hide(goal, true));
        let variables = self.hard_variables(goal);
        let candidates = variables.iter().rev().flat_map(|&x| FAMILIES.map(|family| (x, family)));
        let mut candidates = candidates.map(|(x, family)| (x, self.members(x, family)));
        let (variable, values) = candidates.find(|(x, values)| {
            if budget.work < values.len() as u32 * LEAST_CASE_WORK {
                return false;
            }
            let listed = self.any(values.iter().map(|&value| self.eq(*x, value)));
            let work = (budget.until(end, effort).work / SPLIT_SHARE).min(MAX_SPLIT_WORK);
            let stray = self.and(easy, self.not(listed));
            matches!(decide(self, stray, 0, Budget { work, ..budget }, effort), Answer::Unsat)
        })?;
        for value in values {
            let case = self.substitute(goal, &[(variable, value)]);
            match decide(self, case, splits, budget.until(end, effort), effort) {
                Answer::Unsat => {}
                answer => {
                    return Some(answer.and_then(|mut point| {
                        point.set(variable, self.constant_of(value)?);
                        Some(point)
                    }));
                }
            }
        }
        Some(Answer::Unsat)
    }

    /// The variables that reach a shift count, a divisor, or a factor of two that both vary.
    fn hard_variables(&self, goal: Wire) -> Vec<Wire> {
        let hard = self.outer_cone(&[goal]).into_iter().flat_map(|(_, gate)| match gate {
            Gate::Op(code, [a, b, _]) if code.is_product() && self.is_hard(gate) => vec![a, b],
            Gate::Op(_, [_, b, _]) if self.is_hard(gate) => vec![b],
            _ => Vec::new(),
        });
        let mut variables = self.variables_of(&hard.collect::<Vec<_>>());
        variables.retain(|variable| variable.width() > 1);
        variables
    }

    fn members(&self, variable: Wire, family: Family) -> Vec<Wire> {
        if variable.width() <= MAX_COUNT_BITS {
            return (0..1 << variable.width()).map(|n| self.number(variable.width(), n)).collect();
        }
        let all = (0..=variable.width()).flat_map(|n| family.iter().map(move |member| member(n)));
        let mut values: Vec<Wire> =
            all.map(|value| self.constant(variable.width(), value)).collect();
        values.sort_unstable();
        values.dedup();
        values
    }
}
