//! `simmer verify`: is each replacement right?

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::functions::{Job, as_lines, as_object, describe, ending, read_jobs, result};
use super::items::{Entry, Threads, parse_seconds, stream_in_order};
use super::output::{Exit, print, print_json};
use crate::ir::{Item, Obligation, Replacement, Rhs};
use crate::pairs::{self, Subject, Wanted};
use crate::prove::{self, Budget, Effort, Verdict};
use crate::source::Diagnostic;

/// Prove or refute each replacement in some spec files, or each pair @src, @tgt in LLVM IR
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer verify examples/average.opt
  simmer verify examples/clamp.ll
  simmer synth examples/zigzag.opt | simmer verify -")]
pub struct Args {
    /// Files of replacements (`result` or `cand`), or `.ll` and `.bc` files; `-` is standard input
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

/// What a worker has found.
enum Found {
    Spec(Option<(Verdict, Option<Obligation>)>),
    Pair(Result<pairs::Verdict, Diagnostic>),
}

pub fn run(args: &Args) -> Exit {
    let mut exit = Exit::Done;
    let budget = || Budget::THOROUGH.or_timeout(args.timeout);
    let prove = |job: &Job| match job {
        Job::Spec(entry) => {
            Found::Spec(replacement(entry).ok().map(|(item, rhs)| match &item.cycle {
                None => (prove::refines(&item.spec, rhs, budget()), None),
                Some(cycle) => prove::induct(cycle.obligations(&item.spec, rhs), budget),
            }))
        }
        Job::Function(entry) => Found::Pair(prove_pair(entry, budget())),
    };
    stream_in_order(
        read_jobs(&args.files, Wanted::Pairs),
        args.threads.jobs,
        prove,
        |job, found| {
            exit = exit.max(match (job, found) {
                (Job::Spec(entry), Found::Spec(verdict)) => report_spec(entry, verdict, args.json),
                (Job::Function(entry), Found::Pair(verdict)) => {
                    match entry.item.clone().and_then(|x| Ok((x, verdict?))) {
                        Ok((subject, verdict)) => report_pair(entry, &subject, &verdict, args.json),
                        Err(error) => entry.report(&error, args.json),
                    }
                }
                _ => unreachable!("a job gives a result of its own kind"),
            });
        },
    );
    exit
}

fn prove_pair(entry: &Entry<Subject>, budget: Budget) -> Result<pairs::Verdict, Diagnostic> {
    let subject = entry.item.as_ref().map_err(Clone::clone)?;
    let target = subject
        .checked_target()
        .map_err(|why| Diagnostic::at_line(&entry.file, subject.line, why))?;
    let pair = [subject.source(), target.expect("pairs were asked for")];
    Ok(pairs::verify(&subject.module, pair, budget, &mut Effort::default()))
}

fn report_pair(
    entry: &Entry<Subject>,
    subject: &Subject,
    verdict: &pairs::Verdict,
    json: bool,
) -> Exit {
    let (status, exit, reason) = match verdict {
        pairs::Verdict::Valid => ("valid", Exit::Done, None),
        pairs::Verdict::Invalid(found) => ("invalid", Exit::Refuted, Some(&found.reason)),
        pairs::Verdict::Unknown(why) => ("unknown", Exit::Undecided, Some(why)),
    };
    let mut record = entry.record(subject, status);
    (record["counterexample"], record["reason"]) = (json!(null), json!(reason));
    let mut detail = reason.map_or("\n".into(), |reason| format!(": {reason}\n"));
    if let pairs::Verdict::Invalid(found) = verdict {
        (record["counterexample"], record["check"]) =
            (as_object(&found.arguments), json!(found.check));
        detail += &as_lines(&found.arguments, 2);
        let functions = [subject.source()].into_iter().chain(subject.target());
        for (function, (field, run)) in
            functions.zip([("source", &found.source), ("target", &found.target)])
        {
            record[field] = json!({"values": as_object(&run.values), "result": result(run), "end": ending(run)});
            detail += &describe(&function.symbol, run);
        }
    }
    match json {
        true => print_json(&record),
        false => print(format_args!("{}: {status}{detail}", entry.place(subject))),
    }
    exit
}

fn report_spec(entry: &Entry, verdict: Option<(Verdict, Option<Obligation>)>, json: bool) -> Exit {
    let (item, rhs) = match replacement(entry) {
        Ok(both) => both,
        Err(error) => return entry.report(&error, json),
    };
    match verdict.unwrap_or((Verdict::Unknown, None)) {
        (verdict, None) => report(entry, item, rhs, &verdict, "", json),
        (verdict, Some(failed)) => {
            let (place, Replacement { spec, rhs }) = (place(item, &failed), failed.replacement);
            // Only the loop's left side keeps its ids, and so its names.
            let names = item.spec.dag.ids().map(|id| item.names.get(id).map(String::from));
            let part = Item { spec, names: names.collect(), ..item.clone() };
            report(entry, &part, &rhs, &verdict, &place, json)
        }
    }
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
