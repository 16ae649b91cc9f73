//! The last rung: the only code that knows Z3. It also writes SMT-LIB.

mod context;
mod problem;
mod terms;

use std::time::Instant;

pub use context::processor_time;
use problem::Problem;
use z3::ast::Bool;
use z3::{Model, Params, SatResult, Solver, StatisticsValue, Tactic};

use super::budget::{Answer, Budget, Effort, Rung};
use crate::circuit::{Circuit, Point, Wire};

/// What a context and a solver cost to set up, in units of work.
const SETUP_WORK: u64 = 10_000;
/// Z3 counts next to no work for building a multiplier or a divider and for tidying its clauses,
/// though each adder cell takes this much work and memory.
const WORK_PER_CELL: u64 = 12;
const BYTES_PER_CELL: usize = 4 << 10;
/// A context's tables, and its thread's stack and arena.
const SETUP_BYTES: usize = 192 << 20;
/// A try that keeps the goal's structure gets half of a budget, up to this, before one that
/// multiplies out.
const MAX_PLAIN_WORK: u32 = 30_000_000;

impl Circuit {
    /// Asks Z3 alone for a point at which `goal` is true whatever values `choices` take.
    pub(super) fn ask_z3(
        &self,
        goal: Wire,
        choices: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let problem = Problem::new(self, goal, choices, &[]);
        let cells = self.cells(goal);
        if cells * WORK_PER_CELL >= budget.work.into()
            || !effort.has_room(SETUP_BYTES + cells as usize * BYTES_PER_CELL)
        {
            return Answer::Unknown;
        }
        (effort.rung, effort.work) = (Rung::Z3, effort.work + SETUP_WORK);
        let answer = context::in_fresh_context(|| solve(&problem, cells, budget, effort));
        effort.failed |= answer.is_none();
        answer.unwrap_or(Answer::Unknown)
    }

    /// SMT-LIB that is `sat` if `goal` holds at some point for all values of `choices`. Variables
    /// may have `names`. Gives `None` if Z3 cannot start.
    pub fn script(&self, goal: Wire, choices: &[Wire], names: &[(Wire, String)]) -> Option<String> {
        let problem = Problem::new(self, goal, choices, names);
        let write = || {
            let solver = Solver::new();
            solver.assert(problem.translate().0);
            solver.to_string()
        };
        let has_room = Effort::default().has_room(SETUP_BYTES);
        let assertions = has_room.then(|| context::in_fresh_context(write))??;
        let logic = if problem.is_quantified() { "BV" } else { "QF_BV" };
        Some(format!("(set-logic {logic})\n{assertions}(check-sat)\n"))
    }
}

fn solve(problem: &Problem, cells: u64, budget: Budget, effort: &mut Effort) -> Answer<Point> {
    let ((formula, terms), end) = (problem.translate(), effort.work + u64::from(budget.work));
    let blasting = (cells * WORK_PER_CELL) as u32;
    let mut ask = |solver: Solver, most: u32| {
        let Some(work) = budget.until(end, effort).work.min(most).checked_sub(blasting) else {
            return Answer::Unknown;
        };
        effort.work += u64::from(blasting);
        check(&solver, &formula, Budget { work, ..budget }, effort)
    };
    let answer = match problem.is_quantified() {
        true => ask(Solver::new_for_logic("BV").unwrap_or_default(), budget.work),
        false => ask(bit_blaster(false), (budget.work / 2).min(MAX_PLAIN_WORK))
            .or_else(|| ask(bit_blaster(true), budget.work)),
    };
    answer.and_then(|model| problem.point(&terms, &model))
}

fn bit_blaster(multiplies_out: bool) -> Solver {
    let then = |all: Tactic, step: &str| all.and_then(&Tactic::new(step));
    let mut steps = Tactic::new("simplify");
    if multiplies_out {
        let mut expand = Params::new();
        expand.set_bool("som", true);
        expand.set_bool("hoist_mul", false);
        steps = ["propagate-values", "solve-eqs", "elim-uncnstr"].into_iter().fold(steps, then);
        steps = then(steps.and_then(&Tactic::new("simplify").with(&expand)), "max-bv-sharing");
    }
    ["bit-blast", "sat"].into_iter().fold(steps, then).solver()
}

fn check(solver: &Solver, formula: &Bool, budget: Budget, effort: &mut Effort) -> Answer<Model> {
    let mut params = Params::new();
    params.set_u32("rlimit", budget.work.max(1));
    // Z3 would otherwise take over the host's interrupt signal, from whichever thread it is on.
    params.set_bool("ctrl_c", false);
    if let Some(deadline) = budget.deadline {
        match deadline.saturating_duration_since(Instant::now()).as_millis() {
            0 => return Answer::Unknown,
            left => params.set_u32("timeout", u32::try_from(left).unwrap_or(u32::MAX)),
        }
    }
    solver.set_params(&params);
    solver.assert(formula);
    let before = work_done(solver);
    let result = solver.check();
    effort.work += work_done(solver).saturating_sub(before);
    match result {
        SatResult::Sat => solver.get_model().map_or(Answer::Unknown, Answer::Sat),
        SatResult::Unsat => Answer::Unsat,
        SatResult::Unknown => {
            effort.failed |= solver.get_reason_unknown().is_none_or(|why| why.contains("memory"));
            Answer::Unknown
        }
    }
}

/// The work that the solver's context has done.
fn work_done(solver: &Solver) -> u64 {
    match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count.into(),
        Some(StatisticsValue::Double(count)) => count as u64,
        None => 0,
    }
}

#[cfg(test)]
pub fn is_unsat(script: &str) -> bool {
    let solver = Solver::new();
    solver.from_string(script.replace("(check-sat)", ""));
    solver.check() == SatResult::Unsat
}
