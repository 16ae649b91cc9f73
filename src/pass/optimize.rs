//! The superoptimizer's work on one function: which sweeps it gets at each stage, and who chooses
//! among what they find, the prices or the back end.

use rustc_hash::FxHashSet;

use super::checks::Fact;
use super::extract::Coverage;
use super::guard::Timing;
use super::llvm::{Extent, Function, MachineCode, Trial, Value};
use super::price::{Aim, Offer, Prospects, Refusal, Ruling, Selection, TrialBudget, cost_model};
use super::process::{self, Settings, Stage};
use super::rewrite::{
    Profile, announce, announce_branch, announce_motion, announce_reload, proofs,
};
use super::search::{Occurrence, Searches, Visit};
use super::sweep::{Outcome, Scope, sweep};
use super::{checks, loops};
use crate::cache::Unit;
use crate::ir::{Bits, CostModel, Rhs};

/// A rewrite can open the way to another at a place already passed, but seldom twice in a row.
const MAX_SWEEPS: usize = 3;
/// Inside a pipeline a second sweep gains only where the back end judges what it finds.
const MAX_SWEEPS_FOR_SIZE: usize = 2;

/// An early rewrite pays in a small function, by being inlined with it. In a larger one it mostly
/// tempts the inliner and the unroller to make more code, and the last stage finds it anyway.
const MAX_EARLY_BLOCKS: usize = 12;

/// A gentle clean-up that also deletes the loops that do nothing.
const WITH_LOOPS: &str = "instsimplify,adce,loop(loop-deletion),simplifycfg<no-speculate-blocks>,early-cse,instsimplify,adce";

fn scope_at(stage: Stage, aim: Aim, timing: Timing, settings: &Settings) -> Option<Scope<'_>> {
    // After the last stage's rewrites InstCombine must not run, as it could undo them.
    const GENTLE: &str =
        "instsimplify,simplifycfg<no-speculate-blocks>,early-cse,instsimplify,adce";
    let (coverage, clean_up) = match stage {
        Stage::LastPeephole => (Coverage::Decisions, "simplifycfg,instcombine<no-verify-fixpoint>"),
        Stage::End => (Coverage::BeyondInstCombine, GENTLE),
        Stage::Alone => (Coverage::Everything, GENTLE),
        _ => return None,
    };
    Some(Scope {
        coverage,
        is_final: stage.is_final(),
        clean_up,
        tries_guesses: aim == Aim::Size,
        timing,
        settings,
    })
}

/// Where size is the aim, it is worth running the back end to see what a rewrite gains.
fn aim(stage: Stage, function: &Function) -> Aim {
    let is_measured = stage != Stage::Alone
        && cost_model(function) == CostModel::Size
        && function.module().has_back_end()
        && function.can_be_copied();
    if is_measured { Aim::Size } else { Aim::Speed }
}

fn clean_up(function: &mut Function, scope: Scope) {
    // When EarlyCSE merges two calls, it keeps the first one's `!range` though the second has none.
    function.body().calls().into_iter().for_each(|call| call.remove_metadata("range"));
    function.run_passes(scope.clean_up);
}

/// The machine code of a copy of the function, as it is or with a selection of its rewrites.
fn try_out(
    function: &Function,
    scope: Scope,
    aim: Aim,
    searches: &mut Searches,
    roots: &[usize],
    selection: Option<&Selection>,
) -> Option<MachineCode> {
    Trial::of(function)?.with(|copy| {
        if let Some(selection) = selection {
            let outcome = sweep(copy, scope, searches, Visit::Only(roots), |found, judgement| {
                selection.decide(found.index, judgement.verdict).is_ok()
            });
            if outcome.folded {
                clean_up(copy, scope);
            }
        }
        scope.timing.compile(copy, if aim == Aim::Size { Extent::WHOLE } else { Extent::empty() })
    })
}

