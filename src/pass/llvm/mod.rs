//! The safe face of LLVM: over `inkwell`, the C API, and the C++ bridge in `llvm-pass/`.
//!
//! [`Value`], [`Block`] and their like are copyable handles that borrow from a [`Function`] or a
//! [`Module`]. Nothing is freed while one exists: [`Function::erase`] only takes an instruction out
//! of the code, and whatever frees memory needs `&mut`. To use an erased instruction is a panic.

#![allow(unsafe_code)]

mod assembly;
mod back_end;
mod bridge;
mod builder;
mod counters;
mod function;
mod handle;
mod host;
mod instruction;
mod lanes;
mod module;
mod trial;
mod value;

pub use assembly::Assembly;
pub use back_end::{Extent, MachineCode, stop_back_end};
pub use builder::Builder;
pub use function::{CostKind, Demands, Dominators, Function, Heat, Ranges, Remark};
pub use handle::{Block, Definition, Layout, Manager, Module, Text, Value};
pub use host::{has_spare_memory, host_hash, host_mismatch};
pub use instruction::{Address, Annotation, Position};
pub use lanes::FastMath;
pub use llvm_sys::{LLVMIntPredicate as Predicate, LLVMOpcode as LlvmOpcode};
pub use trial::Trial;
