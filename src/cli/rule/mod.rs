//! `simmer rule`: the commands of the rule language, and what they share.

mod codegen;
mod cycles;
pub(super) mod generalize;
mod infer;
mod verify;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::items::{Threads, parse_seconds};
use super::output::{Exit, print_json};
use crate::rules::file::{self, Entry};
use crate::rules::verify::Options;
use crate::source::Diagnostic;

/// Prove, generalize and compile peephole rules
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Verify(verify::Args),
    Infer(infer::Args),
    Generalize(generalize::Args),
    Cycles(cycles::Args),
    Codegen(codegen::Args),
}

pub fn run(args: &Args) -> Exit {
    match &args.command {
        Command::Infer(args) => infer::run(args),
        Command::Generalize(args) => generalize::run(args),
        Command::Cycles(args) => cycles::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Codegen(args) => codegen::run(args),
    }
}

/// The arguments of every command that reads rules.
#[derive(clap::Args)]
struct Input {
    /// Rule files; `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Give each rule this long, in place of the default amount of work
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    threads: Threads,
}

impl Input {
    /// Reads all the rules, and starts the threads.
    fn read(&self) -> Vec<Entry> {
        self.threads.start();
        self.files.iter().flat_map(|path| file::read(path)).collect()
    }

    /// How many rules to work on at once. Under a time limit each has all the threads to itself.
    fn rules_at_once(&self) -> Option<NonZeroUsize> {
        self.timeout.map_or(self.threads.jobs, |_| Some(NonZeroUsize::MIN))
    }

    /// The verifier's options for a rule that starts now.
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.budget.deadline = self.timeout.map(|timeout| Instant::now() + timeout);
        options
    }
}

/// Tells the user about `error`, and also gives it a record if the output is JSON.
fn report_error(entry: &Entry, error: &Diagnostic, json: bool) -> Exit {
    eprintln!("{error}");
    if json {
        print_json(&serde_json::json!({
            "file": entry.file, "index": entry.index, "name": entry.name,
            "status": "error", "error": error.summary(), "counterexample": null,
        }));
    }
    Exit::BadInput
}

/// Notes as comment lines of a rule file, whatever file names they hold.
fn comments(notes: impl IntoIterator<Item = String>) -> String {
    notes.into_iter().map(|note| format!("; {}\n", note.replace(char::is_control, " "))).collect()
}
