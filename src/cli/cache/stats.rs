//! `simmer cache stats`: how much is in the cache.

use serde::Serialize;

use super::notes::Status;
use crate::cache::Error;
use crate::cli::output::{Exit, print, print_json};

/// Count the specs in the cache, by how their search ended
#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Stats {
    cache: String,
    specs: u64,
    solved: u64,
    none: u64,
    unknown: u64,
    pending: u64,
    damaged: u64,
    static_count: u64,
    dynamic_count: u64,
}

pub fn run(args: &Args) -> Result<Exit, Error> {
    let mut archive = super::open()?;
    let mut stats = Stats { cache: archive.config().place(), ..Stats::default() };
    archive.scan(|_, entry| {
        stats.specs += 1;
        *match entry.as_ref().map(Status::of) {
            Some(Status::Found) => &mut stats.solved,
            Some(Status::None) => &mut stats.none,
            Some(Status::Unknown) => &mut stats.unknown,
            Some(Status::Pending) => &mut stats.pending,
            None => &mut stats.damaged,
        } += 1;
    })?;
    archive.scan_sites(|_, site| {
        stats.static_count = stats.static_count.saturating_add(site.count);
        stats.dynamic_count = stats.dynamic_count.saturating_add(site.runs);
    })?;
    if args.json {
        print_json(&stats);
    } else {
        print_table(&stats);
    }
    Ok(Exit::Done)
}

fn print_table(stats: &Stats) {
    print(format_args!("cache at {}\n", stats.cache));
    let damaged = Some((stats.damaged, "  damaged; `simmer cache verify` removes them"))
        .filter(|(count, _)| *count > 0);
    let entries = [
        (stats.specs, "specs"),
        (stats.solved, "  solved, with a replacement"),
        (stats.none, "  searched, with no improvement"),
        (stats.unknown, "  searched until the budget was spent"),
        (stats.pending, "  pending, not searched yet"),
    ];
    let counts = [
        (stats.static_count, "occurrences in compiled code"),
        (stats.dynamic_count, "executions in instrumented programs"),
    ];
    for (count, label) in entries.into_iter().chain(damaged).chain(counts) {
        print(format_args!("{count:>12}  {label}\n"));
    }
}