/// What the superoptimizer remembers during one pipeline.
#[derive(Default)]
pub struct Optimizer {
    /// The names and fingerprints of the functions in which the early stage found nothing to do.
    exhausted: FxHashSet<(String, [u64; 2])>,
    searches: Searches,
    trials: TrialBudget,
    /// The places of the specs of the current module.
    unit: Option<Unit>,
    /// Those of them whose runs are to be counted.
    pub profile: Profile,
}

impl Optimizer {
    /// Returns whether the function changed.
    pub fn run(
        &mut self,
        stage: Stage,
        function: &mut Function,
        timing: Timing,
        settings: &Settings,
    ) -> bool {
        let aim = aim(stage, function);
        let Some(scope) = scope_at(stage, aim, timing, settings) else { return false };
        if !scope.is_final {
            let is_small = function.body().blocks().nth(MAX_EARLY_BLOCKS).is_none();
            let identity = || (function.name(), function.body().fingerprint());
            if aim == Aim::Size || !is_small || !self.exhausted.insert(identity()) {
                return false;
            }
        }
        self.searches.pinning.start(|| function.module().source_file());
        if scope.is_final {
            self.trials.earn(aim, function.body().length());
        }
        let sweeps = match (stage, aim) {
            (Stage::Alone, _) => MAX_SWEEPS,
            (_, Aim::Size) => MAX_SWEEPS_FOR_SIZE,
            (_, Aim::Speed) => 1,
        };
        let mut changed = false;
        for round in 0..sweeps {
            let mut outcome = match aim == Aim::Size || timing.needs_trials() {
                true => self.by_trials(function, scope, aim, true),
                false => self.by_prices(function, scope),
            };
            // A site is counted once, in the final code.
            let is_profiled = settings.profile && scope.is_final && round == 0;
            self.note_sites(function, &std::mem::take(&mut outcome.occurrences), is_profiled);
            changed |= outcome.changed;
            if outcome.folded {
                clean_up(function, scope);
            }
            if outcome.has_deferred && scope.is_final {
                let late = self.by_trials(function, scope, aim, false);
                if late.folded {
                    clean_up(function, scope);
                }
                (changed, outcome.folded) = (changed | late.changed, outcome.folded | late.folded);
            }
            if !outcome.folded || outcome.is_huge {
                break;
            }
        }
        if scope.is_final {
            changed |= self.remove_checks(function, scope);
            changed |= self.move_work(function, scope, aim);
        }
        changed
    }

    fn remove_checks(&mut self, function: &mut Function, scope: Scope) -> bool {
        let settled = checks::settle(function, scope, &mut self.searches);
        if settled.facts.is_empty() {
            return false;
        }
        let scope =
            if settled.may_free_loop { Scope { clean_up: WITH_LOOPS, ..scope } } else { scope };
        let compile = |is_rewritten: bool| {
            Trial::of(function)?.with(|copy| {
                if is_rewritten && checks::fold(copy, &settled, |_, _| true) {
                    clean_up(copy, scope);
                }
                scope.timing.compile(copy, Extent::empty())
            })
        };
        let is_free = scope.coverage == Coverage::Everything;
        let verdict = match settled.needs_trial {
            false => Ok(()),
            true if !is_free && !self.trials.spend(2, function.body().length()) => {
                Err(Refusal::NoTrial)
            }
            true => match compile(false).zip(compile(true)) {
                Some((old, new)) if new.leaks_more_than(&old) => Err(Refusal::Timing),
                codes => codes.map(drop).ok_or(Refusal::TrialFailed),
            },
        };
        let announce = |place: Value, fact| match fact {
            Fact::Truth(truth) => announce_branch(function, place, truth, verdict),
            Fact::Reload(_) => announce_reload(function, place, verdict),
        };
        let changed = checks::fold(function, &settled, announce);
        if changed {
            for (spec, truth) in &settled.proofs {
                proofs::write_replacement(spec, &Rhs::constant(spec, Bits::from(*truth)));
            }
            clean_up(function, scope);
        }
        changed
    }

