//! The passes that change nothing, and print JSON Lines for the command line to read.

mod pairs;
mod sides;
mod specs;
mod work;

use std::io::{self, Write};

pub use specs::{Extracted, extract_file};

use super::llvm::{Function, LlvmOpcode, Module, Value};
use super::process::{Stage, warn};

/// Prints what a stage lists of each function.
pub fn run_on_function(stage: Stage, function: &Function) {
    if stage == Stage::Extract {
        print(specs::of(function));
    }
}

/// Prints what a stage lists of a whole module.
pub fn run_on_module(stage: Stage, module: Module) {
    match stage {
        Stage::Pairs => print(pairs::of(module)),
        Stage::Work => print(module.definitions().into_iter().map(work::of)),
        _ => {}
    }
}

fn print(records: impl IntoIterator<Item = impl serde::Serialize>) {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let written = records.into_iter().try_for_each(|record| {
        serde_json::to_writer(&mut out, &record)?;
        writeln!(out)
    });
    if let Err(error) = written.and_then(|()| out.flush()) {
        warn(format_args!("cannot print the list: {error}"));
    }
}

/// The name of what a call calls.
fn callee(inst: Value) -> Option<String> {
    inst.is(LlvmOpcode::LLVMCall).then(|| inst.operand(inst.operand_count() - 1).name())
}
