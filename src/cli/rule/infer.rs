//! `simmer rule infer`: which precondition makes each rule right?

use serde_json::json;

use super::{Input, report_error};
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print, print_json};
use crate::rules::file::Entry;
use crate::rules::infer::{Inference, Options, Status, infer};
use crate::rules::{Allowance, Rule, parse};
use crate::source::Diagnostic;

/// Learn the weakest precondition of each rule, in place of its own
#[derive(clap::Args)]
#[command(
    after_help = "Each rule gets a fixed amount of work, about a minute's. --timeout can end it sooner.

Examples:
  simmer rule infer examples/rules/unguarded.opt
  simmer rule infer --timeout 10 draft.opt > guarded.opt"
)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print one JSON object for each rule
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let (entries, mut exit) = (args.input.read(), Exit::Done);
    let options = Options { timeout: args.input.timeout, ..Options::default() };
    if !args.json {
        print(format_args!("{}\n", parse::HEADER));
    }
    let work = |entry: &Entry| -> Result<(Inference, Vec<String>), Diagnostic> {
        let (rule, _) = entry.rule.as_ref().map_err(Clone::clone)?;
        let mut partials = Vec::new();
        let mut report = |partial: &Rule, coverage: f64| {
            let (label, text) = (entry.label(), precondition(partial));
            eprintln!(
                "{label}: so far `{text}`, for {:.0}% of the valid examples",
                100.0 * coverage
            );
            partials.push(text);
        };
        let inference = infer(rule, &options, &Allowance::new(options.timeout), &mut report)
            .map_err(|error| entry.error(error.message))?;
        Ok((inference, partials))
    };
    in_order(&entries, args.input.threads.jobs, work, |entry, outcome| match outcome {
        Ok((inference, partials)) if args.json => print_json(&record(entry, &inference, &partials)),
        Ok((inference, _)) => print(text(entry, &inference)),
        Err(error) => exit = report_error(entry, &error, args.json),
    });
    exit
}

fn precondition(rule: &Rule) -> String {
    rule.pre.map_or_else(|| "true".to_owned(), |pre| rule.text(pre))
}

/// The rule, if it is proved.
fn proved(inference: &Inference) -> Option<&Rule> {
    inference.rule.as_ref().filter(|_| inference.status != Status::Unknown)
}

fn record(entry: &Entry, inference: &Inference, partials: &[String]) -> serde_json::Value {
    let comparison = inference.comparison.as_ref();
    json!({
        "file": entry.file, "index": entry.index, "line": entry.line, "name": entry.name,
        "status": inference.status,
        "rule": proved(inference).map(Rule::to_string),
        "precondition": inference.rule.as_ref().map(precondition),
        "partials": partials,
        "checked": inference.checked,
        "comparison": comparison.map(|comparison| comparison.word()),
        "gained": comparison.and_then(|comparison| comparison.gained.as_ref()),
        "lost": comparison.and_then(|comparison| comparison.lost.as_ref()),
    })
}

/// A part of a rule file: comments on the outcome, and the rule if there is one.
fn text(entry: &Entry, inference: &Inference) -> String {
    let outcome = match (inference.status, &inference.rule) {
        (Status::Full, _) => format!("full: the weakest precondition, at {}", inference.checked),
        (Status::Partial, _) => {
            "partial: the rule is proved, but may reject valid instances".into()
        }
        (Status::None, _) => format!("none: no instance is valid, at {}", inference.checked),
        (Status::Unknown, None) => "unknown: no precondition was found within the limits".into(),
        (Status::Unknown, Some(rule)) => {
            format!("unknown: `{}` was not proved within the limits", precondition(rule))
        }
    };
    let comparison = inference.comparison.iter().map(ToString::to_string);
    let notes = [format!("{}:{}: {outcome}", entry.file, entry.line)].into_iter().chain(comparison);
    // A rule with no name would run into the one before it.
    let named = |rule: &Rule| Rule { name: Some(entry.label()), ..rule.clone() }.to_string();
    format!("\n{}{}", super::comments(notes), proved(inference).map(named).unwrap_or_default())
}