    /// Lists the rewrites of loops, lets the prices or the back end rule on them, and applies them.
    fn move_work(&mut self, function: &Function, scope: Scope, aim: Aim) -> bool {
        let (mut prospects, length) = (Prospects::default(), function.body().length());
        loops::walk(function, scope, &mut self.searches, |motion, share| {
            prospects.add(share, motion.needs_trial);
            false
        });
        if prospects.is_empty() {
            return false;
        }
        let compile = |is_rewritten: bool, extent| {
            Trial::of(function)?.with(|copy| {
                if is_rewritten {
                    loops::walk(copy, scope, &mut self.searches, |_, _| true);
                }
                scope.timing.compile(copy, extent)
            })
        };
        let is_limited = scope.coverage != Coverage::Everything;
        let ruling = match scope.timing.has_target() {
            true => prospects.rule(aim, length, is_limited.then_some(&mut self.trials), compile),
            false => Ruling::ALL,
        };
        (!ruling.refuses_all() || function.remarks_wanted())
            && loops::walk(function, scope, &mut self.searches, |motion, _| {
                announce_motion(function, motion, ruling.on(motion.needs_trial))
            })
    }

    /// Applies what pays, but for what needs a trial.
    fn by_prices(&mut self, function: &Function, scope: Scope) -> Outcome {
        let mut has_deferred = false;
        let outcome = sweep(
            function,
            scope,
            &mut self.searches,
            Visit::First("prices"),
            |found, judgement| {
                let is_deferred = judgement.needs_trial && judgement.verdict.is_ok();
                has_deferred |= is_deferred;
                !is_deferred && announce(function, found, judgement.verdict, scope.is_final)
            },
        );
        Outcome { has_deferred, ..outcome }
    }

    /// Lists the candidates, lets the back end choose among them, and applies those chosen. After
    /// another sweep has counted and explained the rest, `is_first` is off.
    fn by_trials(
        &mut self,
        function: &Function,
        scope: Scope,
        aim: Aim,
        is_first: bool,
    ) -> Outcome {
        let (mut offers, visit) =
            (Vec::new(), if is_first { Visit::First("trials") } else { Visit::Again });
        let survey = sweep(function, scope, &mut self.searches, visit, |found, judgement| {
            match judgement.verdict {
                Err(refusal) if aim == Aim::Speed || !refusal.is_a_guess() => {
                    announce(function, found, judgement.verdict, is_first);
                }
                verdict => offers.push(Offer {
                    root: found.index,
                    pays: verdict.is_ok(),
                    needs_trial: judgement.needs_trial,
                    saving: judgement.saving,
                }),
            }
            false
        });
        if offers.is_empty() {
            return survey;
        }
        let roots = Vec::from_iter(offers.iter().map(|offer| offer.root));
        let compile = |selection: Option<&Selection>| {
            try_out(function, scope, aim, &mut self.searches, &roots, selection)
        };
        // Where every rewrite needs a trial, or all rewrites are asked for, none is left out.
        let is_limited = scope.coverage != Coverage::Everything
            && !(aim == Aim::Speed && scope.timing.needs_trials());
        let selection = Selection::best(
            aim,
            &offers,
            function.body().length(),
            is_limited.then_some(&mut self.trials),
            compile,
        )
        .unwrap_or(Selection::refusing(Refusal::TrialFailed));
        let outcome =
            sweep(function, scope, &mut self.searches, Visit::Only(&roots), |found, judgement| {
                announce(function, found, selection.decide(found.index, judgement.verdict), true)
            });
        Outcome { changed: outcome.changed, folded: outcome.folded, ..survey }
    }

    fn note_sites(&mut self, function: &Function, occurrences: &[Occurrence], is_profiled: bool) {
        let unit = self.unit.get_or_insert_with(|| Unit::new(&function.module().source_file()));
        let mut visit = unit.visit(&function.name());
        for Occurrence { key, block, location } in occurrences {
            let site = visit.add(*key, &location.file, location.line, location.column);
            if is_profiled {
                self.profile.watch(*block, site);
            }
        }
    }

    /// The pipeline is over: stores what it learned.
    pub fn finish(&mut self) {
        if let Some(unit) = self.unit.take() {
            process::cache().record(&unit);
        }
        self.searches.pinning.finish();
        process::flush();
    }
}
