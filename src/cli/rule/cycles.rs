//! `simmer rule cycles`: can these rules fire for ever, and can each of them fire at all?

use std::time::Instant;

use serde_json::json;

use super::Input;
use crate::cli::output::{Exit, print, print_json};
use crate::rules::Rule;
use crate::rules::cycles::{Cycle, Options, find_cycles, find_shadowed, obstacle};
use crate::rules::file::Entry;

/// Each further rule makes the search about a hundred times longer.
const MAX_LENGTH: i64 = 8;

/// Find sequences of rules that can fire for ever, and rules that earlier ones shadow
#[derive(clap::Args)]
#[command(
    after_help = "The rules of all the files are one list, in which the first that matches fires.
--timeout is for the whole search.

Examples:
  simmer rule cycles examples/rules/looping.opt
  simmer rule cycles --max-length 2 --ignore-shadowing --json a.opt b.opt"
)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The most rules in a cycle
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=MAX_LENGTH))]
    max_length: u8,
    /// Also report cycles that an earlier rule would break
    #[arg(long)]
    ignore_shadowing: bool,
    /// Print one JSON object for each cycle; shadowed rules go to standard error
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let (all, mut exit) = (args.input.read(), Exit::Done);
    let (mut entries, mut rules): (Vec<&Entry>, Vec<&Rule>) = Default::default();
    for entry in &all {
        match &entry.rule {
            Ok((rule, _)) => {
                if let Some(reason) = obstacle(rule) {
                    eprintln!("{}: warning: this rule is left out, as {reason}", place(entry));
                }
                entries.push(entry);
                rules.push(rule);
            }
            Err(error) => {
                eprintln!("{error}");
                exit = Exit::BadInput;
            }
        }
    }
    let deadline = args.input.timeout.map(|timeout| Instant::now() + timeout);
    let options =
        Options { max_length: args.max_length.into(), shadowing: !args.ignore_shadowing, deadline };
    let shadowed = if options.shadowing { find_shadowed(&rules) } else { Vec::new() };
    for found in &shadowed {
        let by: Vec<String> = found.by.iter().map(|&rule| place(entries[rule])).collect();
        let line = format!(
            "{}: never fires: it is shadowed by {}\n",
            place(entries[found.rule]),
            by.join(" and ")
        );
        if args.json { eprint!("{line}") } else { print(line) }
    }
    let cycles = find_cycles(&rules, &options);
    cycles.list.iter().for_each(|cycle| show(cycle, &entries, args.json));
    if cycles.searched < options.max_length {
        eprintln!("time ran out: the search is complete only to length {}", cycles.searched);
        exit = exit.max(Exit::Undecided);
    }
    eprintln!(
        "{} cycle(s) and {} shadowed rule(s) among {} rules",
        cycles.list.len(),
        shadowed.len(),
        rules.len()
    );
    if cycles.list.is_empty() { exit } else { exit.max(Exit::Refuted) }
}

/// A rule's file and line, and its name if it has one.
fn place(entry: &Entry) -> String {
    let name = entry.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
    format!("{}:{}{name}", entry.file, entry.line)
}

fn show(cycle: &Cycle, entries: &[&Entry], json: bool) {
    let members = cycle.rules.iter().map(|&rule| entries[rule]);
    if json {
        let place =
            |entry: &Entry| json!({"file": entry.file, "index": entry.index, "line": entry.line});
        let (rules, places): (Vec<_>, Vec<_>) =
            members.map(|entry| (entry.label(), place(entry))).unzip();
        return print_json(&json!({"rules": rules, "places": places, "input": cycle.input}));
    }
    let rules: String = members.map(|entry| format!("  {}\n", place(entry))).collect();
    let input: String = cycle.input.lines().map(|line| format!("  {line}\n")).collect();
    print(format_args!("cycle:\n{rules}loops on:\n{input}\n"));
}
