//! Running Z3 in process, on a budget.

use std::sync::Once;
use std::time::Instant;

use z3::ast::Bool;
use z3::{Config, Model, Params, SatResult, Solver, StatisticsValue, Tactic};

use super::abstraction::without_hard_arithmetic;

/// How much one query may spend.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// In Z3's own units of work, of which it does some five million in a second.
    pub rlimit: u32,
    pub deadline: Option<Instant>,
}

impl Budget {
    /// For a person who waits on one answer: about half a minute.
    pub const THOROUGH: Budget = Budget::of(150_000_000);

    pub const fn of(rlimit: u32) -> Budget {
        Budget { rlimit, deadline: None }
    }

    /// A budget that ends after `timeout` if there is one, however much work that is.
    pub fn or_timeout(self, timeout: Option<std::time::Duration>) -> Budget {
        timeout.map_or(self, |timeout| Budget {
            rlimit: u32::MAX,
            deadline: Some(Instant::now() + timeout),
        })
    }
}

/// What queries have spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub solver_calls: u64,
    /// In the units of [`Budget::rlimit`]. It is the same in every run.
    pub work: u64,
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

/// What a context and a solver cost to set up, in units of work.
const SETUP_WORK: u64 = 5_000;

/// Each strategy but the last gets this fraction of the budget, and at most this much of it.
const EARLY_SHARE: u32 = 4;
const EARLY_WORK: u32 = 10_000_000;

/// Runs `work` with a Z3 context of its own. A reused one answers by what it was asked before.
pub fn in_fresh_context<R: Send + Sync>(work: impl FnOnce() -> R + Send + Sync) -> R {
    static TUNED: Once = Once::new();
    TUNED.call_once(keep_freed_memory);
    z3::with_z3_config(&Config::new(), work)
}

/// A context allocates megabytes at once. If glibc hands those back to the kernel each time,
/// page faults cost more than most proofs do.
fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes the allocator's lock and only sets two thresholds.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

/// Decides a formula over bit-vectors that has no quantifier. Call it in [`in_fresh_context`].
pub fn solve(formula: &Bool, budget: Budget, effort: &mut Effort) -> Answer<Model> {
    effort.solver_calls += 1;
    let early = Budget { rlimit: (budget.rlimit / EARLY_SHARE).min(EARLY_WORK), ..budget };
    let start = effort.work;
    if let Some(weaker) = without_hard_arithmetic(formula)
        && matches!(check(&bit_blaster(false), &weaker, early, effort), Answer::Unsat)
    {
        return Answer::Unsat;
    }
    match check(&bit_blaster(false), formula, early, effort) {
        Answer::Unknown => {
            let spent = u32::try_from(effort.work - start).unwrap_or(u32::MAX);
            let rest = Budget { rlimit: budget.rlimit.saturating_sub(spent), ..budget };
            check(&bit_blaster(true), formula, rest, effort)
        }
        answer => answer,
    }
}

/// A solver that simplifies and then blasts to SAT. With `algebra` it first substitutes what the
/// conditions fix and multiplies polynomials out, which settles identities that stall SAT.
fn bit_blaster(algebra: bool) -> Solver {
    let mut tactic = Tactic::new("simplify");
    if algebra {
        let mut expand = Params::new();
        expand.set_bool("som", true);
        expand.set_bool("hoist_mul", false);
        for name in ["propagate-values", "solve-eqs", "elim-uncnstr"] {
            tactic = tactic.and_then(&Tactic::new(name));
        }
        tactic = tactic
            .and_then(&Tactic::new("simplify").with(&expand))
            .and_then(&Tactic::new("max-bv-sharing"));
    }
    tactic.and_then(&Tactic::new("bit-blast")).and_then(&Tactic::new("sat")).solver()
}

/// Asks one solver, of the caller's choosing.
pub fn check(
    solver: &Solver,
    formula: &Bool,
    budget: Budget,
    effort: &mut Effort,
) -> Answer<Model> {
    let mut params = Params::new();
    params.set_u32("rlimit", budget.rlimit.max(1));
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
