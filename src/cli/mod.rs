//! The command line: arguments, files and printing. Each command has a module of its own.

mod bench;
mod bench_prover;
mod build;
mod cache;
mod checks;
mod completions;
mod doctor;
mod emit;
mod eval;
mod extract;
mod facts;
mod functions;
mod isel;
mod items;
mod launch;
mod measure;
mod output;
mod patch;
mod pin;
mod printable;
mod report;
mod rule;
mod summary;
mod synth;
mod verify;
mod wrapper;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

pub use output::Exit;
use wrapper::Forwarded;
pub use wrapper::{Compiler, forward, wrap};

const EXAMPLES: &str = "Examples:
  simmer doctor                            Check the tool chain
  simmer cc -O2 -Rpass=simmer -c file.c    Compile, and show each rewrite
  simmer build make -j8                    Build a C or C++ project
  simmer cargo build --release             Build a Rust project
  simmer measure make -j8                  Compare builds with and without the pass
  simmer checks cargo build --release      List the run-time checks that remain
  simmer synth spec.opt                    Search for a cheaper equivalent
  simmer help verify                       Explain one command";

const LONG_VERSION: &str =
    concat!(env!("CARGO_PKG_VERSION"), "\nfor LLVM ", env!("SIMMER_LLVM_MAJOR"));

/// A superoptimizer for LLVM that you can leave switched on.
#[derive(Parser)]
#[command(name = "simmer", version, long_version = LONG_VERSION, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    // Proof and search
    Verify(verify::Args),
    Synth(synth::Args),
    #[command(hide = true)]
    BenchEvaluator(bench::Args),
    #[command(hide = true)]
    BenchProver(bench_prover::Args),
    // Builds
    /// Run clang with the pass: `simmer cc -O2 -Rpass=simmer -c file.c`
    Cc(Forwarded),
    /// Run clang++ with the pass: `simmer c++ -O2 main.cpp`
    #[command(name = "c++")]
    Cxx(Forwarded),
    /// Run cargo with the pass, then print a summary: `simmer cargo build --release`
    Cargo(Forwarded),
    Build(build::Args),
    Checks(checks::Args),
    Pin(pin::Args),
    Measure(measure::Args),
    Summary(summary::Args),
    /// Check that the compilers, the plugin, the settings and the cache work
    Doctor,
    /// Print the plugin's path, for `opt-22 -load-pass-plugin PATH -passes=simmer`
    PluginPath,
    Completions(completions::Args),
    // The cache
    Extract(extract::Args),
    Cache(cache::Args),

    // Reports and spec tools
    Report(report::Args),
    Patch(patch::Args),
    Eval(eval::Args),
    Emit(emit::Args),
    Facts(facts::Args),

    // Rules
    Rule(rule::Args),

    // Instruction selection
    Isel(isel::Args),
}

/// Runs the `simmer` command on the arguments of this process.
pub fn main() -> ExitCode {
    if wrapper::invoked_as_souper() {
        return wrap(Compiler::C);
    }
    let exit: Exit = match Cli::parse().command {
        // Proof and search
        Command::Verify(args) => verify::run(&args),
        Command::Synth(args) => synth::run(&args),
        Command::BenchEvaluator(args) => bench::run(&args),
        Command::BenchProver(args) => bench_prover::run(&args),
        // Builds
        Command::Cc(args) => return wrapper::run(Compiler::C, &args.verbatim()),
        Command::Cxx(args) => return wrapper::run(Compiler::Cxx, &args.verbatim()),
        Command::Cargo(args) => return build::cargo(&args.verbatim()),
        Command::Build(args) => return build::run(&args),
        Command::Checks(args) => checks::run(&args),
        Command::Pin(args) => pin::run(&args),
        Command::Measure(args) => measure::run(&args),
        Command::Summary(args) => summary::run(&args),
        Command::Doctor => doctor::run(),
        Command::PluginPath => doctor::plugin_path(),
        Command::Completions(args) => completions::run(&args),
        // The cache
        Command::Extract(args) => extract::run(&args),
        Command::Cache(args) => cache::run(&args),

        // Reports and spec tools
        Command::Report(args) => report::run(&args),
        Command::Patch(args) => patch::run(&args),
        Command::Eval(args) => eval::run(&args),
        Command::Emit(args) => emit::run(&args),
        Command::Facts(args) => facts::run(&args),

        // Rules
        Command::Rule(args) => rule::run(&args),

        // Instruction selection
        Command::Isel(args) => isel::run(&args),
    };
    exit.into()
}
