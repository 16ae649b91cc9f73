//! Finds a point where a wire is true, or proves that there is none, by the cheapest method.
//!
//! Which method suits a goal is hard to tell from outside. So after simplifying it, they take turns
//! of growing length, each going on where it stopped. Z3 gets what is left of a large budget.

use super::bits::Blasted;
use super::budget::{Answer, Budget, Effort, Meter, Rung};
use super::integers::Integers;
use super::simplify::Simplified;
use crate::circuit::{Circuit, Point, Wire};

/// The work of each method's first turn, and how that grows from round to round.
const FIRST_TURN: u32 = 1_000;
const GROWTH: u32 = 3;
/// Integers decide most goals of a build, so they get a longer start. They seldom gain from long turns.
const FIRST_INTEGERS_TURN: u32 = 2_500;
const MAX_INTEGERS_TURN: u32 = 100_000;
/// The batches of likely points for a goal that is not decided at once.
const LATER_BATCHES: usize = 4;
/// Trying every point is sure to end, so it may take this many turns at once, up to ten seconds.
const EVERY_POINT_TURNS: u32 = 4;
const MAX_EVERY_POINT_WORK: u32 = 50_000_000;
/// The turn after which a goal is split into cases, if it has any.
const SPLITTING_TURN: u32 = FIRST_TURN * GROWTH;
/// The cases multiply with each variable: two give some thousands at 64 bits.
const MAX_SPLITS: usize = 2;
/// A smaller budget would go on starting Z3 and on its blasting, so the other methods keep it all.
const LEAST_Z3_BUDGET: u32 = 3_000_000;
/// Of a larger one they get this part, up to a limit.
const SHARE_BEFORE_Z3: u32 = 3;
const MAX_WORK_BEFORE_Z3: u32 = 20_000_000;
/// SAT seldom gets through this many adder cells, those of a product of 32 bits. So where integers
/// do not settle such a goal at once, a search gives it only a part of its budget, and moves on.
const HOPELESS_CELLS: u64 = 1_024;
const HOPELESS_SHARE: u32 = 6;
const LEAST_HOPELESS_WORK: u32 = 2 * SPLITTING_TURN;
/// A greater budget is that of someone who wants this very answer.
const MAX_SEARCH_BUDGET: u32 = 5_000_000;
/// The memory that a unit of work can fill, at the most, and that a turn is ever taken to need.
const BYTES_PER_WORK: usize = 400;
const MAX_TURN_BYTES: usize = 256 << 20;

/// One goal on its way up the ladder.
struct Climb<'a> {
    circuit: &'a Circuit,
    goal: Wire,
    budget: Budget,
    effort: &'a mut Effort,
    /// The work at which the budget ends.
    end: u64,
}

/// The methods that take turns. Those that may give a false alarm are dropped when they do.
struct Methods<'c> {
    integers: Option<Integers<'c>>,
    without_hard: Option<Blasted<'c>>,
    without_opaque: Option<Blasted<'c>>,
    whole: Blasted<'c>,
}

impl Circuit {
    /// A point at which `goal` is true. It has been evaluated there, whoever found it.
    pub fn satisfy(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        let calls = effort.solver_calls;
        let answer = self.climb(goal, MAX_SPLITS, budget, effort);
        effort.solver_calls = effort.solver_calls.min(calls + 1);
        answer
    }

    /// The same, splitting into cases on at most `splits` variables.
    pub(super) fn climb(
        &self,
        goal: Wire,
        splits: usize,
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let end = effort.work + u64::from(budget.work);
        let mut climb = Climb { circuit: self, goal, budget, effort, end };
        let simple =
            climb.turn(Rung::Simplification, 0, |meter| Simplified::new(self, goal, meter));
        climb.goal = simple.goal;
        climb.decide(splits).and_then(|mut point| {
            simple.restore(self, &mut point);
            self.holds(goal, &mut point).then_some(point)
        })
    }
}

