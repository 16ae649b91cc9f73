//! Specs and replacements in other notations: LLVM IR, SMT-LIB, pictures and infix formulas.
//!
//! Nothing here is read back, so each notation is checked by a tool that knows it.

mod formula;
mod graph;
mod labels;
mod llvm;
mod signs;
mod smtlib;
mod svg;

pub use formula::Formula;
pub use graph::Graph;
pub use llvm::{Conditions, Module, needs_instructions, syntax};
pub use signs::{operation_of, sign_of};
pub use smtlib::value_script;
