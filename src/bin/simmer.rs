//! The `simmer` command.

fn main() -> std::process::ExitCode {
    simmer::main()
}
