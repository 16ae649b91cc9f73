//! One walk over a function: extract, ask, weigh, rewrite.
//!
//! Questions come in batches, for the cache's sake. A rewrite ends a batch that holds slices, so no
//! slice or fact is ever used after the function has changed.

use rustc_hash::FxHashSet;

use super::choice::{Candidate, Choice};
use super::containment::warn;
use super::draft::Draft;
use super::extract::{Coverage, Flow, Slice, Target};
use super::llvm::{Analyses, Block, Heat, LlvmOpcode, Remark, Value};
use super::location::Location;
use super::oracle::{KnownKeys, Oracle, Reply};
use super::profit::{self, Refusal};
use super::questions::{Question, Questions};
use super::settings::Settings;
use super::{proofs, remark, rewrite};
use crate::cache::Key;
use crate::ir::{CostModel, Node, Opcode, Rhs};

/// A function starts with this much work in hand, and earns the second figure for each target.
/// While it is in debt its targets are passed over, which keeps the work linear in its size.
const STARTING_WORK: i64 = 400_000;
const WORK_PER_TARGET: i64 = 2_000;
/// A huge function, which is mostly generated code, earns only this in all: some ten seconds' worth.
const MAX_EARNED_WORK: i64 = 20_000_000;

/// What a sweep may do.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub coverage: Coverage,
    /// Whether to add instructions, or only to use constants and values that exist.
    pub creates: bool,
    /// Whether to explain the rewrites that are not taken. Only the last sweep does.
    pub explains: bool,
    pub action: Action<'a>,
}

/// What becomes of the rewrites that are proven.
#[derive(Clone, Copy, Hash)]
pub enum Action<'a> {
    /// Those that pay are applied.
    Apply,
    /// They are listed as candidates. The sweep changes nothing and says nothing.
    Survey,
    /// The chosen ones are applied to a trial copy, and so are not counted, reported or recorded.
    Rehearse(&'a Choice),
    /// The chosen ones are applied.
    Perform(&'a Choice),
}

impl Action<'_> {
    fn is_real(self) -> bool {
        matches!(self, Action::Apply | Action::Perform(_))
    }

    /// Whether most of the sweep's specs have been asked about, and counted, by a survey.
    fn follows_survey(self) -> bool {
        matches!(self, Action::Rehearse(_) | Action::Perform(_))
    }
}

/// What a sweep did.
#[derive(Default)]
pub struct Outcome {
    pub changed: bool,
    /// Some value became a constant, or a phi went, so branches may now fold.
    pub folded: bool,
    /// The function is so large that it has had all the work that it may have.
    pub is_huge: bool,
    /// The specs that were asked, and where.
    pub sites: Vec<Asked>,
    /// What a survey found.
    pub candidates: Vec<Candidate>,
}

/// An occurrence of a spec.
pub struct Asked {
    pub key: Key,
    pub block: Block,
    pub location: Location,
}

struct Sweep<'a> {
    analyses: &'a Analyses,
    settings: &'a Settings,
    scope: Scope<'a>,
    model: CostModel,
    flow: Flow,
    work_in_hand: i64,
    work_per_target: i64,
    /// A spec is searched once, so it is charged once.
    charged: FxHashSet<Key>,
    /// Removing a case changes an edge, so it waits until the walk is over.
    dead_cases: Vec<(Value, Value)>,
    outcome: Outcome,
}

/// Applies what can be proved, and pays, in the function that `flow` describes.
pub fn sweep(
    analyses: &Analyses,
    flow: Flow,
    settings: &Settings,
    scope: Scope,
    keys: &mut KnownKeys,
) -> Outcome {
    let mut sweep = Sweep {
        analyses,
        settings,
        scope,
        model: profit::cost_model(analyses),
        flow,
        work_in_hand: STARTING_WORK,
        work_per_target: WORK_PER_TARGET,
        charged: FxHashSet::default(),
        dead_cases: Vec::new(),
        outcome: Outcome::default(),
    };
    sweep.walk(keys);
    sweep.dead_cases.into_iter().for_each(|(switch, constant)| switch.remove_case(constant));
    sweep.outcome
}

