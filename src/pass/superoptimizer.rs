//! Runs sweeps over the functions of one pipeline: how many at each stage, and with what clean-up.

use std::ffi::CStr;

use rustc_hash::FxHashSet;

use super::extract::{Coverage, Flow};
use super::llvm::Analyses;
use super::oracle::{self, KnownKeys};
use super::profile::Profile;
use super::profit::cost_model;
use super::rehearsal::Rehearsal;
use super::settings::Settings;
use super::stage::Stage;
use super::sweep::{Action, Asked, Scope, sweep};
use crate::cache::Unit;
use crate::ir::CostModel;

/// A rewrite can open the way to another at a place already passed, but seldom twice in a row.
const MAX_SWEEPS: usize = 3;
/// Inside a pipeline a second sweep gains only where the back end judges what it finds.
const MAX_MEASURED_SWEEPS: usize = 2;

/// An early rewrite pays in a small function, by being inlined with it. In a larger one it mostly
/// tempts the inliner and the unroller to make more code, and the last stage finds it anyway.
const MAX_EARLY_BLOCKS: u32 = 12;

/// What the superoptimizer does at one stage.
struct Plan {
    scope: Scope<'static>,
    /// LLVM's passes that finish what a new constant began: folding branches, deleting blocks, and
    /// sharing what the merged blocks now compute twice.
    clean_up: &'static CStr,
}

impl Plan {
    fn of(stage: Stage) -> Option<Plan> {
        // After the last stage's rewrites InstCombine must not run, as it could undo them.
        const GENTLE: &CStr =
            c"instsimplify,simplifycfg<no-speculate-blocks>,early-cse,instsimplify,adce";
        let (coverage, creates, clean_up) = match stage {
            Stage::LastPeephole => {
                (Coverage::Decisions, false, c"simplifycfg,instcombine<no-verify-fixpoint>")
            }
            Stage::End => (Coverage::BeyondInstCombine, true, GENTLE),
            Stage::Alone => (Coverage::Everything, true, GENTLE),
            Stage::Peephole | Stage::BeforeLink | Stage::Extract | Stage::Isel => return None,
        };
        Some(Plan {
            scope: Scope { coverage, creates, explains: creates, action: Action::Apply },
            clean_up,
        })
    }
}

/// Where size is the aim, it is worth running the back end to see what a rewrite gains, and all
/// rewrites wait for the end, where that can be done.
fn is_judged_by_machine_code(analyses: &Analyses) -> bool {
    cost_model(analyses) == CostModel::Size && analyses.function().can_compile_alone()
}

/// What the superoptimizer remembers during one pipeline.
#[derive(Default)]
pub struct Superoptimizer {
    /// The fingerprints of function bodies in which a stage found nothing to do.
    exhausted: FxHashSet<(Stage, u64)>,
    keys: KnownKeys,
    /// The places of the specs of the current module.
    unit: Option<Unit>,
    /// Those of them whose runs are to be counted.
    pub profile: Profile,
}

impl Superoptimizer {
    /// Returns whether the function changed.
    pub fn run(&mut self, stage: Stage, analyses: &mut Analyses, settings: &Settings) -> bool {
        let Some(plan) = Plan::of(stage) else { return false };
        let is_measured = stage != Stage::Alone && is_judged_by_machine_code(analyses);
        let is_large = || analyses.function().block_count() > MAX_EARLY_BLOCKS;
        if stage == Stage::LastPeephole && (is_measured || is_large()) {
            return false;
        }
        let mut changed = false;
        let sweeps = match stage {
            Stage::Alone => MAX_SWEEPS,
            _ if is_measured => MAX_MEASURED_SWEEPS,
            _ => 1,
        };
        for round in 0..sweeps {
            // A site is counted once, in the final code.
            let profiled = settings.profile && plan.scope.creates && round == 0;
            let flow = Flow::of(analyses);
            let fingerprint = (stage, flow.fingerprint(analyses.function()));
            if self.exhausted.contains(&fingerprint) && stage != Stage::Alone && !profiled {
                break;
            }
            let outcome = match is_measured {
                true => Rehearsal {
                    analyses,
                    settings,
                    scope: plan.scope,
                    clean_up: plan.clean_up,
                    keys: &mut self.keys,
                }
                .run(flow),
                false => sweep(analyses, flow, settings, plan.scope, &mut self.keys),
            };
            self.note_sites(analyses, &outcome.sites, profiled);
            if !outcome.changed {
                self.exhausted.insert(fingerprint);
                break;
            }
            changed = true;
            if !outcome.folded {
                break;
            }
            analyses.run_passes(plan.clean_up);
            if outcome.is_huge {
                break;
            }
        }
        changed
    }

    fn note_sites(&mut self, analyses: &Analyses, sites: &[Asked], profiled: bool) {
        let function = analyses.function();
        let unit = self.unit.get_or_insert_with(|| Unit::new(&function.module().source_file()));
        let mut visit = unit.visit(&function.name());
        for Asked { key, block, location } in sites {
            let site = visit.add(*key, &location.file, location.line, location.column);
            if profiled {
                self.profile.watch(*block, site);
            }
        }
    }

    /// The pipeline is over: stores what it learned.
    pub fn finish(&mut self) {
        if let Some(unit) = self.unit.take() {
            oracle::cache().record(&unit);
        }
        oracle::flush();
    }
}
