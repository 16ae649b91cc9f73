//! Splits a goal into cases, where a product or a quotient is really a shift in disguise.
//!
//! SAT cannot see through a wide multiplier. But if the goal can hold only where some variable is a
//! shift count or is next to a power of two, each such value leaves an easy goal.

use super::solver::Strategy;
use super::{Circuit, Gate, Point, Wire};
use crate::ir::{Bits, Opcode};
use crate::prove::{Answer, Budget, Effort};

/// Showing that no other value matters is easy or hopeless, so it gets this little work.
const MAX_SPLIT_WORK: u32 = 200_000;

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

/// A variable, and all the values that it can have where a goal holds.
pub(super) struct Cases(Wire, Vec<Bits>);

impl Circuit {
    pub(super) fn cases(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Option<Cases> {
        let varies = |x: &Wire| self.constant_of(*x).is_none();
        let hard = self.cone(&[goal], true).into_iter().filter_map(|(_, gate)| match gate {
            Gate::Bits(code, [a, b, _])
                if (code.is_division() || (code == Opcode::Mul && varies(&a))) && varies(&b) =>
            {
                Some([a, b])
            }
            _ => None,
        });
        let budget = Budget { rlimit: budget.rlimit.min(MAX_SPLIT_WORK), ..budget };
        let mut variables = self.variables_of(&hard.flatten().collect::<Vec<_>>());
        variables.retain(|variable| variable.width() > 1);
        let is_refuted = |goal, strategy, effort: &mut Effort| {
            matches!(self.solve(goal, strategy, budget, effort), Answer::Unsat)
        };
        let &any = variables.first()?;
        if is_refuted(goal, Strategy::Congruence, effort)
            || is_refuted(goal, Strategy::Algebra, effort)
        {
            return Some(Cases(any, Vec::new()));
        }
        let mut splits = FAMILIES
            .iter()
            .flat_map(|family| variables.iter().rev().map(move |&x| Cases(x, members(x, family))));
        splits.find(|Cases(x, values)| {
            let listed =
                self.any(values.iter().map(|&value| self.eq(*x, self.constant(x.width(), value))));
            is_refuted(self.and(goal, self.not(listed)), Strategy::Congruence, effort)
        })
    }

    /// Decides `goal` one case at a time, within one budget for them all.
    pub(super) fn satisfy_by_cases(
        &self,
        goal: Wire,
        Cases(variable, values): Cases,
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let spent = effort.work + u64::from(budget.rlimit);
        for value in values {
            let case = self.substitute(goal, &[(variable, self.constant(variable.width(), value))]);
            match self.satisfy_whole(case, super::search::until(spent, budget, effort), effort) {
                Answer::Unsat => {}
                Answer::Unknown => return Answer::Unknown,
                Answer::Sat(mut point) => {
                    point.set(variable, value);
                    return Answer::Sat(point)
                        .and_then(|mut point| self.holds(goal, &mut point).then_some(point));
                }
            }
        }
        Answer::Unsat
    }
}

fn members(variable: Wire, family: &Family) -> Vec<Bits> {
    let all = (0..=variable.width()).flat_map(|n| family.iter().map(move |member| member(n)));
    let mut values: Vec<Bits> = all.map(|value| value & variable.width.mask()).collect();
    values.sort_unstable();
    values.dedup();
    values
}
