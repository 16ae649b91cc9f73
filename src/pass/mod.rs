//! The LLVM pass: the only Rust that sees LLVM.
//!
//! Only the plugin may reach this code. The other binaries, and unit tests, run without libLLVM.

mod choice;
mod containment;
mod draft;
mod entry;
mod extract;
mod isel;
mod listing;
mod llvm;
mod location;
mod operation;
mod oracle;
mod pipeline;
mod profile;
mod profit;
mod proofs;
mod prospect;
mod questions;
mod rehearsal;
mod remark;
mod rewrite;
mod rules;
mod settings;
mod stage;
mod stats;
mod superoptimizer;
mod sweep;

pub use entry::PluginInfo;
pub use listing::{Extracted, extract_file};
