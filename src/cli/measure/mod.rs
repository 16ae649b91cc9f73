//! `simmer measure`: builds a project with and without the pass, and compares the two.
//!
//! Every build runs in a fresh copy of the project, always at the same path.

mod bench;
mod builds;
mod copy;
mod products;
mod progress;
mod project;
mod relocation;
mod report;
mod runs;
mod table;
mod timing;

use std::ffi::OsString;
use std::path::PathBuf;

use super::output::{Exit, fail, print, print_json};
use bench::{Bench, Side};
use progress::Progress;
use project::Project;
use report::{Output, Pair, Report};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Build a copy of the project with and without the pass, and compare size, checks and time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer measure make -j8
  simmer measure --run 'out/app input.txt' cmake --build out
  simmer measure --run 'target/release/app input.txt' cargo build --release
  simmer measure sh -c './configure && make -j8'")]
pub struct Args {
    /// Also compare this shell command's output, executed instructions and time
    #[arg(long, value_name = "COMMAND")]
    run: Option<String>,
    /// How often to time it in each build [default: what fits in 10 s, from 10 to 200]
    #[arg(long, value_name = "N", requires = "run", value_parser = clap::value_parser!(u32).range(4..))]
    runs: Option<u32>,
    /// The folder to copy [default: the checkout, workspace or CMake project around this one]
    #[arg(long, value_name = "FOLDER")]
    root: Option<PathBuf>,
    /// Start from your own cache, with what `simmer cache infer` found, and not from an empty one
    #[arg(long)]
    own_cache: bool,
    /// Print one JSON object, with every file and every function that changed
    #[arg(long)]
    json: bool,
    /// The build command and its arguments: cargo, make, cmake, a compiler or any other
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Exit {
    let report = match measure(args) {
        Ok(report) => report,
        Err(problem) => return fail(problem),
    };
    if args.json {
        print_json(&report);
    } else {
        print(table::of(&report));
    }
    let differs = report.run.is_some_and(|run| run.output == Output::Different);
    if differs { Exit::Refuted } else { Exit::Done }
}

fn measure(args: &Args) -> Result<Report> {
    let progress = Progress::start()?;
    let bench = Bench::new(Project::around(args.root.as_deref(), &args.command)?, &progress)?;
    let builds = builds::all(&bench, &args.command, args.own_cache)?;
    let [plain, simmer] = Side::BOTH.map(|side| products::below(&bench.kept(side), &bench.project));
    let products = Pair { plain: plain?, simmer: simmer? };
    let mut report = Report::new(&builds, &products)?;
    if let Some(command) = &args.run {
        report.run = Some(runs::compare(&bench, command, args.runs, report.identical)?);
    }
    Ok(report)
}