impl Climb<'_> {
    fn left(&self) -> Budget {
        self.budget.until(self.end, self.effort)
    }

    fn turn<R>(&mut self, rung: Rung, work: u32, run: impl FnOnce(&mut Meter) -> R) -> R {
        self.effort.rung = rung;
        Meter::run(Budget { work: work.min(self.left().work), ..self.budget }, self.effort, run)
    }

    fn has_room(&mut self, work: u32) -> bool {
        self.effort.has_room((work as usize * BYTES_PER_WORK).min(MAX_TURN_BYTES))
    }

    fn likely(&mut self, batches: usize) -> Answer<Point> {
        let (c, goal) = (self.circuit, self.goal);
        let point = self.turn(Rung::LikelyPoints, 0, |meter| c.try_likely(goal, batches, meter));
        point.map_or(Answer::Unknown, Answer::Sat)
    }

    fn decide(&mut self, splits: usize) -> Answer<Point> {
        match self.circuit.constant_of(self.goal) {
            Some(truth) if truth.is_zero() => Answer::Unsat,
            Some(_) => Answer::Sat(Point::default()),
            None => self.likely(1).or_else(|| self.take_turns(splits)),
        }
    }

    /// A turn of a method that may have a weaker goal. After a false alarm it is dropped.
    fn try_weaker<M>(
        &mut self,
        method: &mut Option<M>,
        (rung, work): (Rung, u32),
        solve: fn(&mut M, &mut Meter) -> Answer<Point>,
    ) -> Answer<Point> {
        let Some(running) = method else { return Answer::Unknown };
        self.turn(rung, work, |meter| solve(running, meter)).and_then(|mut point| {
            *method = None;
            self.circuit.holds(self.goal, &mut point).then_some(point)
        })
    }

    /// Cuts the budget of a search's goal that is likely to spend it all.
    fn stint_if_hopeless(&mut self) {
        if self.budget.work <= MAX_SEARCH_BUDGET && self.circuit.cells(self.goal) >= HOPELESS_CELLS
        {
            self.budget.work = (self.budget.work / HOPELESS_SHARE).max(LEAST_HOPELESS_WORK);
            self.end = self.end.min(self.effort.work + u64::from(self.budget.work));
        }
    }

    /// One turn of each method.
    fn round(&mut self, methods: &mut Methods, work: u32, is_last: bool) -> Answer<Point> {
        let Methods { integers, without_hard, without_opaque, whole } = methods;
        let integers_work = work.clamp(FIRST_INTEGERS_TURN, MAX_INTEGERS_TURN);
        let answer = self
            .try_weaker(integers, (Rung::Integers, integers_work), Integers::solve)
            .or_else(|| self.try_weaker(without_hard, (Rung::Congruence, work), Blasted::solve))
            .or_else(|| self.try_weaker(without_opaque, (Rung::Congruence, work), Blasted::solve))
            .or_else(
                || if work == FIRST_TURN { self.likely(LATER_BATCHES) } else { Answer::Unknown },
            );
        // Opaque gates are opened only after a false alarm, or as a last resort.
        if without_opaque.is_some() && !is_last {
            return answer;
        }
        let most = if is_last { MAX_EVERY_POINT_WORK } else { work * EVERY_POINT_TURNS };
        answer
            .or_else(|| self.turn(Rung::EveryPoint, most, |meter| whole.try_every_point(meter)))
            .or_else(|| self.turn(Rung::Sat, work, |meter| whole.solve(meter)))
    }

    fn take_turns(&mut self, splits: usize) -> Answer<Point> {
        let (c, goal) = (self.circuit, self.goal);
        self.effort.solver_calls += 1;
        if splits == MAX_SPLITS {
            self.stint_if_hopeless();
        }
        let kept_for_z3 = match self.budget.work {
            ..LEAST_Z3_BUDGET => 0,
            work => work - (work / SHARE_BEFORE_Z3).min(MAX_WORK_BEFORE_Z3),
        };
        let [outer, easy] = [false, true].map(|hides_hard| c.hide(goal, hides_hard));
        let mut methods = Methods {
            integers: Some(Integers::new(c, outer)),
            without_hard: (easy != outer).then(|| Blasted::new(c, easy)),
            without_opaque: (outer != goal).then(|| Blasted::new(c, outer)),
            whole: Blasted::new(c, goal),
        };
        for turn in std::iter::successors(Some(FIRST_TURN), |turn| turn.checked_mul(GROWTH)) {
            let left = self.left().work.saturating_sub(kept_for_z3);
            if self.budget.is_late() || !self.has_room(turn.min(left)) {
                return Answer::Unknown;
            }
            match self.round(&mut methods, turn.min(left), turn >= left) {
                Answer::Unknown if turn >= left => break,
                Answer::Unknown => {}
                answer => return answer,
            }
            if turn == SPLITTING_TURN
                && splits > 0
                && let Some(answer) =
                    c.satisfy_by_cases(goal, (Circuit::climb, splits - 1), self.left(), self.effort)
            {
                self.effort.rung = self.effort.rung.max(Rung::Cases);
                return answer;
            }
        }
        if kept_for_z3 == 0 {
            return Answer::Unknown;
        }
        let strongest = if methods.without_opaque.is_some() { outer } else { goal };
        drop(methods);
        let answer = c.ask_z3(strongest, &[], self.left(), self.effort);
        answer.and_then(|mut point| c.holds(goal, &mut point).then_some(point))
    }
}
