//! Applies the rules of `SIMMER_RULES`, with no search. A rule fires only at types for which it
//! has been proved, and only so often, so rules that loop cannot hang a build.

mod build;
mod code;
mod library;
mod proofs;

use rustc_hash::FxHashMap;

use super::extract::{Root, decode};
use super::guard::{Risk, Timing, keeps_provenance};
use super::llvm::{Extent, Function, LlvmOpcode, Remark, Trial, Value};
use super::process::{Mode, Settings, Stage};
use super::rewrite;
use crate::rules::Types;
use crate::rules::matcher::{self, Guard};
use build::Patch;
use code::LiveCode;
use library::{Library, Loaded};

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

/// A rule that matches, with its target built but not yet used.
struct Match<'f> {
    loaded: &'static Loaded,
    types: Types,
    root: Value<'f>,
    patch: Patch<'f>,
}

/// What one walk over a function may do.
#[derive(Clone, Copy)]
struct Scope {
    stage: Stage,
    library: &'static Library,
    timing: Timing,
    /// The greatest risk that a rewrite may have.
    tolerated: Risk,
}

impl Rules {
    /// Returns whether the function changed.
    pub fn run(
        &mut self,
        stage: Stage,
        function: &Function,
        timing: Timing,
        settings: &Settings,
    ) -> bool {
        if settings.rules.is_empty() || settings.mode == Mode::Collect || stage == Stage::Isel {
            return false;
        }
        let mut scope =
            Scope { stage, library: library::load(&settings.rules), timing, tolerated: Risk::None };
        let (changed, has_deferred) = self.walk(function, scope, announce);
        scope.tolerated = Risk::NeedsTrial;
        let mut passes_trial = || {
            Trial::of(function)?.with(|copy| {
                let old = timing.compile(copy, Extent::empty())?;
                self.walk(copy, scope, |_, _| true);
                timing.compile(copy, Extent::empty()).filter(|new| !new.leaks_more_than(&old))
            })
        };
        changed
            | (has_deferred
                && stage.is_final()
                && passes_trial().is_some()
                && self.walk(function, scope, announce).0)
    }

    /// Applies the matches that `admit` lets through. Returns whether the function changed, and
    /// whether a match was left for a trial.
    fn walk(
        &mut self,
        function: &Function,
        scope: Scope,
        admit: fn(&Function, &Match) -> bool,
    ) -> (bool, bool) {
        // Unreachable code is left out: an instruction there may use itself.
        let blocks = function.body().reverse_postorder();
        let instructions: Vec<Value> =
            blocks.into_iter().flat_map(|block| block.instructions()).collect();
        let is_peephole = matches!(scope.stage, Stage::Peephole | Stage::LastPeephole);
        let mut room = FREE_GROWTH
            + instructions.len() / if is_peephole { PEEPHOLE_GROWTH_DIVISOR } else { 1 };
        let (mut changed, mut has_deferred) = (false, false);
        for start in instructions {
            let (mut work, mut rewrites) = (vec![start], 0);
            while let Some(root) =
                work.pop().filter(|_| rewrites < MAX_REWRITES_IN_A_ROW && room > 0)
            {
                let Some(found) = self.first_match(function, scope, root, &mut has_deferred) else {
                    continue;
                };
                if !admit(function, &found) {
                    found.patch.discard(function);
                    continue;
                }
                room = (room + found.patch.apply(function)).saturating_sub(found.patch.made.len());
                work.extend(found.patch.made.iter().rev());
                (changed, rewrites) = (true, rewrites + 1);
            }
        }
        (changed, has_deferred)
    }

    /// The first rule that would change `root` and gets past the guards.
    fn first_match<'f>(
        &mut self,
        function: &'f Function<'f>,
        scope: Scope,
        root: Value<'f>,
        has_deferred: &mut bool,
    ) -> Option<Match<'f>> {
        let code = Some(root).filter(|root| !root.is_unused()).and_then(decode)?.op.code;
        scope.library.rooted_at(code).find_map(|loaded| {
            // Facts at the root need not hold where an inner value is replaced.
            let code = LiveCode { function, place: (!loaded.replaces_several).then_some(root) };
            let rule = &loaded.rule;
            matcher::find(rule, &loaded.typing, &code, root, |binding, types| {
                let guard = self
                    .guards
                    .entry((loaded.number, types.clone()))
                    .or_insert_with(|| Guard::new(rule, &types));
                let constants = guard.as_ref()?.evaluate(rule, &code, binding)?;
                let plan = proofs::plan(loaded, &types)?;
                let patch = Patch::build(rule, &types, &plan, binding, constants, function)?;
                let matched = rule.source.iter().filter_map(|&id| binding.get(id));
                let risk = risk(
                    function,
                    scope,
                    &patch,
                    &Vec::from_iter(matched.filter(|value| value.is_instruction())),
                );
                *has_deferred |= risk == Risk::NeedsTrial;
                if risk > scope.tolerated {
                    patch.discard(function);
                    return None;
                }
                Some(Match { loaded, types, root, patch })
            })
        })
    }
}

fn risk<'f>(
    function: &'f Function,
    scope: Scope,
    patch: &Patch<'f>,
    matched: &[Value<'f>],
) -> Risk {
    let is_early = !scope.stage.is_final();
    let of_pair = |&(old, new): &(Value<'f>, Value<'f>)| {
        if !keeps_provenance(
            Root::Definition(old),
            new,
            function.module().pointer_width(),
            is_early,
        ) {
            return Risk::Leaks;
        }
        // InstCombine makes a `select` of arithmetic on a comparison.
        let compares = old.int_width() != Some(1)
            && patch.made.iter().any(|inst| inst.is(LlvmOpcode::LLVMICmp));
        let least = if is_early && compares && scope.timing.has_target() {
            Risk::NeedsTrial
        } else {
            Risk::None
        };
        scope.timing.risk(function, [old, new], &patch.made, matched).max(least)
    };
    patch.replacements.iter().map(of_pair).max().unwrap_or(Risk::None)
}

/// Records a rewrite of the real function. Returns whether it is to be applied.
fn announce(function: &Function, Match { loaded, types, root, .. }: &Match) -> bool {
    if !rewrite::admit() {
        return false;
    }
    if function.remarks_wanted() {
        function.remark(
            Remark::Applied,
            c"Rule",
            *root,
            &format!("applied the rule {}", loaded.label),
        );
    }
    rewrite::proofs::write(|| proofs::obligation(loaded, types));
    true
}
