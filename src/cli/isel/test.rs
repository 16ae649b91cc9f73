//! `simmer isel test`.

use std::path::PathBuf;

use super::{Filter, fail, read_machines};
use crate::cli::output::{Exit, print, print_json};
use crate::isel::processor::{self, Verdict};

/// Runs each instruction on this processor, and compares what it does with its description
#[derive(clap::Args)]
pub struct Args {
    /// Machine descriptions, or `-`; by default the bundled x86-64. Their `asm` lines are run
    files: Vec<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// Prints one JSON object for each instruction
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let (mut machines, mut exit) = read_machines(&args.files);
    for machine in &mut machines {
        machine.instructions.retain(|one| args.filter.admits(&one.interface));
    }
    let all: Vec<_> =
        machines.iter().flat_map(|m| &m.instructions).map(|one| &one.interface).collect();
    if machines.is_empty() || args.filter.check(&all) != Exit::Done {
        return Exit::BadInput;
    }
    let (mut agreeing, mut states) = (0, 0);
    for machine in &machines {
        let verdicts = processor::test(machine).unwrap_or_else(|error| {
            exit = fail(error);
            Vec::new()
        });
        for (instruction, verdict) in machine.instructions.iter().zip(verdicts) {
            let (status, own_exit, reason) = match verdict {
                Verdict::Agrees(count) => {
                    (agreeing, states) = (agreeing + 1, states + count);
                    ("agrees", Exit::Done, None)
                }
                Verdict::Differs(how) => ("differs", Exit::Refuted, Some(how)),
                Verdict::Untested(why) => ("untested", Exit::Undecided, Some(why)),
            };
            exit = exit.max(own_exit);
            let name = &instruction.interface.name;
            if args.json {
                print_json(
                    &serde_json::json!({"instruction": name, "status": status, "reason": reason}),
                );
            } else if let Some(reason) = reason {
                print(format_args!("{name}: {status}: {reason}\n"));
            }
        }
    }
    if !args.json {
        print(format_args!(
            "{agreeing} of {} instructions agree with the processor, on {states} states\n",
            all.len()
        ));
    }
    exit
}
