//! `simmer checks`: runs a build, and lists the run-time checks that remain, each with its reason.

mod launch;
mod listing;
mod render;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::output::{Exit, fail, print, print_json};
use super::printable::printable;
use crate::skip::Skip;
use crate::source::{Diagnostic, Source};
use listing::Listed;

/// Run a build, and list the run-time checks that remain, with the reason for each
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer checks cargo build --release
  simmer checks --html checks.html make -B CXXFLAGS='-O2 -D_GLIBCXX_ASSERTIONS'
  simmer checks --json cargo build --release > checks.jsonl
  simmer checks --baseline checks.jsonl --function 'my_crate::decode*' cargo build --release")]
pub struct Args {
    /// Also write a page of annotated source, hottest first
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object for each check
    #[arg(long)]
    json: bool,
    /// Also list the checks of dependencies and of the standard library
    #[arg(long)]
    all: bool,
    /// Only functions that match one of these globs, as in SIMMER_SKIP
    #[arg(long, value_name = "GLOBS")]
    function: Vec<String>,
    /// Exit with 1 if a function has more checks than in this earlier output of --json
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// The build command and its arguments: cargo, make, a compiler or any other
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Exit {
    let baseline = match args.baseline.as_deref().map(read_baseline).transpose() {
        Ok(baseline) => baseline,
        Err(error) => {
            eprintln!("{error}");
            return Exit::BadInput;
        }
    };
    let remaining = match launch::build(&args.command) {
        Ok(remaining) => remaining,
        Err(problem) => return fail(problem),
    };
    let chosen = Skip::parse(&args.function.join(","));
    let is_chosen = |check: &Listed| chosen.is_empty() || chosen.names_symbol(&check.symbol);
    let mut checks = Vec::from_iter(remaining.into_iter().map(Listed::new).filter(is_chosen));
    let total = checks.len();
    checks.retain(|check| args.all || check.is_own);
    checks.sort_by(Listed::hottest_first);

    if args.json {
        checks.iter().for_each(print_json);
    } else {
        print(render::terminal(&checks));
    }
    let others = match total - checks.len() {
        0 => String::new(),
        others => format!(", and {others} in dependencies, which --all lists"),
    };
    eprintln!("simmer: {} checks remain{others}", checks.len());
    if let Some(path) = &args.html
        && let Err(error) = fs::write(path, render::page(&checks))
    {
        return fail(format_args!("cannot write {}: {error}", path.display()));
    }
    baseline.map_or(Exit::Done, |baseline| compare(&checks, &baseline))
}

/// How many checks each function had.
fn read_baseline(path: &Path) -> Result<FxHashMap<String, usize>, Diagnostic> {
    #[derive(Deserialize)]
    struct Saved {
        function: String,
    }
    let (source, mut counts) = (Source::read(path)?, FxHashMap::default());
    for saved in serde_json::Deserializer::from_str(&source.text).into_iter() {
        let Saved { function } =
            saved.map_err(|cause| source.json_error("a list of checks", &cause))?;
        *counts.entry(function).or_default() += 1;
    }
    Ok(counts)
}

/// Lines move with every edit, so only each function's count is compared.
fn compare(checks: &[Listed], baseline: &FxHashMap<String, usize>) -> Exit {
    let mut counts = std::collections::BTreeMap::<&str, usize>::new();
    checks.iter().for_each(|check| *counts.entry(&check.function).or_default() += 1);
    let mut exit = Exit::Done;
    for (function, now) in counts {
        let before = baseline.get(function).copied().unwrap_or(0);
        if now > before {
            eprintln!("simmer: {} has {now} checks, and had {before}", printable(function));
            exit = Exit::Refuted;
        }
    }
    exit
}
