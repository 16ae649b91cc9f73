//! What loads the pass into rustc. `build.rs` links this binary with `llvm-pass/preload.c` as a shared
//! object, so `main` never runs.

fn main() {}
