//! The LLVM pass: the only Rust that sees LLVM.
//!
//! Only the plugin may reach this code. The other binaries, and unit tests, run without libLLVM.

mod containment;
mod entry;
mod llvm;
mod pipeline;
mod stage;

pub use entry::PluginInfo;
