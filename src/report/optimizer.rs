//! What LLVM's own `-O2` makes of a finding. It is run on both sides, and the results are priced.

use std::io::{self, Seek, Write};
use std::process::Command;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::emit::{Conditions, Module, needs_instructions};
use crate::ir::{CostModel, Kind, Names, Op, Opcode, Replacement};
use crate::toolchain::{Tool, ToolchainError};

/// Findings for one run of `opt`: enough to hide its start, few enough to keep all cores busy.
const BATCH: usize = 128;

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

#[derive(Debug, thiserror::Error)]
pub enum OptError {
    #[error(transparent)]
    Toolchain(#[from] ToolchainError),
    #[error("cannot run opt: {0}")]
    Run(#[from] io::Error),
    #[error("opt failed: {0}")]
    Failed(String),
}

pub type Question<'a> = (&'a Replacement, CostModel);

/// What LLVM does with each finding.
pub fn judge<'a>(
    questions: impl Iterator<Item = Question<'a>>,
) -> Result<FxHashMap<Question<'a>, Llvm>, OptError> {
    let distinct: Vec<Question> = questions.collect::<FxHashSet<_>>().into_iter().collect();
    let batches: Result<Vec<_>, _> = distinct.par_chunks(BATCH).map(judge_batch).collect();
    Ok(distinct.into_iter().zip(batches?.concat()).collect())
}

/// LLVM learns some things only from `llvm.assume` and others only from branches, so a finding
/// with conditions is tried both ways.
fn judge_batch(questions: &[Question]) -> Result<Vec<Llvm>, OptError> {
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

fn judge_as(conditions: Conditions, questions: &[Question]) -> Result<Vec<Llvm>, OptError> {
    let mut module = Module::new(conditions);
    for (index, (finding, _)) in questions.iter().enumerate() {
        let Replacement { spec, rhs } = with_visible_facts(finding);
        module.add(&spec, Some(&rhs), &Names::default(), &index.to_string());
    }
    let (before, after) = (module.to_string(), optimize(&module)?);
    let (before, after) = (functions(&before), functions(&after));
    if after.len() != before.len() {
        return Err(OptError::Failed("it left out a function".into()));
    }
    let verdict = |((&(_, model), before), after): ((&Question, &[&str]), &[&str])| {
        let [source, target] = [0, 1].map(|side| price(before[side], model));
        let [new_source, new_target] = [0, 1].map(|side| price(after[side], model));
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
/// allow poison. So such inputs count as defined here.
fn with_visible_facts(finding: &Replacement) -> Replacement {
    let mut finding = finding.clone();
    for id in finding.spec.dag.ids() {
        let node = &mut finding.spec.dag[id];
        if let Kind::Var(facts) = &mut node.kind
            && needs_instructions(facts, node.width)
        {
            (facts.maybe_poison, facts.maybe_undef) = (false, false);
        }
    }
    finding
}

fn optimize(module: &Module) -> Result<String, OptError> {
    let mut input = tempfile::tempfile()?;
    input.write_all(module.to_string().as_bytes())?;
    input.rewind()?;
    let output = Command::new(Tool::Opt.find()?).args(["-O2", "-S"]).stdin(input).output()?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(OptError::Failed(String::from_utf8_lossy(&output.stderr).trim().into())),
    }
}

/// The body of each function that a module defines.
fn functions(module: &str) -> Vec<&str> {
    module
        .split("define ")
        .skip(1)
        .filter_map(|rest| Some(rest.split_once("{\n")?.1.split_once("\n}")?.0))
        .collect()
}

/// The price of the instructions that only the result needs, in halves: a result that is not a
/// constant costs one more.
fn price(body: &str, model: CostModel) -> u32 {
    let lines = || body.lines().filter_map(|line| line.split(';').next()).map(str::trim);
    let definitions: FxHashMap<&str, &str> =
        lines().filter_map(|line| line.split_once(" = ")).collect();
    let needed_by = |wanted: fn(&str) -> bool| {
        let mut pending: Vec<&str> = lines().filter(|line| wanted(line)).flat_map(names).collect();
        let mut needed = FxHashSet::default();
        while let Some(name) = pending.pop() {
            if let Some(definition) = definitions.get(name).filter(|_| needed.insert(name)) {
                pending.extend(names(definition));
            }
        }
        needed
    };
    let staying = needed_by(|line| line.contains("@use."));
    let needed = needed_by(|line| line.starts_with("ret "));
    let total: u32 =
        needed.difference(&staying).map(|name| instruction_price(definitions[name], model)).sum();
    2 * total + u32::from(lines().any(|line| line.starts_with("ret ") && line.contains('%')))
}

fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', ',', '(', ')']).filter(|word| word.starts_with('%'))
}

fn instruction_price(definition: &str, model: CostModel) -> u32 {
    let name = match definition.split_once("@llvm.") {
        Some((_, callee)) => callee.split(".i").next(),
        None => definition.split(' ').next(),
    };
    match name.unwrap_or_default() {
        "extractvalue" => 0,
        // LLVM makes selects of the phis that it keeps.
        "phi" => model.price(Opcode::Select),
        name => Op::from_name(name).map_or(1, |op| model.price(op.code)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shrink::tests::replacement;

    #[track_caller]
    fn assert_llvm(expected: Llvm, text: &str) {
        let finding = replacement(&format!("%x:i32 = var\n%y:i32 = var\n{text}"));
        assert_eq!(judge_batch(&[(&finding, CostModel::Speed)]).unwrap(), [expected], "{text}");
    }

    #[test]
    fn folds_that_llvm_has_are_performed() {
        assert_llvm(Llvm::Performed, "%t = xor %x, %y\n%r = xor %t, %y\ncand %r %x");
        assert_llvm(Llvm::Performed, "%c = ult %x, 8\npc %c 1\n%r = and %x, 7\ncand %r %x");
        assert_llvm(
            Llvm::Performed,
            "%b = block 2\n%t = or %x, 0\n%r = phi %b, %x, %t\ncand %r %x",
        );
        assert_llvm(
            Llvm::Performed,
            "%z:i32 = var (powerOfTwo) (maybePoison)\n%r = ctpop %z\ncand %r 1",
        );
    }

    #[test]
    fn a_condition_counts_on_its_edge() {
        let phi = "%b = block 2\n%c = eq %x, 0\nblockpc %b 1 %c 1\n%r = phi %b, %x, 0\ncand %r %x";
        assert_llvm(Llvm::Performed, phi);
    }

    #[test]
    fn others_are_missed_or_undone() {
        assert_llvm(
            Llvm::Missed,
            "%t = add %x, 1\n%p = mul %x, %t\n%q = mul %p, %p\n%r = and %q, 3\ncand %r 0",
        );
        assert_llvm(
            Llvm::Undone,
            "%r = mul %x, 3\ninfer %r\n%t = shl %x, 1 (hasExternalUses)\n%s = add %t, %x\nresult %s",
        );
    }
}
