//! Decides whether a rule is right at every feasible assignment of types, narrowest first.
//!
//! Without a deadline, a report depends on the rule alone: not on the clock or the number of cores.

mod counterexample;
mod instance;
mod suggestions;

pub use counterexample::Counterexample;
pub use instance::{Proof, prove, smtlib};
use rayon::prelude::*;
pub use suggestions::suggest_flags;

use super::Allowance;
use super::encode::Encoding;
use super::syntax::{Rule, TermId};
use super::typing::{MAX_CHECKED_WIDTH, Types, Typing};
use crate::prove::{Answer, Budget, Effort};

/// The work for one assignment: a few seconds.
pub const TYPE_BUDGET: u32 = 32_000_000;
/// Once an assignment is undecided the rule cannot be valid, and wider ones are harder still. They
/// get this much less work, which is enough to find most counterexamples.
const DISCOURAGEMENT: u32 = 200;
/// How many assignments are checked at once: few while they are dear, so that little is wasted.
const WAVE_SIZES: (usize, usize) = (2, 128);

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub max_width: u32,
    /// For each assignment. With a deadline, what stays undecided is tried again until then.
    pub budget: Budget,
    /// Whether to find the inputs that need a `freeze`.
    pub checks_undef: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_width: MAX_CHECKED_WIDTH, budget: Budget::of(TYPE_BUDGET), checks_undef: true }
    }
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Valid,
    Invalid(Box<Counterexample>),
    Unknown,
}

/// All that verifying a rule found out.
#[derive(Clone, Debug)]
pub struct Report {
    pub verdict: Verdict,
    /// How many assignments were proved.
    pub proved: usize,
    pub undecided: Vec<Types>,
    /// There were more assignments than can be listed.
    pub truncated: bool,
    /// The inputs that must be frozen, because the rule is not proved for undef in them.
    pub frozen: Vec<TermId>,
    /// The guards are false at every type.
    pub never_fires: bool,
    /// The work that may still go into it.
    work_left: u64,
}

/// Checks a well-typed rule, on all the threads of the current `rayon` pool.
pub fn verify(rule: &Rule, typing: &Typing, options: &Options) -> Report {
    let mut report = first_attempt(rule, typing, options, u64::MAX);
    if options.budget.deadline.is_some() && matches!(report.verdict, Verdict::Unknown) {
        let again = std::mem::take(&mut report.undecided);
        let budget = Budget { work: u32::MAX, ..options.budget };
        report.check(rule, &again, &Options { budget, ..*options });
    }
    let is_dead = |types: &Types| never_fires(rule, types, options.budget);
    report.never_fires = matches!(report.verdict, Verdict::Valid)
        && rule.guards().next().is_some()
        && typing.assignments(options.max_width).list.iter().all(is_dead);
    report
}

/// The inputs that a valid rule must freeze. Where the proofs run out, that is all that could matter.
pub fn inputs_to_freeze(rule: &Rule, typing: &Typing, options: &Options) -> Vec<TermId> {
    let exposed = instance::exposed_to_undef(rule, &[]);
    let report = (!exposed.is_empty()).then(|| first_attempt(rule, typing, options, u64::MAX));
    report.filter(|report| matches!(report.verdict, Verdict::Valid)).map_or(exposed, |it| it.frozen)
}

/// The verdict up to `max_width`, as one step of a search. It does not look for needed freezes.
pub fn within(rule: &Rule, typing: &Typing, max_width: u32, allowance: &Allowance) -> Verdict {
    allowance.query(TYPE_BUDGET, |budget, effort| {
        let options = Options { max_width, budget, checks_undef: false };
        let report = first_attempt(rule, typing, &options, allowance.left());
        effort.work = allowance.left() - report.work_left;
        allowance.note(matches!(report.verdict, Verdict::Unknown));
        report.verdict
    })
}

/// Gives each assignment its budget, and no more even if there is time left.
fn first_attempt(rule: &Rule, typing: &Typing, options: &Options, work_left: u64) -> Report {
    let assignments = typing.assignments(options.max_width);
    let mut report = Report {
        verdict: Verdict::Unknown,
        proved: 0,
        undecided: Vec::new(),
        truncated: !assignments.complete,
        frozen: Vec::new(),
        never_fires: false,
        work_left,
    };
    report.check(rule, &assignments.list, options);
    report
}

fn never_fires(rule: &Rule, types: &Types, budget: Budget) -> bool {
    Encoding::new(rule, types, &[]).is_some_and(|encoding| {
        matches!(
            encoding.circuit.satisfy(encoding.fires, budget, &mut Effort::default()),
            Answer::Unsat
        )
    })
}

impl Report {
    /// Checks assignments in order until one fails.
    fn check(&mut self, rule: &Rule, mut remaining: &[Types], options: &Options) {
        let mut size = WAVE_SIZES.0;
        while !remaining.is_empty() {
            if self.work_left == 0
                || options
                    .budget
                    .deadline
                    .is_some_and(|deadline| deadline <= std::time::Instant::now())
            {
                return self.undecided.extend_from_slice(remaining);
            }
            let share = if self.undecided.is_empty() { 1 } else { DISCOURAGEMENT };
            let budget = Budget { work: options.budget.work / share, ..options.budget };
            let exempt = options.checks_undef.then_some(&self.frozen[..]);
            let wave;
            (wave, remaining) = remaining.split_at(size.min(remaining.len()));
            let check_one = |types| {
                let mut effort = Effort::default();
                (prove(rule, types, exempt, budget, &mut effort), effort.work)
            };
            let outcomes: Vec<(Proof, u64)> = wave.par_iter().map(check_one).collect();
            self.work_left = self.work_left.saturating_sub(outcomes.iter().map(|o| o.1).sum());
            let is_cheap =
                outcomes.iter().all(|outcome| outcome.1 <= (TYPE_BUDGET / DISCOURAGEMENT).into());
            size = if is_cheap { (2 * size).min(WAVE_SIZES.1) } else { WAVE_SIZES.0 };
            for (types, (proof, _)) in wave.iter().zip(outcomes) {
                match proof {
                    Proof::Valid { frozen } => {
                        self.proved += 1;
                        self.frozen.extend(frozen);
                    }
                    Proof::Unknown => self.undecided.push(types.clone()),
                    Proof::Invalid(counterexample) => {
                        return self.verdict = Verdict::Invalid(counterexample);
                    }
                }
            }
            self.frozen.sort_unstable();
            self.frozen.dedup();
        }
        if self.undecided.is_empty() && !self.truncated {
            self.verdict = Verdict::Valid;
        }
    }
}
