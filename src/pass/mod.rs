//! The LLVM pass: the only Rust that sees LLVM. `optimize.rs` reads from top to bottom, and each
//! folder uses only those that are named before it here.
//!
//! Only the plugin may reach this code. The other binaries, and unit tests, run without libLLVM.

mod llvm;

mod process;

mod extract;

mod candidate;
mod motion;
mod recipe;
mod web;

mod guard;

mod price;

mod search;

mod rewrite;

mod checks;
mod explain;
mod isel;
mod listing;
mod loops;
mod optimize;
mod rules;
mod sweep;

mod plugin;

pub use listing::{Extracted, extract_file};
pub use plugin::PluginInfo;
