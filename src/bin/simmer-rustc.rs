//! Runs rustc with the pass loaded. `simmer cargo` makes it cargo's `RUSTC_WRAPPER`.

fn main() -> std::process::ExitCode {
    simmer::wrap(simmer::Compiler::Rust)
}
