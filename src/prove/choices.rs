//! Goals that must hold whatever some variables are, by a loop of guesses and refutations.

use super::budget::{Answer, Budget, Effort};
use crate::circuit::{Circuit, Failure, Point, Wire};

/// The most candidates that a search with [`Circuit::satisfy_for_all`] refutes one by one.
const MAX_ROUNDS: usize = 48;
/// The most wires that guesses at a choice are built from; pairs of them are tried too.
const MAX_HINTS: usize = 8;

impl Circuit {
    /// A point at which a rewrite is wrong. `Unsat` proves it right.
    pub fn refute(
        &self,
        failure: &Failure,
        hints: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let mut ask = |(goal, choices): (Wire, Vec<Wire>)| {
            self.satisfy_for_all(goal, &choices, hints, budget, effort)
        };
        match ask(failure.refutation(self)) {
            Answer::Unsat if failure.second_use.is_some() => {
                ask(failure.doubt(self)).and_then(|_| None)
            }
            answer => answer.and_then(|point| failure.is_exact.then_some(point)),
        }
    }

    /// A point at which `goal` is true whatever values `choices` take.
    ///
    /// Each candidate point that some choice escapes adds that choice as a condition on the next.
    /// A choice is also guessed as a formula of `hints`, so that one round can cover every point.
    pub fn satisfy_for_all(
        &self,
        goal: Wire,
        choices: &[Wire],
        hints: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let (choices, others): (Vec<Wire>, Vec<Wire>) =
            self.variables(goal).iter().partition(|x| choices.contains(x));
        if choices.is_empty() {
            return self.satisfy(goal, budget, effort);
        }
        let pinned = |variables: &[Wire], point: &Point| -> Vec<(Wire, Wire)> {
            variables.iter().map(|&x| (x, self.constant(x.width(), point.get(x)))).collect()
        };
        let is_fixed = |hint: &&Wire| {
            hint.width() > 1 && !self.variables(**hint).iter().any(|x| choices.contains(x))
        };
        let hints: Vec<Wire> = hints.iter().filter(is_fixed).take(MAX_HINTS).copied().collect();
        let zeros = pinned(&choices, &Point::default());
        let mut conditions = self.substitute(goal, &zeros);
        let spent = effort.work + u64::from(budget.work);
        for _ in 0..MAX_ROUNDS {
            let budget = budget.until(spent, effort);
            let point = match self.satisfy(conditions, budget, effort) {
                Answer::Sat(point) => point,
                other => return other,
            };
            let escape = match self.satisfy(
                self.not(self.substitute(goal, &pinned(&others, &point))),
                budget,
                effort,
            ) {
                Answer::Sat(escape) => pinned(&choices, &escape),
                Answer::Unsat => return Answer::Sat(point),
                Answer::Unknown => return Answer::Unknown,
            };
            let guess = [&zeros, &escape]
                .into_iter()
                .find_map(|base| self.guess(goal, base, &hints, &point));
            conditions =
                self.all([conditions, self.substitute(goal, &escape)].into_iter().chain(guess));
        }
        self.ask_z3(goal, &choices, budget, effort)
    }

    /// `goal` under the choices `base`, but for one that is made a formula which escapes `point`.
    fn guess(
        &self,
        goal: Wire,
        base: &[(Wire, Wire)],
        hints: &[Wire],
        point: &Point,
    ) -> Option<Wire> {
        let mut point = point.clone();
        base.iter().enumerate().filter(|(_, pair)| pair.0.width() > 1).find_map(
            |(position, &(choice, _))| {
                let alone: Vec<Wire> = hints
                    .iter()
                    .filter(|x| x.width().abs_diff(choice.width()) < u8::BITS)
                    .map(|&x| self.resize(x, choice.width()))
                    .collect();
                let pairs = alone
                    .iter()
                    .flat_map(|&a| alone.iter().filter(move |&&b| a != b).map(move |&b| (a, b)));
                let combined = pairs.flat_map(|(a, b)| {
                    [self.sub(a, b), self.add(a, b), self.op(crate::ir::Opcode::Xor, [a, b])]
                });
                alone.iter().copied().chain(combined).find_map(|formula| {
                    let mut choices = base.to_vec();
                    choices[position].1 = formula;
                    let instance = self.substitute(goal, &choices);
                    (!self.holds(instance, &mut point)).then_some(instance)
                })
            },
        )
    }
}
