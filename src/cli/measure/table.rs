//! A measurement as one table.

use std::cmp::Reverse;

use indicatif::HumanCount;

use super::report::{FunctionSize, Output, Pair, Report, Run};
use crate::cli::printable::printable;

/// How many files are shown, and how many functions from each end of their ranking.
const SHOWN_FILES: usize = 5;
const SHOWN_FUNCTIONS: usize = 3;
const MAX_NAME_CHARS: usize = 44;

/// A name, the two figures, their change, and a remark.
type Row = [String; 5];

pub fn of(report: &Report) -> String {
    let mut rows = vec![["", "Without", "With Simmer", "Change", ""].map(String::from)];
    rows.push(counts("Code (.text), bytes", report.code));
    let mut files = Vec::from_iter(&report.files);
    files.sort_by_key(|file| Reverse(file.code.growth().abs()));
    if files.len() > 1 {
        rows.extend(
            files.iter().take(SHOWN_FILES).map(|own| counts(&indented(&own.file), own.code)),
        );
    }
    if files.len() > SHOWN_FILES {
        rows.push(heading(&format!("  and {} more", files.len() - SHOWN_FILES)));
    }
    rows.push(counts("Code and constants, bytes", report.text));
    rows.extend(report.checks.map(|checks| counts("Run-time checks", checks)));
    let built = &report.build_seconds;
    for (name, simmer) in [("cold", built.cold), ("warm", built.warm)] {
        let [plain, own] = [built.plain, simmer].map(duration);
        let factor = format!("{:.2}×", simmer / built.plain);
        rows.push([format!("Build CPU time, {name}"), plain, own, factor, String::new()]);
    }
    rows.extend(report.run.iter().flat_map(|run| run_rows(run, report.identical)));
    let shrunk = report.functions.iter().filter(|own| own.bytes.growth() < 0);
    let grown = report.functions.iter().rev().filter(|own| own.bytes.growth() > 0);
    rows.extend(function_rows("shrank", shrunk.collect()));
    rows.extend(function_rows("grew", grown.collect()));
    aligned(&rows) + &verdict(report)
}

fn run_rows(run: &Run, are_identical: bool) -> Vec<Row> {
    let mut rows = Vec::from_iter(run.instructions.map(|all| counts("Executed instructions", all)));
    if let Some(row) = rows.first_mut().filter(|row| are_identical && row[1] != row[2]) {
        row[4] = "only noise".into();
    }
    let (mean, [low, high]) = (run.seconds.mean, run.seconds.interval.map(percent));
    let noise = if run.seconds.noise { ": only noise" } else { "" };
    rows.push([
        format!("Time, mean of {} runs", run.seconds.runs),
        duration(mean.plain),
        duration(mean.simmer),
        percent(mean.simmer / mean.plain - 1.0),
        format!("{low} to {high} at 95%{noise}"),
    ]);
    rows
}

fn function_rows(verb: &str, functions: Vec<&FunctionSize>) -> Vec<Row> {
    let title = match functions.len() {
        0 => return Vec::new(),
        1 => format!("1 function {verb}, bytes"),
        count => format!("{count} functions {verb}, bytes"),
    };
    let shown = functions.iter().take(SHOWN_FUNCTIONS);
    [heading(&title)]
        .into_iter()
        .chain(shown.map(|own| counts(&indented(&own.function), own.bytes)))
        .collect()
}

fn verdict(report: &Report) -> String {
    let made = match report.rewrites {
        _ if report.identical => "No gain: both builds made the same code.".to_owned(),
        1 => "1 rewrite.".to_owned(),
        count => format!("{} rewrites.", HumanCount(count)),
    };
    let output = match report.run.as_ref().map(|run| run.output) {
        None => "",
        Some(Output::Same) => " The command's output is the same.",
        Some(Output::Different) => " The command's output or exit status is DIFFERENT.",
        Some(Output::Varies) => " The command's output varies by itself, so it is not compared.",
    };
    format!("\n{made}{output}\n")
}

fn heading(name: &str) -> Row {
    [name, "", "", "", ""].map(String::from)
}

fn counts(name: &str, pair: Pair<u64>) -> Row {
    let change = match pair {
        _ if pair.growth() == 0 => "none".to_owned(),
        Pair { plain: 0, .. } => "new".to_owned(),
        _ => percent(pair.growth() as f64 / pair.plain as f64),
    };
    let Pair { plain, simmer } = pair.map(|&count| HumanCount(count).to_string());
    [name.to_owned(), plain, simmer, change, String::new()]
}

fn percent(share: f64) -> String {
    format!("{:+.2}%", share * 100.0)
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

/// The end of a long name, which tells most.
fn indented(name: &str) -> String {
    let name = printable(name);
    match name.chars().count().checked_sub(MAX_NAME_CHARS) {
        Some(excess @ 1..) => format!("  …{}", String::from_iter(name.chars().skip(excess + 1))),
        _ => format!("  {name}"),
    }
}

fn aligned(rows: &[Row]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let [a, b, c, d] = [0, 1, 2, 3].map(width);
    let line = |[name, plain, simmer, change, remark]: &Row| {
        let line = format!("{name:a$}  {plain:>b$}  {simmer:>c$}  {change:>d$}  {remark}");
        format!("{}\n", line.trim_end())
    };
    rows.iter().map(line).collect()
}
