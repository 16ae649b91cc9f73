//! What LLVM's own `-O2` makes of a finding. It is run on both sides, and the results are priced.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::emit::{Conditions, Module, needs_instructions};
use crate::ir::{CostModel, Kind, Names, Op, Replacement};
use crate::toolchain::{ListError, list};

/// Findings for one run of `opt`: enough to hide its start, few enough to keep all cores busy.
pub const BATCH: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Llvm {
    /// It makes better code of the right side than of the left.
    Missed,
    /// It leaves the left side no better, and makes the right side as dear.
    Undone,
    Performed,
    /// It could not be run.
    Unchecked,
}

/// What `-passes=simmer-work` prints for each function.
#[derive(Serialize, Deserialize)]
pub struct Work {
    /// The instructions that only the result needs, by their names in the spec language. One that
    /// has none there is `None`.
    pub operations: Vec<Option<String>>,
    pub returns_constant: bool,
}

impl Work {
    /// The price in halves: a result that is not a constant costs one more.
    fn price(&self, model: CostModel) -> u32 {
        let operations = self.operations.iter().map(|name| Op::from_name(name.as_ref()?));
        let total: u32 = operations.map(|op| op.map_or(1, |op| model.price(op.code))).sum();
        2 * total + u32::from(!self.returns_constant)
    }
}

pub type Question<'a> = (&'a Replacement, CostModel);

/// What LLVM does with each finding.
pub fn judge<'a>(
    questions: impl Iterator<Item = Question<'a>>,
) -> Result<FxHashMap<Question<'a>, Llvm>, ListError> {
    let distinct: Vec<Question> = questions.collect::<FxHashSet<_>>().into_iter().collect();
    let batches: Result<Vec<_>, _> = distinct.par_chunks(BATCH).map(judge_batch).collect();
    Ok(distinct.into_iter().zip(batches?.concat()).collect())
}

/// LLVM learns some things only from `llvm.assume` and others only from branches, so a finding
/// with conditions is tried both ways.
fn judge_batch(questions: &[Question]) -> Result<Vec<Llvm>, ListError> {
    let mut verdicts = judge_as(Conditions::Assumes, questions)?;
    let is_open = |&at: &usize| {
        verdicts[at] != Llvm::Performed && questions[at].0.spec.condition_nodes().next().is_some()
    };
    let open: Vec<usize> = (0..questions.len()).filter(is_open).collect();
    let again: Vec<Question> = open.iter().map(|&at| questions[at]).collect();
    for (at, verdict) in open.into_iter().zip(judge_as(Conditions::Branches, &again)?) {
        if verdict == Llvm::Performed {
            verdicts[at] = verdict;
        }
    }
    Ok(verdicts)
}

fn judge_as(conditions: Conditions, questions: &[Question]) -> Result<Vec<Llvm>, ListError> {
    let mut module = Module::new(conditions);
    for (index, (finding, _)) in questions.iter().enumerate() {
        let Replacement { spec, rhs } = with_visible_facts(finding);
        module.add(&spec, Some(&rhs), &Names::default(), &index.to_string());
    }
    let listed: Vec<Work> = list("simmer-work,default<O2>,simmer-work", &module.to_string())?;
    if listed.len() != 4 * questions.len() {
        return Err(ListError::Refused("opt left out a function".into()));
    }
    let (before, after) = listed.split_at(2 * questions.len());
    let verdict = |((&(_, model), before), after): ((&Question, &[Work]), &[Work])| {
        let [source, target] = [0, 1].map(|side| before[side].price(model));
        let [new_source, new_target] = [0, 1].map(|side| after[side].price(model));
        match new_source {
            cost if cost <= target => Llvm::Performed,
            cost if cost <= new_target && cost < source => Llvm::Performed,
            cost if cost <= new_target => Llvm::Undone,
            _ => Llvm::Missed,
        }
    };
    Ok(questions.iter().zip(before.chunks(2)).zip(after.chunks(2)).map(verdict).collect())
}

/// LLVM knew the facts at the finding's sites, but would not see those that are written so as to
/// allow poison. So such inputs count as defined here. So do those that may be poison but not
/// undef, for which LLVM has no attribute.
pub fn with_visible_facts(finding: &Replacement) -> Replacement {
    let mut finding = finding.clone();
    for id in finding.spec.dag.ids() {
        let node = &mut finding.spec.dag[id];
        if let Kind::Var(facts) = &mut node.kind
            && (needs_instructions(facts, node.width) || !facts.maybe_undef)
        {
            (facts.maybe_poison, facts.maybe_undef) = (false, false);
        }
    }
    finding
}
