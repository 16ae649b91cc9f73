//! `simmer isel`: from a machine description to a pattern library, and checks on both.

mod missing;
mod synth;
mod test;

use std::path::PathBuf;

use super::output::{Exit, fail, print};
use crate::isel::Interface;
use crate::isel::describe::{self, Machine};
use crate::source::{Diagnostic, Source};

const EXAMPLES: &str = "Examples:
  simmer isel synth --only blsr,andn --width 32     Show the patterns of two instructions
  simmer isel machine > my.machine                  Start from the bundled description
  simmer isel test my.machine                       Compare it with this processor
  simmer isel synth my.machine -o my.patterns       Make its library
  SIMMER_ISEL=1 SIMMER_ISEL_LIBRARY=my.patterns simmer cc -O2 -c file.c";

/// Synthesizes an x86 instruction selector from what the instructions do
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Synth(synth::Args),
    Missing(missing::Args),
    Test(test::Args),
    /// Prints the bundled description of x86-64
    Machine,
}

/// Which instructions a command is about.
#[derive(clap::Args)]
struct Filter {
    /// Only instructions with one of these mnemonics; a compound has both of its own
    #[arg(long, value_name = "MNEMONICS", value_delimiter = ',')]
    only: Vec<String>,
    /// Only instructions whose first operand has this many bits
    #[arg(long, value_name = "BITS")]
    width: Option<u32>,
}

pub fn run(args: &Args) -> Exit {
    match &args.command {
        Command::Synth(args) => synth::run(args),
        Command::Missing(args) => missing::run(args),
        Command::Test(args) => test::run(args),
        Command::Machine => {
            print(describe::bundled().text);
            Exit::Done
        }
    }
}

impl Filter {
    fn admits(&self, interface: &Interface) -> bool {
        let is_listed =
            |own: &str| self.only.iter().any(|name| name.trim().eq_ignore_ascii_case(own));
        (self.only.is_empty() || interface.mnemonics().any(is_listed))
            && self.width.is_none_or(|width| interface.size() == Some(width))
    }

    /// Complains if a mnemonic, or the filter as a whole, leaves nothing of what was read.
    fn check(&self, admitted: &[&Interface]) -> Exit {
        let is_known = |name: &&String| {
            admitted
                .iter()
                .flat_map(|one| one.mnemonics())
                .any(|own| name.trim().eq_ignore_ascii_case(own))
        };
        let at_width = self.width.map(|width| format!(" of {width} bits")).unwrap_or_default();
        match self.only.iter().find(|name| !is_known(name)) {
            Some(name) => fail(format_args!("there is no instruction `{name}`{at_width}")),
            None if admitted.is_empty() => fail(format_args!("there is no instruction{at_width}")),
            None => Exit::Done,
        }
    }
}

/// Reads each file, or else the bundled one. A bad file is reported and left out.
fn read_all<T>(
    files: &[PathBuf],
    bundled: fn() -> Source,
    read: fn(&Source) -> Result<T, Diagnostic>,
) -> (Vec<T>, Exit) {
    let sources =
        files.iter().map(|path| Source::read(path)).chain(files.is_empty().then(|| Ok(bundled())));
    let results = sources.map(|source| read(&source?));
    let good: Vec<T> = results
        .filter_map(|result| result.inspect_err(|error| eprintln!("{error}")).ok())
        .collect();
    let exit = if good.len() < files.len().max(1) { Exit::BadInput } else { Exit::Done };
    (good, exit)
}

fn read_machines(files: &[PathBuf]) -> (Vec<Machine>, Exit) {
    read_all(files, describe::bundled, Machine::read)
}
