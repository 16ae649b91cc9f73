//! `llvm-ranlib`, under the name by which CMake seeks it for a compiler called `simmer-cc`.

fn main() -> std::process::ExitCode {
    simmer::forward("llvm-ranlib")
}
