//! Simmer, a superoptimizer for LLVM.
//!
//! The product is the `simmer` command and its pass plugin. This library holds their code and
//! exports only the entry points of the binaries. `docs/architecture.md` is its map.

mod ancestry;
mod cache;
mod checks;
mod circuit;
mod cli;
mod dataflow;
mod emit;
mod facts;
#[cfg(feature = "fuzz")]
mod fuzz;
mod ir;
mod isel;
mod notes;
mod pairs;
mod pass;
mod pins;
mod prove;
mod report;
mod rules;
mod semantics;
mod shrink;
mod skip;
mod source;
mod synth;
mod toolchain;
mod typed;

pub use cli::{Compiler, forward, main, wrap};
pub use pass::PluginInfo;
