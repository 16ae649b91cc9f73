//! What runs at each stage of one LLVM pipeline.

use super::llvm::{Analyses, Module};
use super::stage::Stage;

/// The state of one LLVM pipeline. A process may have several, each on its own thread.
#[derive(Default)]
pub struct Pipeline {}

impl Pipeline {
    /// Returns whether the function changed.
    pub fn run_on_function(&mut self, stage: Stage, analyses: &mut Analyses) -> bool {
        if stage == Stage::Extract
            && let Err(error) = super::listing::print(analyses)
        {
            super::containment::warn(format_args!("cannot print the specs: {error}"));
        }
        false
    }

    /// Runs once after a stage that visits all functions in a row. Returns whether anything changed.
    pub fn run_on_module(&mut self, stage: Stage, module: Module) -> bool {
        let _ = (stage, module);
        false
    }

    /// LLVM is done with the pipeline.
    pub fn finish(self) {}
}

/// The compiler is about to exit.
pub fn process_ends() {}
