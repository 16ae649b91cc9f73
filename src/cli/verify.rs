//! `simmer verify`: is each replacement right?

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::items::{Entry, Threads, parse_seconds, read_entries, stream_in_order};
use super::output::{Exit, print, print_json};
use crate::ir::{Item, Obligation, Replacement, Rhs};
use crate::prove::{self, Budget, Verdict};
use crate::source::Diagnostic;

/// Prove or refute each replacement in some spec files
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer verify examples/average.opt
  simmer synth examples/zigzag.opt | simmer verify -")]
pub struct Args {
    /// Files of replacements (`result` or `cand`); `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Give each proof this long, in place of the default amount of work
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    threads: Threads,
    /// Print one JSON object for each replacement
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let mut exit = Exit::Done;
    let prove = |entry: &Entry| {
        let (item, rhs) = replacement(entry).ok()?;
        let budget = || Budget::THOROUGH.or_timeout(args.timeout);
        Some(match &item.cycle {
            None => (prove::refines(&item.spec, rhs, budget()), None),
            Some(cycle) => prove::induct(cycle.obligations(&item.spec, rhs), budget),
        })
    };
    stream_in_order(read_entries(&args.files), args.threads.jobs, prove, |entry, verdict| {
        exit = exit.max(match replacement(entry) {
            Ok((item, rhs)) => match verdict.unwrap_or((Verdict::Unknown, None)) {
                (verdict, None) => report(entry, item, rhs, &verdict, "", args.json),
                (verdict, Some(failed)) => {
                    let (place, Replacement { spec, rhs }) =
                        (place(item, &failed), failed.replacement);
                    // Only the loop's left side keeps its ids, and so its names.
                    let names = item.spec.dag.ids().map(|id| item.names.get(id).map(String::from));
                    let part = Item { spec, names: names.collect(), ..item.clone() };
                    report(entry, &part, &rhs, &verdict, &place, args.json)
                }
            },
            Err(error) => entry.report(&error, args.json),
        });
    });
    exit
}

fn replacement(entry: &Entry) -> Result<(&Item, &Rhs), Diagnostic> {
    let item = entry.item.as_ref().map_err(Clone::clone)?;
    let problem = match &item.rhs {
        None if item.is_expression => "this `result` has no `infer` before it",
        None => "this spec has no `result` to verify; `simmer synth` finds one",
        Some(rhs) if prove::is_open(&item.spec, rhs) => {
            "this is a sketch; `simmer synth` fills in its constants"
        }
        Some(rhs) => return Ok((item, rhs)),
    };
    Err(entry.error(item, problem))
}

/// Which part of an induction failed, as the start of a reason.
fn place(item: &Item, Obligation { edge, subject, .. }: &Obligation) -> String {
    let (Some(cycle), Some(edge)) = (&item.cycle, *edge) else { return String::new() };
    let is_entry = cycle.edges[edge].is_entry;
    let number = cycle.edges[..=edge].iter().filter(|edge| edge.is_entry == is_entry).count();
    let subject = item.names.get(*subject).map_or("the relation".into(), |name| format!("%{name}"));
    format!("{} {number} does not keep {subject}: ", if is_entry { "start" } else { "step" })
}

fn report(
    entry: &Entry,
    item: &Item,
    rhs: &Rhs,
    verdict: &Verdict,
    place: &str,
    json: bool,
) -> Exit {
    let (status, exit) = match verdict {
        Verdict::Valid => ("valid", Exit::Done),
        Verdict::Invalid(_) => ("invalid", Exit::Refuted),
        Verdict::Unknown => ("unknown", Exit::Undecided),
    };
    if json {
        let mut record = json!({"file": entry.file, "index": entry.index, "line": item.line, "status": status, "counterexample": null});
        if let Verdict::Invalid(found) = verdict {
            let inputs = found.inputs(item).into_iter();
            record["counterexample"] =
                inputs.map(|(name, value)| (format!("%{name}"), value)).collect();
            record["reason"] = format!("{place}{}", found.reason()).into();
        }
        print_json(&record);
        return exit;
    }
    let detail = match verdict {
        Verdict::Valid => String::new(),
        Verdict::Invalid(found) => {
            format!(": {place}{}\n  {}", found.reason(), found.describe(item, rhs).join("\n  "))
        }
        Verdict::Unknown => ": the proof ran out of its budget; `--timeout` gives it more".into(),
    };
    print(format_args!("{}:{}: {status}{detail}\n", entry.file, item.line));
    exit
}
