//! The loop of inference: learn a formula, then look for an example that it gets wrong.
//!
//! The cheap sources of such examples come first: the pool, the solver at a few assignments of
//! types, and only then the verifier at all of them.

use fastrand::Rng;

use super::examples::{Examples, OPTIONAL_WORK};
use super::features::Features;
use super::formula::Formula;
use super::instance::values_at;
use super::learner::{Learner, List};
use super::set::{Problem, Set};
use super::space::{Guarded, Space};
use super::weakest::valid_instance;
use super::{Inference, Options, Status};
use crate::prove::Answer;
use crate::rules::syntax::{Kind, Term};
use crate::rules::verify::{self, Verdict};
use crate::rules::{Allowance, Rule, RuleError, Types};

/// The work for a query that the result depends on: a few seconds.
const NEEDED_WORK: u32 = verify::TYPE_BUDGET;
/// The share of the allowance that the search for a full precondition may take.
const SEARCH_PERCENT: u32 = 70;
/// Learning from this many pairs of a feature and an example takes one unit of work.
const PAIRS_PER_WORK: usize = 4;
/// How many subproblems get small atoms in each round, and how many get larger ones.
const SUBPROBLEMS: (usize, usize) = (8, 2);
/// The search ends after this many rounds in a row with no formula that is short enough.
const PATIENCE: usize = 12;
/// The most attempts at one partial precondition.
const PARTIAL_ROUNDS: usize = 24;

/// What a check of a formula came to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Check {
    Passed,
    /// The learner has a new example.
    Refuted,
    Undecided,
}

pub struct Search<'a> {
    space: &'a Space,
    options: &'a Options,
    pub examples: Examples<'a>,
    features: Features<'a>,
    problem: Problem,
    /// The latest formula, whose atoms are kept.
    formula: Formula,
    /// The position among the examples of one that the result must accept.
    required: Option<usize>,
    /// The formulas that seem sound, each covering more than the one before.
    partials: Vec<Formula>,
    allowance: Allowance,
    rng: Rng,
}

impl<'a> Search<'a> {
    pub fn new(space: &'a Space, options: &'a Options, allowance: &Allowance) -> Self {
        let mut examples = Examples::new(space, allowance.clone());
        let required = options.required.as_ref().and_then(|(types, values)| {
            let (index, values) =
                (examples.instance(types.clone())?, values.iter().copied().collect());
            examples.learn(index, super::space::Values::clone(&values), true);
            examples.working.iter().position(|old| old.instance == index && old.values == values)
        });
        let (features, formula) =
            (Features::new(space), Formula { cases: Vec::new(), otherwise: true });
        let (problem, partials, rng) = (Problem::default(), Vec::new(), Rng::with_seed(0));
        Search {
            space,
            options,
            examples,
            features,
            problem,
            formula,
            required,
            partials,
            allowance: allowance.clone(),
            rng,
        }
    }

    pub fn run(&mut self, report: &mut dyn FnMut(&Rule, f64)) -> Result<Inference, RuleError> {
        let whole = self.allowance.clone();
        self.allowance = whole.part(SEARCH_PERCENT);
        let (mut round, mut failures) = (0usize, 0);
        while !self.allowance.is_spent() && failures < PATIENCE {
            round += 1;
            let fits = self.learn(failures > 0 || round.is_multiple_of(8), false);
            failures = if fits { 0 } else { failures + 1 };
            if round.is_power_of_two() && (!fits || self.formula.size() > 2) {
                self.find_partial(report)?;
            }
            if self.examples.correct(&self.formula) || !fits {
                continue;
            }
            if !self.learn(false, true) || self.examples.correct(&self.formula) {
                continue;
            }
            let formula = self.formula.clone();
            let guarded = formula.guard(self.space)?;
            if self.check_soundness(&guarded) == Check::Refuted {
                continue;
            }
            let (weakest, checked) = self.check_weakest(&formula)?;
            let checked = self.space.typing.describe_all(&self.space.rule, &checked);
            if weakest != Check::Passed {
                self.keep_partial(formula.clone(), report)?;
            }
            match weakest {
                Check::Refuted => continue,
                Check::Undecided => break,
                Check::Passed if formula.is_always(false) => {
                    return Ok(Inference { checked, ..Inference::without_rule(Status::None) });
                }
                Check::Passed => {}
            }
            let status = match self.verify(&guarded, &whole) {
                Check::Refuted => continue,
                Check::Passed => Status::Full,
                Check::Undecided => Status::Unknown,
            };
            return Ok(Inference { status, rule: Some(guarded.rule), checked, comparison: None });
        }
        self.allowance = whole;
        self.settle_for_partial(report)
    }

