//! The command line: arguments, files and printing. Each command has a module of its own.

mod items;
mod output;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

pub use output::Exit;

/// A superoptimizer for LLVM that you can leave switched on.
#[derive(Parser)]
#[command(name = "simmer", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    // Proof and search

    // Builds

    // The cache

    // Reports and spec tools

    // Rules

    // Instruction selection
}

/// Runs the `simmer` command on the arguments of this process.
pub fn main() -> ExitCode {
    let exit: Exit = match Cli::parse().command {
        // Proof and search

        // Builds

        // The cache

        // Reports and spec tools

        // Rules

        // Instruction selection
    };
    exit.into()
}
