//! How many machine instructions a finding saves: both sides go through `opt -O2` and `llc`.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::optimizer::{BATCH, with_visible_facts};
use crate::emit::Module;
use crate::ir::{Names, Replacement};
use crate::shrink::trim;
use crate::toolchain::{ListError, assembly};

/// The instructions of one function.
#[derive(Clone, Copy, Default)]
struct Count {
    all: u32,
    /// Those that are there for the calling convention: in real code they could as well be absent.
    incidental: u32,
}

/// What each finding saves on this machine's architecture, with no optional extensions.
pub fn savings<'a>(
    findings: impl Iterator<Item = &'a Replacement>,
) -> Result<FxHashMap<&'a Replacement, u32>, ListError> {
    let distinct: Vec<&Replacement> = findings.collect::<FxHashSet<_>>().into_iter().collect();
    let batches: Result<Vec<_>, _> = distinct.par_chunks(BATCH).map(measure).collect();
    Ok(distinct.into_iter().zip(batches?.concat()).collect())
}

fn measure(findings: &[&Replacement]) -> Result<Vec<u32>, ListError> {
    let mut module = Module::default();
    for (index, finding) in findings.iter().enumerate() {
        // Trimming keeps alive what a branch needs, which an `llvm.assume` would not.
        let Replacement { spec, rhs } = trim(&with_visible_facts(finding));
        module.add(&spec, Some(&rhs), &Names::default(), &index.to_string());
    }
    let text = assembly(&module.to_string())?;
    let counts = count(&text);
    let saved = |(index, Replacement { spec, rhs }): (usize, &&Replacement)| {
        let [source, target] =
            ["src", "tgt"].map(|side| counts.get(&*format!("{side}{index}")).copied());
        let (source, target) = source.zip(target).unwrap_or_default();
        // A value that a branch tests stays, whatever takes its place after the branch.
        if spec.dag.reachable(spec.condition_nodes())[spec.root.index()] {
            return 0;
        }
        // A constant becomes a part of its user.
        let is_free = u32::from(rhs.node(spec, rhs.result).as_constant().is_some());
        let essential = |count: Count| count.all - count.incidental;
        let essential = essential(source).saturating_sub(essential(target).saturating_sub(is_free));
        essential.min(source.all.saturating_sub(target.all))
    };
    Ok(findings.iter().enumerate().map(saved).collect())
}

fn count(assembly: &str) -> FxHashMap<&str, Count> {
    let (mut counts, mut function) = (FxHashMap::<&str, Count>::default(), "");
    for line in assembly.lines() {
        let is_word = |text: &str| text.starts_with(|c: char| c.is_ascii_alphabetic());
        match (line.strip_prefix('\t'), line.split_once(':')) {
            (Some(instruction), _) if is_word(instruction) => {
                let count = counts.entry(function).or_default();
                count.all += 1;
                count.incidental += u32::from(is_incidental(instruction));
            }
            (None, Some((label, _))) if is_word(label) => function = label,
            _ => {}
        }
    }
    counts
}

/// Whether an instruction only copies a register, keeps the stack, calls or returns.
fn is_incidental(instruction: &str) -> bool {
    const COPIES: [&str; 6] = ["mov", "movb", "movw", "movl", "movq", "mv"];
    const LINKAGE: [&str; 8] = ["pushq", "popq", "callq", "retq", "bl", "call", "ret", "tail"];
    let (mnemonic, operands) = instruction.split_once('\t').unwrap_or((instruction, ""));
    let operands =
        operands.split(" #").next().filter(|_| operands.contains('%')).unwrap_or(operands);
    LINKAGE.contains(&mnemonic)
        || COPIES.contains(&mnemonic) && !operands.contains(['$', '#', '('])
        || operands.split(|c: char| !c.is_alphanumeric()).any(|word| word == "rsp" || word == "sp")
}
