//! The releases of LLVM that Simmer can be built for, and all that Rust code must know of their
//! differences. Those of the C++ interface are in `llvm-pass/releases.h`.

use std::ops::RangeInclusive;

use crate::ir::Opcode;

pub const RELEASES: RangeInclusive<u32> = 19..=22;

/// The release that this build's plugin is for.
pub const LLVM_MAJOR: u32 = match u32::from_str_radix(env!("SIMMER_LLVM_MAJOR"), 10) {
    Ok(major) => major,
    Err(_) => panic!("build.rs gives a number"),
};

/// The version of LLVM's plugin interface. The second has one more callback.
pub const PLUGIN_API_VERSION: u32 = if LLVM_MAJOR >= 22 { 2 } else { 1 };

/// Whether a rewrite may make this operation. Those that a release has mean the same in all.
pub fn has_operation(code: Opcode) -> bool {
    code != Opcode::ClMul || LLVM_MAJOR >= 22
}

/// A stable Rust that is built on this release.
pub fn rust_on(major: u32) -> &'static str {
    match major {
        19 => "1.86",
        20 => "1.90",
        21 => "1.94",
        _ => "1.95",
    }
}