impl Sweep<'_> {
    fn walk(&mut self, keys: &mut KnownKeys) {
        let purpose = (self.model, self.scope.creates, self.scope.action);
        let mut questions = Questions::new(self.analyses, &self.flow, self.scope.coverage, purpose);
        self.work_per_target =
            WORK_PER_TARGET.min(MAX_EARNED_WORK / questions.target_count().max(1) as i64);
        self.outcome.is_huge = self.work_per_target < WORK_PER_TARGET;
        let mut oracle =
            Oracle::new(self.settings, self.model, keys, !self.scope.action.follows_survey());
        while let Some(batch) = questions.next_batch(&self.flow, &mut oracle) {
            oracle.prepare(&Vec::from_iter(batch.iter().map(|question| question.key)));
            for question in batch {
                let batch_holds = self.ask(question, &mut questions, &mut oracle);
                if !batch_holds {
                    break;
                }
            }
        }
        questions.finish();
    }

    /// Answers a question and acts on it. Returns whether the rest of its batch still holds.
    fn ask(&mut self, mut question: Question, all: &mut Questions, oracle: &mut Oracle) -> bool {
        let key = question.key;
        let block = question.target.anchor().block().expect("a target is in a block");
        let heat = self.analyses.heat(block);
        if !self.can_afford(heat) {
            self.work_in_hand += self.work_per_target;
            return all.settled(&question, None);
        }
        let (work, found) = match oracle.dismiss(key, question.is_recalled()) {
            Some(work) => (work, None),
            None => {
                let Some(slice) = all.slice(&mut question, &self.flow, oracle) else {
                    return false;
                };
                let Reply { rhs, work } = oracle.answer(key, &slice.spec);
                (work, rhs.map(|rhs| (slice, rhs)))
            }
        };
        self.outcome.sites.push(Asked { key, block, location: Location::of(question.target) });
        self.work_in_hand += self.work_per_target;
        if heat != Heat::Hot && work > 0 && self.charged.insert(key) {
            self.work_in_hand -= work as i64;
        }
        let applied =
            found.as_ref().filter(|(slice, rhs)| self.consider(question.index, slice, rhs));
        all.settled(&question, applied.map(|(_, rhs)| rhs))
    }

    /// With a profile, hot code is always searched, and cold code only where size is the aim.
    fn can_afford(&self, heat: Heat) -> bool {
        match heat {
            Heat::Hot => true,
            Heat::Cold if self.model == CostModel::Speed => false,
            Heat::Cold | Heat::Unknown => self.work_in_hand + self.work_per_target > 0,
        }
    }

    /// Applies a proven rewrite or says why not. Returns whether it was applied.
    fn consider(&mut self, index: usize, slice: &Slice, rhs: &Rhs) -> bool {
        if rhs.insts() > 0 && !self.scope.creates {
            return false;
        }
        let verdict = self.draft(index, slice, rhs);
        let is_real = self.scope.action.is_real();
        if is_real && self.analyses.remarks_wanted() {
            self.report(slice, rhs, verdict.as_ref().err());
        }
        let Ok(draft) = verdict else {
            return false;
        };
        self.outcome.changed = true;
        if let Some(folder) = self.settings.proofs.as_ref().filter(|_| is_real)
            && let Err(error) = proofs::write(folder, &slice.spec, rhs)
        {
            warn(format_args!("cannot write a proof to {}: {error}", folder.display()));
        }
        self.outcome.folded |=
            draft.result.is_int_constant() || slice.target.value().is(LlvmOpcode::LLVMPHI);
        if let Target::Case { switch, constant } = slice.target {
            self.dead_cases.push((switch, constant));
        }
        draft.commit(&mut self.flow);
        true
    }

    fn draft<'s>(
        &mut self,
        index: usize,
        slice: &'s Slice,
        rhs: &Rhs,
    ) -> Result<Draft<'s>, Refusal> {
        if let Some(limit) = self.settings.max_insts
            && counted_insts(slice, rhs) > usize::from(limit)
        {
            return Err(Refusal::TooManyInsts { limit });
        }
        let draft = Draft::build(slice, rhs).ok_or(Refusal::OutOfReach)?;
        let priced = profit::judge(self.analyses, &self.flow, self.model, &draft);
        match self.scope.action {
            _ if priced.is_err_and(|refusal| !refusal.is_a_guess()) => priced?,
            Action::Apply => priced?,
            Action::Survey => {
                self.outcome.candidates.push(Candidate { target: index, pays: priced.is_ok() });
                return Err(Refusal::Undecided);
            }
            Action::Rehearse(choice) | Action::Perform(choice) => choice.decide(index, priced)?,
        }
        if self.scope.action.is_real() && !rewrite::admit() {
            return Err(Refusal::OutsideRange);
        }
        Ok(draft)
    }

    fn report(&self, slice: &Slice, rhs: &Rhs, refusal: Option<&Refusal>) {
        let (text, place) = (remark::describe(slice, rhs), slice.target.anchor());
        match refusal {
            None => self.analyses.remark(Remark::Applied, c"Rewrite", place, &text),
            Some(refusal) if self.scope.explains => {
                let text = format!("{text} is proven, but not applied: {refusal}");
                self.analyses.remark(Remark::Missed, c"NotApplied", place, &text);
            }
            Some(_) => {}
        }
    }
}

/// New instructions as `--max-insts` counts them: without freezes, or a cast of the result.
fn counted_insts(slice: &Slice, rhs: &Rhs) -> usize {
    let is_freeze = |node: &&Node| node.op().is_some_and(|op| op.code == Opcode::Freeze);
    let ends_in_cast = rhs.result.index() >= slice.spec.dag.len()
        && rhs.node(&slice.spec, rhs.result).op().is_some_and(|op| op.code.is_cast());
    (rhs.insts() - rhs.nodes.iter().filter(is_freeze).count() - usize::from(ends_in_cast))
        .max(rhs.insts().min(1))
}
