//! `simmer bench-prover`: the ladder beside Z3 alone, on goals from `SIMMER_OBLIGATIONS`.

use std::path::PathBuf;

use super::items::read_entries;
use super::output::{Exit, print_json};
use crate::ir::Rhs;
use crate::prove::{self, Answer, Budget, Effort, Goal, processor_time};
use crate::semantics::Program;

/// Decide each item of some spec files, and print the answer, the method and the time
#[derive(clap::Args)]
pub struct Args {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The budget of each item, in units of work
    #[arg(long, default_value_t = 200_000)]
    work: u32,
    /// Ask Z3 alone
    #[arg(long)]
    z3: bool,
}

pub fn run(args: &Args) -> Exit {
    for entry in read_entries(&args.files) {
        let item = match &entry.item {
            Ok(item) => item,
            Err(error) => return entry.report(error, false),
        };
        let goal = if item.rhs.is_some() { Goal::Refutation } else { Goal::Value };
        let rhs = item.rhs.clone().unwrap_or(Rhs::existing(item.spec.root));
        let (program, budget) = (Program::new(&item.spec, &rhs), Budget::of(args.work));
        let (mut effort, start) = (Effort::default(), processor_time());
        let answer = match args.z3 {
            true => prove::find_input_with_z3(&program, goal, budget),
            false => prove::find_input(&program, goal, budget, &mut effort),
        };
        print_json(&serde_json::json!({
            "seconds": (processor_time() - start).as_secs_f64(),
            "file": entry.file,
            "line": item.line,
            "answer": match answer {
                Answer::Sat(_) => "sat",
                Answer::Unsat => "unsat",
                Answer::Unknown => "unknown",
            },
            "rung": format!("{:?}", if args.z3 { prove::Rung::Z3 } else { effort.rung }),
            "work": effort.work,
        }));
    }
    Exit::Done
}
