//! Stands in for clang++, with the pass loaded.

fn main() -> std::process::ExitCode {
    simmer::wrap(simmer::Compiler::Cxx)
}
