//! The verifier of candidates, which both engines share: it holds the test inputs, the budget and
//! the best right sides so far, and nothing gets past it without a proof.

use std::time::Instant;

use super::freeze::frozen;
use super::inputs::Inputs;
use super::options::{Options, Technique};
use crate::ir::{Bits, Costs, Rhs, Spec, Width};
use crate::prove::{self, Answer, Budget, Effort, Goal, TICKS_PER_WORK, Verdict};
use crate::semantics::{Program, Word};

/// The last proof of a patient search may take this many times the work of any other.
const LAST_PROOF_SHARES: u32 = 2;

/// The clock is read once in this many ticks.
const TICKS_PER_CLOCK_READING: u64 = 100_000;

/// Why a search stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The cheapest right side found. It is proved.
    Found(Rhs),
    /// There is none within the bounds, or the conditions contradict each other.
    Exhausted,
    /// None was found, but some candidates were left undecided.
    OutOfBudget,
    /// The prover ran out of memory or broke. Another run may end otherwise, so nothing is stored.
    Failed,
}

/// What a search gave.
#[derive(Clone, Debug)]
pub struct Synthesis {
    pub outcome: Outcome,
    /// Further right sides, cheapest first, where [`Options::results`] asks for them.
    pub alternatives: Vec<Rhs>,
    /// Whether every cheaper candidate within the bounds was refuted.
    pub is_complete: bool,
    pub effort: Effort,
    /// The work that the quick search took, which further stages do not change.
    pub quick_work: u64,
}

/// What became of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ruling {
    Accepted,
    /// It is wrong on an input that the test inputs now include.
    Refuted,
    /// It is of no use, though no input shows that: it costs too much, is known already, or
    /// reads an undef value twice.
    Useless,
    Undecided,
}

pub struct Verifier<'a, W: Word> {
    /// The spec as it was given. Without `exploit_ub`, that of `program` has fewer flags.
    pub spec: &'a Spec,
    pub program: &'a Program,
    pub options: &'a Options,
    pub inputs: Inputs<'a, W>,
    pub costs: Costs<'a>,
    /// What the solver has spent. The search's own steps are counted apart, by [`Self::spend`].
    pub effort: Effort,
    /// A right side is wanted only if it costs less than this.
    pub bound: u32,
    /// The least cost of a candidate that was left undecided.
    undecided_from: u32,
    /// The cheapest candidate that passed every test, and whose proof was undecided.
    unproved: Option<(u32, Rhs)>,
    found: Vec<(u32, Rhs)>,
    /// The work at which the current stage ends.
    limit: u64,
    /// The ticks at which a search that is not meant to be complete ends.
    tick_limit: u64,
    quick_work: Option<u64>,
    ticks: u64,
    next_clock_reading: u64,
    is_late: bool,
}

impl<'a, W: Word> Verifier<'a, W> {
    pub fn new(spec: &'a Spec, program: &'a Program, options: &'a Options) -> Self {
        let costs = Costs::new(spec, options.cost_model);
        // An input costs nothing, yet a constant in its place is still a gain.
        let is_input = spec.dag[spec.root].facts().is_some();
        let bound = if options.ignore_cost { u32::MAX } else { costs.left().max(is_input.into()) };
        Verifier {
            spec,
            program,
            options,
            inputs: Inputs::new(program),
            costs,
            effort: Effort::default(),
            bound,
            undecided_from: u32::MAX,
            unproved: None,
            found: Vec::new(),
            limit: options.quick_work.unwrap_or(options.work).min(options.work),
            tick_limit: u64::MAX,
            quick_work: None,
            ticks: 0,
            next_clock_reading: 0,
            is_late: false,
        }
    }

    pub fn is_worth_searching(&self) -> bool {
        let is_boolean = self.spec.width() == Width::BOOL;
        self.bound > 0 && (is_boolean || !self.options.only_booleans)
    }

    /// Whether a compiler only asks if a value is constant under several conditions. Inputs that meet
    /// them all are dearer to walk to than the prover's answer.
    fn is_question(&self) -> bool {
        self.options.only_constants && !self.options.is_patient && self.spec.conditions.len() > 1
    }

    /// Makes the test inputs, asking the solver last. Gives `false` if there is nothing to search.
    pub fn find_inputs(&mut self) -> bool {
        self.inputs.walks_little = self.is_question();
        if self.inputs.seed(None) {
            return true;
        }
        let budget = self.proof_budget();
        let mut answer = prove::find_input(self.program, Goal::Value, budget, &mut self.effort);
        if let Answer::Sat(point) = &answer {
            return self.inputs.seed(Some(point));
        }
        // The root is always poison, unless the code is dead: then it is not ours to rewrite.
        if matches!(answer, Answer::Unsat) && self.inputs.can_be_poison() {
            answer = prove::find_input(self.program, Goal::Defined, budget, &mut self.effort);
        }
        match answer {
            Answer::Sat(_) => self.accept(0, Rhs::constant(self.spec, Bits::ZERO)),
            Answer::Unknown => self.leave_undecided(0),
            Answer::Unsat => {}
        }
        false
    }

    /// Counts steps of the search.
    #[inline]
    pub fn spend(&mut self, ticks: u64) {
        self.ticks += ticks;
    }

    pub fn work(&self) -> u64 {
        self.effort.work + (self.ticks + self.inputs.ticks) / TICKS_PER_WORK
    }

