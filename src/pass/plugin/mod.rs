//! Where LLVM calls Simmer, and what runs at each stage of its pipeline.

mod entry;
mod pipeline;

pub use entry::PluginInfo;
