//! What runs at each stage of one LLVM pipeline.

use crate::checks::{CheckCounts, before_link};
use crate::pass::extract::Check;
use crate::pass::guard::{Exemptions, Timing, obstacle};
use crate::pass::llvm::{Function, Module, Remark, stop_back_end};
use crate::pass::optimize::Optimizer;
use crate::pass::process::{Settings, Stage, settings, settings_if_on, stats, warn};
use crate::pass::rules::Rules;
use crate::pass::{explain, isel, listing};

/// Marks code that got its counters before the link.
const COUNTED: &str = "simmer.counted";

/// The state of one LLVM pipeline. A process may have several, each on its own thread.
#[derive(Default)]
pub struct Pipeline {
    /// The back end's optimization level, where a default pipeline tells it.
    pub level: Option<u8>,
    exemptions: Exemptions,
    rules: Rules,
    optimizer: Optimizer,
}

/// Whether the superoptimizer must do its last work now, as the linker may not load it.
fn stands_for_end(stage: Stage, settings: &Settings) -> bool {
    stage == Stage::BeforeLink && settings.before_link
}

fn count_checks(stage: Stage, module: Module) {
    let functions = module.definitions().into_iter();
    let count: usize = functions.map(|function| Check::all(function.calls(), |_| true).len()).sum();
    let at = |point| (stage == point).then_some(count as u64);
    let (start, before_link, end) = (at(Stage::Start), at(Stage::BeforeLink), at(Stage::End));
    stats::add_checks(CheckCounts { start, before_link, end });
}

impl Pipeline {
    /// Returns whether the function changed.
    pub fn run_on_function(&mut self, stage: Stage, function: &mut Function) -> bool {
        if stage.only_lists() {
            listing::run_on_function(stage, function);
            return false;
        }
        settings_if_on().is_some_and(|settings| {
            stats::FUNCTIONS.add(u64::from(stage.is_final() || stage == Stage::BeforeLink));
            let has_work = !settings.rules.is_empty()
                || !matches!(stage, Stage::Peephole | Stage::BeforeLink)
                || stands_for_end(stage, settings);
            has_work && stats::timed(|| self.optimize(stage, function, settings))
        })
    }

    fn optimize(&mut self, stage: Stage, function: &mut Function, settings: &Settings) -> bool {
        // What is rewritten early may yet be inlined into exempt code.
        if !stage.is_final() && self.exemptions.are_in_module() {
            return false;
        }
        let exemption = stage.is_final().then(|| self.exemptions.cause(function.body(), settings));
        if let Some(cause) = exemption.flatten().or_else(|| obstacle(function)) {
            if stage.is_final() && function.remarks_wanted() {
                let code = || function.body().blocks().flat_map(|block| block.instructions());
                let place = code().find(|inst| inst.debug_place().is_some()).or(code().next());
                let text = format!("{} is skipped: {cause}", function.name());
                function.remark(Remark::Missed, c"Skipped", place.expect("a body"), &text);
            }
            self.explain(stage, function, Some(&cause), settings);
            return false;
        }
        let timing = Timing::of(function.module(), self.level);
        if !stage.is_final() && timing.needs_trials() {
            return false;
        }
        let sweeps = if stands_for_end(stage, settings) { Stage::End } else { stage };
        let changed = self.rules.run(stage, function, timing, settings)
            | self.optimizer.run(sweeps, function, timing, settings);
        self.explain(stage, function, None, settings);
        changed | isel::run(stage, function, settings)
    }

    fn explain(
        &self,
        stage: Stage,
        function: &Function,
        exemption: Option<&str>,
        settings: &Settings,
    ) {
        let path = match &settings.checks {
            Some(path) if stage.is_final() => path,
            Some(path) if stands_for_end(stage, settings) => &before_link(path),
            _ => return,
        };
        let timing = Timing::of(function.module(), self.level);
        if let Err(error) = explain::record(function, exemption, timing, settings, path) {
            warn(format_args!("cannot write checks to {}: {error}", path.display()));
        }
    }

    /// Runs before any function is inlined, and after a stage that visits all functions in a row.
    /// Returns whether anything changed that an analysis reads.
    pub fn run_on_module(&mut self, stage: Stage, module: Module) -> bool {
        listing::run_on_module(stage, module);
        if settings().is_some_and(|settings| settings.counts_checks) {
            count_checks(stage, module);
        }
        let Some(settings) = settings_if_on() else { return false };
        match stage {
            Stage::Start => self.exemptions.mark(module, settings),
            Stage::End => self.exemptions.unmark(module),
            _ => {}
        }
        if !settings.profile {
            return false;
        }
        let functions = module.definitions();
        if stands_for_end(stage, settings) {
            functions.iter().for_each(|function| function.set_mark(COUNTED, true));
        } else if !stage.is_final() || functions.iter().any(|function| function.has_mark(COUNTED)) {
            return false;
        }
        self.optimizer.profile.instrument(module)
    }

    /// LLVM is done with the pipeline.
    pub fn finish(mut self) {
        stats::timed(|| self.optimizer.finish());
        stats::add_time(stop_back_end());
    }
}