    /// Whether the budget is gone. Whoever asks has more to try, so the search is then incomplete.
    pub fn is_spent(&mut self) -> bool {
        if self.ticks >= self.next_clock_reading {
            self.next_clock_reading = self.ticks + TICKS_PER_CLOCK_READING;
            self.is_late = self.options.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        }
        let is_spent = self.is_late || self.work() >= self.limit;
        if is_spent {
            self.leave_undecided(0);
        }
        is_spent || self.ticks >= self.tick_limit
    }

    /// Lets the rest of this stage search for only `ticks`, and prove for only `work`.
    pub fn hurry(&mut self, ticks: u64, work: u64) {
        self.tick_limit = self.ticks + ticks;
        self.limit = self.limit.min(self.work() + work);
    }

    /// Starts the stage for all right sides of `insts` instructions, if there is work for it.
    pub fn start_stage(&mut self, insts: usize) -> bool {
        let Some(each) = self.options.quick_work else { return true };
        self.quick_work = self.quick_work.or(Some(self.work()));
        (self.limit, self.tick_limit) = (self.options.work.min(each * insts as u64), u64::MAX);
        self.options.work > each
    }

    /// What the next query may spend.
    pub fn proof_budget(&mut self) -> Budget {
        self.next_clock_reading = 0;
        let left = u32::try_from(self.limit.saturating_sub(self.work())).unwrap_or(u32::MAX);
        Budget { work: self.options.proof_work.min(left), deadline: self.options.deadline }
    }

    /// The work that is left. The next [`Self::is_spent`] reads the clock.
    pub fn work_left(&mut self) -> u64 {
        self.next_clock_reading = 0;
        self.limit.saturating_sub(self.work())
    }

    /// Notes that a candidate of this cost was neither proved nor refuted.
    pub fn leave_undecided(&mut self, cost: u32) {
        self.undecided_from = self.undecided_from.min(cost);
    }

    /// Tests a candidate, looks for a counterexample to it, and proves it if there is none.
    pub fn submit(&mut self, rhs: &Rhs) -> Ruling {
        let cost = self.costs.right(rhs);
        if cost >= self.bound
            || self.found.iter().any(|(_, known)| known == rhs)
            || !(self.options.is_wanted)(self.spec, rhs)
        {
            return Ruling::Useless;
        }
        if self.options.uses(Technique::Tests) && !self.is_question() && self.inputs.refute(rhs) {
            return Ruling::Refuted;
        }
        let budget = self.proof_budget();
        match self.prove(rhs, budget) {
            Verdict::Valid => {
                self.accept(cost, rhs.clone());
                Ruling::Accepted
            }
            Verdict::Invalid(found) if found.rereads.is_empty() => {
                self.inputs.add_counterexample(|id| found.point.value(id));
                Ruling::Refuted
            }
            Verdict::Invalid(found) => {
                let inputs = Vec::from_iter(found.rereads.iter().map(|reread| reread.0));
                let mut repairs = frozen(self.spec, rhs, &inputs);
                let is_repaired = repairs.any(|frozen| self.submit(&frozen) == Ruling::Accepted);
                if is_repaired { Ruling::Accepted } else { Ruling::Useless }
            }
            Verdict::Unknown => {
                self.leave_undecided(cost);
                if self.unproved.as_ref().is_none_or(|(least, _)| cost < *least) {
                    self.unproved = Some((cost, rhs.clone()));
                }
                Ruling::Undecided
            }
        }
    }

    /// Gives the best undecided candidate a longer proof, now that no other needs the work.
    pub fn retry_undecided(&mut self) {
        let is_wanted = |(cost, _): &(u32, Rhs)| self.options.is_patient && *cost < self.bound;
        let Some((cost, rhs)) = self.unproved.clone().filter(is_wanted) else { return };
        let work = self.options.proof_work.saturating_mul(LAST_PROOF_SHARES);
        let budget = Budget { work, ..self.proof_budget() };
        if u64::from(work) <= self.work_left() && matches!(self.prove(&rhs, budget), Verdict::Valid)
        {
            self.accept(cost, rhs);
        }
    }

    fn prove(&mut self, rhs: &Rhs, budget: Budget) -> Verdict {
        match prove::refines_any_choice(&self.program.spec, rhs, budget, &mut self.effort) {
            // A reused value still has its flags, which the first proof did not see.
            Verdict::Valid if !self.options.exploit_ub => {
                prove::refines_any_choice(self.spec, rhs, budget, &mut self.effort)
            }
            verdict => verdict,
        }
    }

    fn accept(&mut self, cost: u32, rhs: Rhs) {
        let place = self.found.partition_point(|(other, _)| *other <= cost);
        self.found.insert(place, (cost, rhs));
        self.found.truncate(self.options.results);
        if let Some((dearest, _)) = self.found.get(self.options.results - 1) {
            self.bound = *dearest;
        }
    }

    pub fn finish(self) -> Synthesis {
        let effort = Effort { work: self.work(), ..self.effort };
        let is_complete = self.undecided_from >= self.bound;
        let mut found = self.found.into_iter().map(|(_, rhs)| rhs);
        let nothing = if is_complete { Outcome::Exhausted } else { Outcome::OutOfBudget };
        if effort.failed {
            let (outcome, alternatives) = (Outcome::Failed, Vec::new());
            return Synthesis {
                outcome,
                alternatives,
                is_complete: false,
                effort,
                quick_work: self.quick_work.unwrap_or(effort.work),
            };
        }
        let outcome = found.next().map_or(nothing, Outcome::Found);
        Synthesis {
            outcome,
            alternatives: found.collect(),
            is_complete,
            effort,
            quick_work: self.quick_work.unwrap_or(effort.work),
        }
    }
}
