//! `simmer summary`: adds up the lines that compilers append to a `SIMMER_STATS` file.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use serde::Deserialize;

use super::output::{Exit, print};
use crate::checks::CheckCounts;
use crate::source::Source;

/// Sum up a SIMMER_STATS file: specs, cache hits, rewrites and time
#[derive(clap::Args)]
#[command(after_help = "Example:
  SIMMER_STATS=$PWD/stats.jsonl make CC=simmer-cc && simmer summary stats.jsonl")]
pub struct Args {
    /// The file that SIMMER_STATS named, or - for standard input
    file: PathBuf,
}

/// Runs `simmer summary`.
pub fn run(args: &Args) -> Exit {
    let summary = Source::read(&args.file).and_then(|source| {
        Summary::of(&source.text).map_err(|cause| source.json_error("a SIMMER_STATS file", &cause))
    });
    match summary {
        Ok(summary) => {
            print(format_args!("{summary}\n"));
            Exit::Done
        }
        Err(message) => {
            eprintln!("{message}");
            Exit::BadInput
        }
    }
}

/// The work of the pass in one compiler process, or in many.
#[derive(Default, Deserialize)]
pub struct Summary {
    specs: u64,
    hits: u64,
    solver_calls: u64,
    pub rewrites: u64,
    #[serde(default)]
    seconds: f64,
    /// Those that reached the end of a pipeline.
    #[serde(default)]
    pub functions: u64,
    #[serde(skip)]
    pub processes: u64,
    #[serde(default)]
    pub checks: CheckCounts,
    #[serde(default)]
    pins: PinUse,
}

/// What became of the pinned results, each known by its position in their file.
#[derive(Default, Deserialize)]
struct PinUse {
    count: usize,
    used: BTreeSet<usize>,
    refused: BTreeSet<usize>,
}

impl Summary {
    /// The sum of the JSON lines in `text`.
    pub fn of(text: &str) -> serde_json::Result<Summary> {
        let mut total = Summary::default();
        for line in serde_json::Deserializer::from_str(text).into_iter() {
            let line: Summary = line?;
            total.specs = total.specs.saturating_add(line.specs);
            total.hits = total.hits.saturating_add(line.hits);
            total.solver_calls = total.solver_calls.saturating_add(line.solver_calls);
            total.rewrites = total.rewrites.saturating_add(line.rewrites);
            total.seconds += line.seconds;
            total.pins.count = total.pins.count.max(line.pins.count);
            total.pins.used.extend(line.pins.used);
            total.pins.refused.extend(line.pins.refused);
            total.functions = total.functions.saturating_add(line.functions);
            total.processes += 1;
            total.checks.add(line.checks);
        }
        Ok(total)
    }

    /// Whether the pass found nothing to look at.
    pub fn is_empty(&self) -> bool {
        self.specs == 0 && self.rewrites == 0
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            (self.specs, "spec"),
            (self.hits, "cache hit"),
            (self.solver_calls, "solver call"),
            (self.rewrites, "rewrite"),
        ];
        for (count, noun) in counts {
            write!(f, "{count} {noun}{}, ", if count == 1 { "" } else { "s" })?;
        }
        write!(f, "{:.2} s in the pass", self.seconds)?;
        let (count, used, refused) =
            (self.pins.count, self.pins.used.len(), self.pins.refused.len());
        if count > 0 {
            let stale = count.saturating_sub(used + refused);
            write!(
                f,
                "; pinned results: {used} used, {refused} refused, {stale} stale or not reached"
            )?;
        }
        Ok(())
    }
}
