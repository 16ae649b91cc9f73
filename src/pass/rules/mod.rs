//! Applies the rules of `SIMMER_RULES`, with no search. A rule fires only at types for which it
//! has been proved, and only so often, so rules that loop cannot hang a build.

mod code;
mod library;
mod proofs;
mod target;

use rustc_hash::FxHashMap;

use super::llvm::{Analyses, LlvmOpcode, Remark, Value};
use super::operation::decode;
use super::rewrite;
use super::settings::{Mode, Settings};
use super::stage::Stage;
use crate::rules::Types;
use crate::rules::matcher::{self, Guard};
use code::LiveCode;
pub use library::paths;
use library::{Library, Loaded};
use target::Target;

/// The most rewrites that stem from one instruction of the function, in one run.
const MAX_REWRITES_IN_A_ROW: usize = 16;
/// Any function may grow by this many instructions in one run, and by a share of its size too.
const FREE_GROWTH: usize = 64;
/// The share is one part in this many at the peephole points, which a function passes many times.
const PEEPHOLE_GROWTH_DIVISOR: usize = 4;

/// Applies rules for one pipeline.
#[derive(Default)]
pub struct Rules {
    /// The guards of each rule, by its number, at the types that it has matched.
    guards: FxHashMap<(usize, Types), Option<Guard>>,
}

impl Rules {
    /// Returns whether the function changed.
    pub fn run(&mut self, stage: Stage, analyses: &Analyses, settings: &Settings) -> bool {
        if settings.rules.is_empty() || settings.mode == Mode::Collect || stage == Stage::Isel {
            return false;
        }
        let library = library::load(&settings.rules);
        // Unreachable code is left out: an instruction there may use itself.
        let blocks = analyses.function().reverse_postorder();
        let instructions: Vec<Value> =
            blocks.into_iter().flat_map(|block| block.instructions()).collect();
        let is_peephole = matches!(stage, Stage::Peephole | Stage::LastPeephole);
        let mut room = FREE_GROWTH
            + instructions.len() / if is_peephole { PEEPHOLE_GROWTH_DIVISOR } else { 1 };
        let mut changed = false;
        // A rewrite erases only what dominates its root, so the instructions ahead stay alive.
        for start in instructions {
            let (mut work, mut rewrites) = (vec![start], 0);
            while let Some(root) =
                work.pop().filter(|_| rewrites < MAX_REWRITES_IN_A_ROW && room > 0)
            {
                let Some((loaded, target)) = self.first_match(library, analyses, root) else {
                    continue;
                };
                let Some((made, erased)) = commit(loaded, target, analyses, root) else { continue };
                room = (room + erased.len()).saturating_sub(made.len());
                work.extend(made.into_iter().rev());
                work.retain(|inst| !erased.contains(inst));
                (changed, rewrites) = (true, rewrites + 1);
            }
        }
        changed
    }

    /// The first rule that would change `root`, with its target built but not yet used.
    fn first_match<'a>(
        &mut self,
        library: &'a Library,
        analyses: &Analyses,
        root: Value,
    ) -> Option<(&'a Loaded, Target)> {
        let code = decode(root).filter(|_| !root.is_unused())?.op.code;
        library.rooted_at(code).find_map(|loaded| {
            // Facts at the root need not hold where an inner value is replaced.
            let code = LiveCode { analyses, place: (!loaded.replaces_several).then_some(root) };
            let rule = &loaded.rule;
            matcher::find(rule, &loaded.typing, &code, root, |binding, types| {
                let guard = self
                    .guards
                    .entry((loaded.number, types.clone()))
                    .or_insert_with(|| Guard::new(rule, &types));
                let constants = guard.as_ref()?.evaluate(rule, &code, binding)?;
                let plan = proofs::plan(loaded, &types)?;
                Some((loaded, Target::build(rule, &types, &plan, binding, constants, analyses)?))
            })
        })
    }
}

/// Puts a target in place. Returns the instructions that were made, and those that were erased.
fn commit(
    loaded: &Loaded,
    target: Target,
    analyses: &Analyses,
    root: Value,
) -> Option<(Vec<Value>, Vec<Value>)> {
    if !rewrite::admit() {
        target.discard();
        return None;
    }
    if analyses.remarks_wanted() {
        analyses.remark(
            Remark::Applied,
            c"Rule",
            root,
            &format!("applied the rule {}", loaded.label),
        );
    }
    target.stripped.iter().for_each(|inst| inst.drop_poison_annotations());
    target.replacements.iter().for_each(|&(old, new)| old.replace_all_uses(new));
    let mut erased = Vec::new();
    for inst in
        target.replacements.iter().map(|pair| pair.0).chain(target.made.iter().copied()).rev()
    {
        if !erased.contains(&inst) {
            // A phi's operands may lie ahead.
            erased.extend(rewrite::erase_if_dead(inst, |dead| !dead.is(LlvmOpcode::LLVMPHI)));
        }
    }
    Some((target.made, erased))
}
