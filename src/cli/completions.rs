//! `simmer completions`: a shell's completion script, made from the command definitions.

use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::output::{Exit, print};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:
  simmer completions bash > ~/.local/share/bash-completion/completions/simmer")]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

/// Runs `simmer completions`.
pub fn run(args: &Args) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "simmer", &mut script);
    print(String::from_utf8_lossy(&script));
    Exit::Done
}
