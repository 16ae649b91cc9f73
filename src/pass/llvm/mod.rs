//! A small safe layer over LLVM's C API and the C++ bridge in `llvm-pass/`.
//!
//! [`Value`], [`Block`], [`Function`], [`Module`] and [`Type`] are copyable handles. They come only
//! from a module that LLVM lent to the pass, cannot leave the thread, and are valid until what they
//! name is erased. Whoever erases an instruction forgets its handle.

mod analyses;
mod assembly;
mod bridge;
mod builder;
mod function;
mod host;
mod instruction;
mod trial;
mod value;

pub use analyses::{Analyses, CostKind, Demands, Dominators, Heat, Ranges, Remark};
pub use assembly::Assembly;
pub use bridge::AnalysisManager;
pub use builder::Builder;
pub use function::{Block, Function, Layout, Module};
pub use host::host_hash;
pub use instruction::Address;
pub use llvm_sys::{LLVMIntPredicate as Predicate, LLVMOpcode as LlvmOpcode};
pub use trial::Trial;
pub use value::{Type, Value};

use std::ffi::c_char;

/// Copies a string that LLVM owns. Null reads as empty.
///
/// # Safety
/// `start` is null or points to `length` bytes.
pub unsafe fn text(start: *const c_char, length: usize) -> String {
    if start.is_null() {
        return String::new();
    }
    String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(start.cast(), length) }).into()
}
