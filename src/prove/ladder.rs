//! Finds a point where a wire is true: by trying them all, by trying likely ones, or by solving.

use std::time::Instant;

use super::translate::Strategy;
use crate::circuit::{Circuit, Failure, Point, Simulator, Wire};
use crate::ir::Bits;
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::{BitVec, LANES, Word, lanes_of};

/// Every point is tried at once if that takes no more work than an easy solver call.
const CHEAP_WORK: u32 = 10_000;
/// One unit of the solver's work takes as long as this many evaluations of a gate.
const EVALUATIONS_PER_WORK: u64 = 400;
/// The most work that goes into trying every point, whatever the budget: some ten seconds.
const MAX_EXHAUSTIVE_WORK: u32 = 50_000_000;
/// The quick strategies get one part in this many of a budget each; the last gets the rest.
const QUICK_SHARE: u32 = 8;
/// The batches of likely points. A rule has many types, so a few for each add up.
const LIKELY_BATCHES: usize = 4;
/// The most candidates that a search with [`Circuit::satisfy_for_all`] refutes one by one.
const MAX_ROUNDS: usize = 48;
/// The most wires that guesses at a choice are built from; pairs of them are tried too.
const MAX_HINTS: usize = 8;

impl Circuit {
    /// A point at which `goal` is true. It has been evaluated there, whoever found it.
    pub fn satisfy(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        self.try_cheaply(goal, budget, effort)
            .or_else(|| self.satisfy_by_cases(goal, budget, effort))
            .unwrap_or_else(|| self.try_strategies(goal, budget, effort))
    }

    /// Like [`Self::satisfy`], but never splits the goal into cases.
    pub(super) fn satisfy_whole(
        &self,
        goal: Wire,
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        self.try_cheaply(goal, budget, effort)
            .unwrap_or_else(|| self.try_strategies(goal, budget, effort))
    }

    fn try_cheaply(
        &self,
        goal: Wire,
        budget: Budget,
        effort: &mut Effort,
    ) -> Option<Answer<Point>> {
        if self.constant_of(goal) == Some(Bits::ZERO) {
            return Some(Answer::Unsat);
        }
        let answer = self.try_points(goal, Budget { work: CHEAP_WORK, ..budget }, effort);
        (!matches!(answer, Answer::Unknown)).then_some(answer)
    }

    /// Tries the quick strategies, then every point if that is affordable, and then the slow one.
    fn try_strategies(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        let share = |work| Budget { work, ..budget };
        let (quick, mut last) = (share(budget.work / QUICK_SHARE), Strategy::Plain);
        for strategy in [Strategy::Algebra, Strategy::Congruence] {
            match self.solve(goal, strategy, quick, effort) {
                Answer::Sat(mut point) => match self.holds(goal, &mut point) {
                    true => return Answer::Sat(point),
                    false if strategy == Strategy::Algebra => last = Strategy::Open,
                    false => {}
                },
                Answer::Unsat => return Answer::Unsat,
                Answer::Unknown => {}
            }
        }
        let rest = budget.work - 2 * quick.work;
        match self.try_points(goal, share(rest.min(MAX_EXHAUSTIVE_WORK)), effort) {
            Answer::Unknown => {
                let answer = self.solve(goal, last, share(rest), effort);
                answer.and_then(|mut point| self.holds(goal, &mut point).then_some(point))
            }
            decided => decided,
        }
    }

    /// Tries every point if the budget allows, and otherwise some likely ones.
    fn try_points(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        match self.is_narrow(&[goal]) {
            true => self.try_words::<u64>(goal, budget, effort),
            false => self.try_words::<Bits>(goal, budget, effort),
        }
    }

    fn try_words<W: Word>(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        let (mut simulator, variables) = (Simulator::<W>::new(self, &[goal]), self.variables(goal));
        let free_bits: u32 = variables.iter().map(|variable| variable.width()).sum();
        let evaluations =
            (simulator.gates.len() * LANES) as u64 * u64::from(W::BITS / u64::BITS).pow(2);
        let affordable =
            (u64::from(budget.work) * EVALUATIONS_PER_WORK / evaluations).max(1) * LANES as u64;
        let is_exhaustive = free_bits <= affordable.ilog2();
        let batches =
            if is_exhaustive { (1usize << free_bits).div_ceil(LANES) } else { LIKELY_BATCHES };
        let constants: Vec<Bits> =
            simulator.gates.iter().filter_map(|gate| self.constant_of(gate.0)).collect();
        let mut random = fastrand::Rng::with_seed(0);
        effort.work += batches as u64 * evaluations / EVALUATIONS_PER_WORK;
        for batch in 0..batches {
            if batch % LANES == 0
                && budget.deadline.is_some_and(|deadline| deadline <= Instant::now())
            {
                return Answer::Unknown;
            }
            let mut low = 0;
            for &variable in &variables {
                simulator.fill(variable, |lane| match is_exhaustive {
                    true => W::number(variable.width, (batch * LANES + lane) as u64 >> low),
                    false => W::of_bits(&likely_value(variable, &constants, &mut random)),
                });
                low += variable.width();
            }
            simulator.run();
            if let Some(lane) = lanes_of(simulator.lanes_where(goal)).next() {
                return Answer::Sat(simulator.point(lane));
            }
        }
        if is_exhaustive { Answer::Unsat } else { Answer::Unknown }
    }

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
        self.solve_for_all(goal, &choices, budget, effort)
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

/// A value near an edge: a small number, a run of ones, or a neighbour of one of `constants`.
fn likely_value(variable: Wire, constants: &[Bits], random: &mut fastrand::Rng) -> Bits {
    let width = variable.width;
    let bits = match random.u8(..5) {
        // A single bit is most often an input's poison, which settles too much.
        _ if width.bits() == 1 => return Bits::from(random.u8(..4) == 0),
        0 => Bits::from(random.u32(..=width.bits()) >> random.u32(..6)),
        1 => (Bits::ONE << random.u32(..width.bits())) - Bits::from(random.bool()),
        2 | 3 => random
            .choice(constants)
            .copied()
            .unwrap_or_default()
            .wrapping_add(Bits::from(random.u8(..3) / 2)),
        _ => Bits::from_limbs(std::array::from_fn(|_| random.u64(..))),
    };
    let turned = match random.u8(..6) {
        0 => !bits,
        1 | 2 => bits ^ width.sign_bit(),
        _ => bits,
    };
    turned & width.mask()
}
