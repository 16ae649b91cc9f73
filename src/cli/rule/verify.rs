//! `simmer rule verify`: is each rule right, at every type?

use std::fmt::Write;

use serde_json::json;

use super::{Input, report_error};
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print, print_json};
use crate::rules::file::Entry;
use crate::rules::syntax::{Flags, TermId};
use crate::rules::typing::MAX_CHECKED_WIDTH;
use crate::rules::verify::{Options, Report, Verdict, suggest_flags, verify};
use crate::rules::{Rule, Typing};

/// Prove or refute each rule, at every type up to 64 bits
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer rule verify examples/rules/tutorial.opt
  simmer rule verify --max-width 8 --no-suggestions big.opt")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The widest integer to check where a rule leaves the width open
    #[arg(long, value_name = "BITS", default_value_t = MAX_CHECKED_WIDTH, value_parser = clap::value_parser!(u32).range(1..=256))]
    max_width: u32,
    /// Do not look for flags that the source can lose or the target can gain
    #[arg(long)]
    no_suggestions: bool,
    /// Print one JSON object for each rule
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let (entries, mut exits) = (args.input.read(), Vec::new());
    let check = |entry: &Entry| {
        let (rule, typing) = entry.rule.as_ref().map_err(Clone::clone)?;
        let options = Options { max_width: args.max_width, ..args.input.options() };
        let report = verify(rule, typing, &options);
        let advises =
            matches!(report.verdict, Verdict::Valid) && !report.never_fires && !args.no_suggestions;
        let suggestions = if advises { suggestions(rule, typing, &options) } else { Vec::new() };
        Ok(describe(entry, rule, typing, &report, &suggestions, args.json))
    };
    in_order(&entries, args.input.rules_at_once(), check, |entry, outcome| {
        exits.push(match outcome {
            Ok((exit, Output::Json(record))) => (exit, print_json(&record)).0,
            Ok((exit, Output::Text(text))) => (exit, print(text)).0,
            Err(error) => report_error(entry, &error, args.json),
        });
    });
    if exits.len() > 1 && !args.json {
        let [valid, invalid, unknown, errors] =
            [Exit::Done, Exit::Refuted, Exit::Undecided, Exit::BadInput]
                .map(|kind| exits.iter().filter(|&&exit| exit == kind).count());
        eprintln!("{valid} valid, {invalid} invalid, {unknown} unknown, {errors} with errors");
    }
    exits.into_iter().max().unwrap_or_default()
}

enum Output {
    Json(serde_json::Value),
    Text(String),
}

fn suggestions(rule: &Rule, typing: &Typing, options: &Options) -> Vec<String> {
    let found = suggest_flags(rule, typing, options);
    let sentence = |(start, flags): (&str, &[(TermId, Flags)])| {
        let flags: Vec<String> =
            flags.iter().map(|(id, flag)| format!("`{flag}` on {}", rule.text(*id))).collect();
        (!flags.is_empty()).then(|| format!("{start} {}", flags.join(", ")))
    };
    let lists = [
        ("the source can lose", &found.removable[..]),
        ("the target can gain", &found.addable[..]),
    ];
    lists.into_iter().filter_map(sentence).collect()
}

fn warnings(rule: &Rule, report: &Report) -> Vec<String> {
    let frozen = report.frozen.iter().map(|&input| {
        let name = rule.text(input);
        format!("the target's reads of {name} can disagree if it is undef, so the rule is applied with `freeze {name}`")
    });
    let never = report
        .never_fires
        .then(|| "the precondition can never hold, so the rule never fires".to_owned());
    frozen.filter(|_| matches!(report.verdict, Verdict::Valid)).chain(never).collect()
}

fn describe(
    entry: &Entry,
    rule: &Rule,
    typing: &Typing,
    report: &Report,
    suggestions: &[String],
    json: bool,
) -> (Exit, Output) {
    let (status, exit) = match report.verdict {
        Verdict::Valid => ("valid", Exit::Done),
        Verdict::Invalid(_) => ("invalid", Exit::Refuted),
        Verdict::Unknown => ("unknown", Exit::Undecided),
    };
    let warnings = warnings(rule, report);
    if !json {
        let name = entry.name.as_ref().map_or(String::new(), |name| format!(" {name}:"));
        let mut text = format!(
            "{}:{}:{name} {status}{}",
            entry.file,
            entry.line,
            detail(rule, typing, report)
        );
        for (label, lines) in [("warning", &warnings[..]), ("suggestion", suggestions)] {
            lines.iter().for_each(|line| {
                writeln!(text, "  {label}: {line}").expect("a string takes any text")
            });
        }
        return (exit, Output::Text(text));
    }
    let undecided: Vec<String> =
        report.undecided.iter().map(|types| typing.describe(rule, types)).collect();
    let mut record = json!({
        "file": entry.file, "index": entry.index, "line": entry.line, "name": entry.name,
        "status": status, "counterexample": null, "proved": report.proved, "undecided": undecided,
        "warnings": warnings, "suggestions": suggestions,
    });
    if let Verdict::Invalid(found) = &report.verdict {
        let entries = || found.entries.iter();
        record["counterexample"] =
            entries().map(|entry| (entry.name.clone(), entry.value.clone())).collect();
        record["types"] = entries()
            .filter_map(|entry| Some((entry.name.clone(), entry.ty?.to_string())))
            .collect();
        record["reason"] = found.reason.clone().into();
        record["confirmed"] = (!found.is_nondeterministic).into();
    }
    (exit, Output::Json(record))
}

/// What follows the status, up to and with the end of its last line.
fn detail(rule: &Rule, typing: &Typing, report: &Report) -> String {
    let proved = format!("{} type{}", report.proved, if report.proved == 1 { "" } else { "s" });
    match &report.verdict {
        Verdict::Valid => format!(" at {proved}\n"),
        Verdict::Invalid(found) => format!(": {}\n{found}", found.reason),
        Verdict::Unknown if report.undecided.is_empty() => {
            format!(
                ": proved at {proved}, but there are too many to list; write some of them in the rule\n"
            )
        }
        Verdict::Unknown => {
            let undecided = typing.describe_all(rule, &report.undecided);
            format!(
                ": proved at {proved}, undecided at {undecided}; `--timeout` gives it more time\n"
            )
        }
    }
}
