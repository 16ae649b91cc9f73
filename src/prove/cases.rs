//! Splits a goal into cases on its shift counts and powers of two.
//!
//! SAT cannot see through a wide multiplier, and is slow on a chain of shifters. But if the goal can
//! hold only where some variable is a count, or is next to a power of two, each such value leaves
//! an easy goal.

use super::translate::Strategy;
use crate::circuit::{Circuit, Gate, Point, Wire};
use crate::ir::Bits;
use crate::prove::{Answer, Budget, Effort};

/// Showing that no other value matters is easy or hopeless.
const MAX_SPLIT_WORK: u32 = 400_000;
/// The cases multiply with each variable: two give some thousands at 64 bits.
const MAX_SPLIT_VARIABLES: usize = 2;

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

/// A variable, and all the constants that it can equal where a goal holds.
struct Cases(Wire, Vec<Wire>);

impl Circuit {
    /// Decides `goal` one case at a time, within one budget for them all, if it has cases.
    pub(super) fn satisfy_by_cases(
        &self,
        goal: Wire,
        budget: Budget,
        effort: &mut Effort,
    ) -> Option<Answer<Point>> {
        let variables = self.hard_variables(goal);
        let quick = Budget { work: budget.work.min(MAX_SPLIT_WORK), ..budget };
        let mut is_refuted =
            |goal, strategy| matches!(self.solve(goal, strategy, quick, effort), Answer::Unsat);
        variables.first()?;
        if is_refuted(goal, Strategy::Algebra) || is_refuted(goal, Strategy::Congruence) {
            return Some(Answer::Unsat);
        }
        let confine = |&x: &Wire| {
            FAMILIES.iter().map(|family| Cases(x, self.members(x, family))).find(
                |Cases(_, values)| {
                    let listed = self.any(values.iter().map(|&value| self.eq(x, value)));
                    is_refuted(self.and(goal, self.not(listed)), Strategy::Congruence)
                },
            )
        };
        let splits: Vec<Cases> =
            variables.iter().rev().filter_map(confine).take(MAX_SPLIT_VARIABLES).collect();
        let (Cases(outer, values), inner) = splits.split_first()?;
        let spent = effort.work + u64::from(budget.work);
        for &value in values {
            // The cases of a second variable go in one query, since rewriting settles most of them.
            let case = inner.iter().fold(
                self.substitute(goal, &[(*outer, value)]),
                |case, Cases(x, values)| {
                    self.any(values.iter().map(|&value| {
                        self.and(self.eq(*x, value), self.substitute(case, &[(*x, value)]))
                    }))
                },
            );
            match self.satisfy_whole(case, budget.until(spent, effort), effort) {
                Answer::Unsat => {}
                answer => {
                    return Some(answer.and_then(|mut point| {
                        point.set(*outer, self.constant_of(value)?);
                        self.holds(goal, &mut point).then_some(point)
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

    /// Whether a gate divides, shifts by a count that varies, or multiplies two values that do.
    pub(super) fn is_hard(&self, gate: Gate) -> bool {
        let Gate::Op(code, [a, b, _]) = gate else { return false };
        let varies = |x| self.constant_of(x).is_none();
        code.is_division() || (varies(b) && (code.is_shift() || (code.is_product() && varies(a))))
    }

    fn members(&self, variable: Wire, family: &Family) -> Vec<Wire> {
        let all = (0..=variable.width()).flat_map(|n| family.iter().map(move |member| member(n)));
        let mut values: Vec<Wire> =
            all.map(|value| self.constant(variable.width(), value)).collect();
        values.sort_unstable();
        values.dedup();
        values
    }
}
