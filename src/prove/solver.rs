//! Running Z3 in process, on a budget.

use std::time::Instant;

use z3::ast::Bool;
use z3::{Model, Params, SatResult, Solver, StatisticsValue, Tactic};

use super::abstraction::without_hard_arithmetic;
use super::terms::Arithmetic;

/// How much one query may spend.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// In Z3's own units of work, of which it does some five million in a second.
    pub work: u32,
    pub deadline: Option<Instant>,
}

impl Budget {
    /// For a person who waits on one answer: about half a minute.
    pub const THOROUGH: Budget = Budget::of(150_000_000);

    pub const fn of(work: u32) -> Budget {
        Budget { work, deadline: None }
    }

    /// What is left of this budget, if it ends when the work done reaches `end`.
    pub fn until(self, end: u64, effort: &Effort) -> Budget {
        Budget { work: end.saturating_sub(effort.work).try_into().unwrap_or(u32::MAX), ..self }
    }

    /// A budget that ends after `timeout` if there is one, however much work that is.
    pub fn or_timeout(self, timeout: Option<std::time::Duration>) -> Budget {
        timeout.map_or(self, |timeout| Budget {
            work: u32::MAX,
            deadline: Some(Instant::now() + timeout),
        })
    }
}

/// What queries have spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub solver_calls: u64,
    /// In the units of [`Budget::work`]. It is the same in every run.
    pub work: u64,
    /// Whether a query went undecided for want of memory, or by a solver's fault. The answers then
    /// depend on the machine, and must not be stored.
    pub failed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer<T> {
    Sat(T),
    Unsat,
    Unknown,
}

impl<T> Answer<T> {
    /// Reads what is needed out of a model. One that cannot be read decides nothing.
    pub fn and_then<U>(self, read: impl FnOnce(T) -> Option<U>) -> Answer<U> {
        match self {
            Answer::Sat(model) => read(model).map_or(Answer::Unknown, Answer::Sat),
            Answer::Unsat => Answer::Unsat,
            Answer::Unknown => Answer::Unknown,
        }
    }
}

/// What a solver, and its share of a context, cost to set up, in units of work.
const SETUP_WORK: u64 = 3_000;

/// Each strategy but the last gets this fraction of the budget, within these bounds.
const EARLY_SHARE: u32 = 4;
const EARLY_WORK: (u32, u32) = (60_000, 10_000_000);
/// With less than this, starting SAT a second time wastes more than the plain formula gains.
const LEAST_WORK_FOR_TWO_TRIES: u32 = 1_000_000;

/// Decides a formula over bit-vectors that has no quantifier. Call it in
/// [`super::in_fresh_context`].
pub fn solve(formula: &Bool, budget: Budget, effort: &mut Effort) -> Answer<Model> {
    effort.solver_calls += 1;
    let share = (budget.work / EARLY_SHARE).clamp(EARLY_WORK.0, EARLY_WORK.1);
    let early = Budget { work: share.min(budget.work), ..budget };
    let end = effort.work + u64::from(budget.work);
    let arithmetic = Arithmetic::all_in(formula);
    let algebra_alone = || with_algebra().and_then(&Tactic::new("fail-if-undecided")).solver();
    let mut is_refuted =
        |solver, formula| matches!(check(&solver, formula, early, effort), Answer::Unsat);
    if is_refuted(algebra_alone(), formula)
        || without_hard_arithmetic(formula, &arithmetic)
            .as_ref()
            .is_some_and(|weaker| is_refuted(bit_blaster(Tactic::new("simplify")), weaker))
    {
        return Answer::Unsat;
    }
    let blasting: u64 = arithmetic.iter().map(Arithmetic::blasting_work).sum();
    let mut blast = |simplifier, most: u32| {
        let left = budget.until(end, effort).work.min(most);
        if u64::from(left) <= blasting {
            return Answer::Unknown;
        }
        effort.work += blasting;
        let rest = Budget { work: left - blasting as u32, ..budget };
        check(&bit_blaster(simplifier), formula, rest, effort)
    };
    if budget.work < LEAST_WORK_FOR_TWO_TRIES {
        return blast(with_algebra(), budget.work);
    }
    match blast(Tactic::new("simplify"), early.work) {
        Answer::Unknown => blast(with_algebra(), budget.work),
        answer => answer,
    }
}

/// Substitutes what the conditions fix and multiplies polynomials out, which settles identities
/// that stall SAT.
fn with_algebra() -> Tactic {
    let mut expand = Params::new();
    expand.set_bool("som", true);
    expand.set_bool("hoist_mul", false);
    let steps = ["propagate-values", "solve-eqs", "elim-uncnstr"].map(Tactic::new);
    let steps = steps.iter().fold(Tactic::new("simplify"), |all, step| all.and_then(step));
    steps.and_then(&Tactic::new("simplify").with(&expand)).and_then(&Tactic::new("max-bv-sharing"))
}

fn bit_blaster(simplifier: Tactic) -> Solver {
    simplifier.and_then(&Tactic::new("bit-blast")).and_then(&Tactic::new("sat")).solver()
}

/// Asks one solver, of the caller's choosing.
pub fn check(
    solver: &Solver,
    formula: &Bool,
    budget: Budget,
    effort: &mut Effort,
) -> Answer<Model> {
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
    effort.work += SETUP_WORK + work_done(solver).saturating_sub(before);
    match result {
        SatResult::Sat => solver.get_model().map_or(Answer::Unknown, Answer::Sat),
        SatResult::Unsat => Answer::Unsat,
        SatResult::Unknown => Answer::Unknown,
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
