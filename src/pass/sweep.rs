//! One walk over a function: extract, ask, weigh, rewrite.
//!
//! Specs are extracted in batches, for the cache's sake. A rewrite ends its batch, so no slice or
//! fact is ever used after the function has changed.

use rustc_hash::FxHashSet;

use super::containment::warn;
use super::draft::Draft;
use super::extract::{Coverage, Extractor, Flow, Slice, Target};
use super::llvm::{Analyses, Block, Heat, LlvmOpcode, Remark, Value};
use super::location::Location;
use super::oracle::{KnownKeys, Oracle};
use super::profit::{self, Refusal};
use super::settings::Settings;
use super::{proofs, remark, rewrite};
use crate::cache::Key;
use crate::ir::{CostModel, Node, Opcode, Rhs};

/// Targets in one batch: the most, and the number just after a rewrite, since rewrites come in
/// runs. It doubles from there, so the extraction that is thrown away stays linear.
const FULL_BATCH: usize = 256;
const BATCH_AFTER_REWRITE: usize = 2;

/// A function starts with this much work in hand, and earns the second figure for each target.
/// While it is in debt its targets are passed over, which keeps the work linear in its size.
const STARTING_WORK: i64 = 400_000;
const WORK_PER_TARGET: i64 = 2_000;

/// What a sweep may do.
#[derive(Clone, Copy)]
pub struct Scope {
    pub coverage: Coverage,
    /// Whether to add instructions, or only to use constants and values that exist.
    pub creates: bool,
    /// Whether to explain the rewrites that are not taken. Only the last sweep does.
    pub explains: bool,
    pub action: Action,
}

/// What becomes of a rewrite that is proven and pays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Apply,
    /// It ends the sweep, which changes nothing and says nothing.
    Detect,
    /// It is applied to a trial copy, and so is not counted, reported or recorded.
    Rehearse,
    Refuse(Refusal),
}

/// What a sweep did.
#[derive(Default)]
pub struct Outcome {
    /// The function has changed, or under [`Action::Detect`] would have.
    pub changed: bool,
    /// Some value became a constant, or a phi went, so branches may now fold.
    pub folded: bool,
    /// The specs that were asked, and where.
    pub sites: Vec<Asked>,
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
    scope: Scope,
    model: CostModel,
    flow: Flow,
    work_in_hand: i64,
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
        let targets = Target::all(&self.flow);
        let mut extractor = Extractor::new(self.analyses, &self.flow, self.scope.coverage);
        let mut oracle = Oracle::new(self.settings, self.model, keys);
        let (mut start, mut batch) = (0, FULL_BATCH);
        while start < targets.len() {
            let end = targets.len().min(start + batch);
            let extract =
                |index: usize| Some((index, extractor.extract(&self.flow, targets[index])?));
            let slices: Vec<(usize, Slice)> = (start..end).filter_map(extract).collect();
            if let Some(rewritten) = self.first_rewrite(&mut oracle, &slices) {
                if self.scope.action == Action::Detect {
                    return;
                }
                extractor.forget();
                (start, batch) = (rewritten + 1, BATCH_AFTER_REWRITE);
            } else {
                (start, batch) = (end, FULL_BATCH.min(2 * batch));
            }
        }
    }

    /// Goes through a batch until one of its slices is rewritten, and returns that one's index.
    fn first_rewrite(&mut self, oracle: &mut Oracle, slices: &[(usize, Slice)]) -> Option<usize> {
        let keys = oracle.prepare(slices.iter().map(|(_, slice)| &slice.spec));
        for ((index, slice), key) in slices.iter().zip(keys) {
            let heat = self.analyses.heat(slice.place.block);
            if !self.can_afford(heat) {
                continue;
            }
            let location = Location::of(slice.target);
            self.outcome.sites.push(Asked { key, block: slice.place.block, location });
            let reply = oracle.answer(key, &slice.spec);
            if heat != Heat::Hot && reply.work > 0 && self.charged.insert(key) {
                self.work_in_hand -= reply.work as i64;
            }
            if reply.rhs.is_some_and(|rhs| self.consider(slice, &rhs)) {
                return Some(*index);
            }
        }
        None
    }

    /// With a profile, hot code is always searched, and cold code only where size is the aim.
    fn can_afford(&mut self, heat: Heat) -> bool {
        self.work_in_hand += WORK_PER_TARGET;
        match heat {
            Heat::Hot => true,
            Heat::Cold if self.model == CostModel::Speed => false,
            Heat::Cold | Heat::Unknown => self.work_in_hand > 0,
        }
    }

    /// Applies a proven rewrite or says why not. Returns whether it was applied.
    fn consider(&mut self, slice: &Slice, rhs: &Rhs) -> bool {
        if rhs.insts() > 0 && !self.scope.creates {
            return false;
        }
        let verdict = self.draft(slice, rhs);
        let is_real = matches!(self.scope.action, Action::Apply | Action::Refuse(_));
        if is_real && self.analyses.remarks_wanted() {
            self.report(slice, rhs, verdict.as_ref().err());
        }
        let Ok(draft) = verdict else {
            return false;
        };
        self.outcome.changed = true;
        if self.scope.action == Action::Detect {
            return true;
        }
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

    fn draft<'s>(&self, slice: &'s Slice, rhs: &Rhs) -> Result<Draft<'s>, Refusal> {
        if let Some(limit) = self.settings.max_insts
            && counted_insts(slice, rhs) > usize::from(limit)
        {
            return Err(Refusal::TooManyInsts { limit });
        }
        let draft = Draft::build(slice, rhs).ok_or(Refusal::OutOfReach)?;
        profit::judge(self.analyses, &self.flow, self.model, &draft)?;
        match self.scope.action {
            Action::Apply if !rewrite::admit() => Err(Refusal::OutsideRange),
            Action::Refuse(refusal) => Err(refusal),
            Action::Apply | Action::Detect | Action::Rehearse => Ok(draft),
        }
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