    fn settle_for_partial(
        &mut self,
        report: &mut dyn FnMut(&Rule, f64),
    ) -> Result<Inference, RuleError> {
        self.find_partial(report)?;
        while let Some(formula) = self.partials.pop() {
            let guarded = formula.guard(self.space)?;
            let status = match self.verify(&guarded, &self.allowance.clone()) {
                Check::Passed => Status::Partial,
                Check::Undecided => Status::Unknown,
                Check::Refuted => {
                    self.find_partial(report)?;
                    continue;
                }
            };
            return Ok(Inference { rule: Some(guarded.rule), ..Inference::without_rule(status) });
        }
        Ok(Inference::without_rule(Status::Unknown))
    }

    fn learner(&self) -> Learner<'_> {
        Learner { features: &self.features.list, problem: &self.problem }
    }

    /// Brings the features and the problem up to date with the examples.
    fn refresh(&mut self) {
        let examples = &self.examples.working;
        let used = self.formula.cases.iter().flat_map(|case| &case.atoms);
        self.features.update(examples, |atom| used.clone().any(|pair| pair.0 == *atom));
        let side = |is_positive| {
            Set::of(examples.len(), |index| examples[index].is_positive == is_positive)
        };
        self.problem = Problem([side(false), side(true)]);
        self.allowance
            .spend((1 + examples.len() * self.features.list.len() / PAIRS_PER_WORK) as u64);
    }

    /// Looks for atoms that would improve `list`: larger ones if `is_deep`, and for all of its
    /// parts if `is_thorough`.
    fn discover(&mut self, list: &List, is_deep: bool, is_thorough: bool) {
        let mut problems = self.learner().subproblems(list);
        if let [_, others @ ..] = &mut problems[..] {
            self.rng.shuffle(others);
        }
        if list.rest.verdict().is_none() {
            problems.insert(0, list.rest.clone());
        }
        let is_simple =
            list.rest.verdict().is_some() && problems.len() <= 1 || self.features.list.is_empty();
        let (count, larger) =
            if is_thorough { (2 * SUBPROBLEMS.0, SUBPROBLEMS.0) } else { SUBPROBLEMS };
        for (position, problem) in problems.iter().take(count).enumerate() {
            let size = match position {
                _ if self.allowance.is_spent() => return,
                _ if is_simple || position >= larger => 1,
                _ if is_deep => 3,
                _ => 2,
            };
            self.allowance.spend(self.features.discover(&self.examples.working, problem, size));
        }
    }

    /// Learns a formula, and says whether it fits the examples and is short enough.
    fn learn(&mut self, is_deep: bool, is_thorough: bool) -> bool {
        self.refresh();
        let first = self.learner().learn(self.options.max_atoms);
        self.discover(&first, is_deep, is_thorough);
        let second = self.learner().learn(self.options.max_atoms);
        let rank = |list: &List| (list.rest.verdict().is_none(), list.cost);
        let list = if rank(&first) <= rank(&second) && !rank(&first).0 { first } else { second };
        self.formula = self.learner().formula(&list);
        list.rest.verdict().is_some() && self.formula.size() <= self.options.max_atoms
    }

    /// Learns a short conjunction that rejects every negative example, and keeps it if it is sound.
    fn find_partial(&mut self, report: &mut dyn FnMut(&Rule, f64)) -> Result<(), RuleError> {
        for _ in 0..PARTIAL_ROUNDS {
            if self.allowance.is_spent() {
                break;
            }
            self.refresh();
            if let Some(required) = self.required {
                // Atoms that tell the required example from the negative ones.
                let alone = Set::of(self.examples.working.len(), |index| index == required);
                let problem = Problem([self.problem.side(false).clone(), alone]);
                self.allowance.spend(self.features.discover(&self.examples.working, &problem, 1));
            }
            let Some(list) = self.learner().partial(self.required) else { break };
            let formula = Formula { otherwise: false, ..self.learner().formula(&list) };
            if !self.examples.correct_unsoundness(&formula)
                && self.check_soundness(&formula.guard(self.space)?) != Check::Refuted
            {
                return self.keep_partial(formula, report);
            }
        }
        Ok(())
    }

    fn keep_partial(
        &mut self,
        formula: Formula,
        report: &mut dyn FnMut(&Rule, f64),
    ) -> Result<(), RuleError> {
        let coverage = self.examples.coverage(&formula);
        if coverage > self.partials.last().map_or(0.0, |best| self.examples.coverage(best)) {
            report(&formula.guard(self.space)?.rule, coverage);
            self.partials.push(formula);
        }
        Ok(())
    }

    /// Looks for a negative example that `guarded` accepts, at one of the instances.
    fn refute(
        &mut self,
        guarded: &Guarded,
        index: usize,
        work: u32,
        allowance: &Allowance,
    ) -> Check {
        let Some(encoding) = guarded.encode(&self.examples.instances[index].types) else {
            return Check::Undecided;
        };
        match allowance
            .query(work, |budget, effort| encoding.refute(encoding.failure(), budget, effort))
        {
            Answer::Unsat => Check::Passed,
            Answer::Unknown => Check::Undecided,
            Answer::Sat(point) => {
                let values = values_at(&point, &self.space.parameters(&encoding));
                if self.examples.learn(index, values, false) {
                    Check::Refuted
                } else {
                    Check::Undecided
                }
            }
        }
    }

    fn check_soundness(&mut self, guarded: &Guarded) -> Check {
        let work = |index, narrow| if index < narrow { NEEDED_WORK / 4 } else { OPTIONAL_WORK };
        let mut checks = (0..self.examples.instances.len()).map(|index| {
            self.refute(guarded, index, work(index, self.examples.narrow), &self.allowance.clone())
        });
        checks.find(|&check| check != Check::Passed).unwrap_or(Check::Passed)
    }

    /// Looks for a positive example that `formula` rejects, and lists the assignments that have
    /// none. Only the narrow ones must be decided.
    fn check_weakest(&mut self, formula: &Formula) -> Result<(Check, Vec<Types>), RuleError> {
        let opposite = self.space.guarded(|rule| {
            let accepts = formula.write(self.space, rule);
            rule.push(Term::new(Kind::Not, [accepts]))
        })?;
        let mut checked = Vec::new();
        for index in 0..self.examples.instances.len() {
            let (types, is_narrow) =
                (self.examples.instances[index].types.clone(), index < self.examples.narrow);
            let rejected =
                self.examples.all().filter(|old| old.instance == index && !old.is_positive);
            let negatives = rejected.map(|example| example.values.clone()).collect();
            let work = if is_narrow { NEEDED_WORK } else { OPTIONAL_WORK };
            let answer = opposite.encode(&types).map_or(Answer::Unknown, |encoding| {
                let parameters = self.space.parameters(&encoding);
                self.allowance.query(work, |budget, effort| {
                    valid_instance(&encoding, &parameters, negatives, budget, effort, is_narrow)
                })
            });
            match answer {
                Answer::Unsat => checked.push(types),
                Answer::Sat(values) if self.examples.learn(index, values.clone(), true) => {
                    return Ok((Check::Refuted, checked));
                }
                Answer::Unknown if !is_narrow => break,
                _ => return Ok((Check::Undecided, checked)),
            }
        }
        Ok((Check::Passed, checked))
    }

    /// Runs the verifier at every assignment of types.
    fn verify(&mut self, guarded: &Guarded, allowance: &Allowance) -> Check {
        match verify::within(&guarded.rule, &guarded.typing, self.options.max_width, allowance) {
            Verdict::Valid => Check::Passed,
            Verdict::Unknown => Check::Undecided,
            Verdict::Invalid(counterexample) => {
                let index = self
                    .space
                    .unguarded(&counterexample.types)
                    .and_then(|types| self.examples.instance(types));
                let check = index.map(|index| self.refute(guarded, index, u32::MAX, allowance));
                check.filter(|&check| check == Check::Refuted).unwrap_or(Check::Undecided)
            }
        }
    }
}
