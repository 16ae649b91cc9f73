//! What runs at each stage of one LLVM pipeline.

use super::containment::warn;
use super::llvm::{Analyses, Module};
use super::rules::Rules;
use super::settings::{Settings, settings};
use super::stage::Stage;
use super::superoptimizer::Superoptimizer;
use super::{listing, oracle, stats};

/// The state of one LLVM pipeline. A process may have several, each on its own thread.
#[derive(Default)]
pub struct Pipeline {
    rules: Rules,
    superoptimizer: Superoptimizer,
}

impl Pipeline {
    /// Returns whether the function changed.
    pub fn run_on_function(&mut self, stage: Stage, analyses: &mut Analyses) -> bool {
        if stage == Stage::Extract {
            listing::print(analyses)
                .unwrap_or_else(|error| warn(format_args!("cannot print specs: {error}")));
            return false;
        }
        // Not every host tells its pass manager to skip `optnone` functions.
        match settings() {
            Some(settings) if !analyses.function().has_attribute("optnone") => {
                stats::timed(|| self.optimize(stage, analyses, settings))
            }
            _ => false,
        }
    }

    fn optimize(&mut self, stage: Stage, analyses: &mut Analyses, settings: &Settings) -> bool {
        self.rules.run(stage, analyses, settings)
            | self.superoptimizer.run(stage, analyses, settings)
            | super::isel::run(stage, analyses.function(), settings)
    }

    /// Runs once after a stage that visits all functions in a row. Returns whether anything changed.
    pub fn run_on_module(&mut self, stage: Stage, module: Module) -> bool {
        stage != Stage::BeforeLink && self.superoptimizer.profile.instrument(module)
    }

    /// LLVM is done with the pipeline.
    pub fn finish(mut self) {
        stats::timed(|| self.superoptimizer.finish());
    }
}

/// The compiler is about to exit.
pub fn process_ends() {
    oracle::flush();
    if let Some(path) = settings().and_then(|settings| settings.stats.as_ref())
        && let Err(error) = stats::append_to(path)
    {
        warn(format_args!("cannot write SIMMER_STATS to {}: {error}", path.display()));
    }
}
