//! The report as plain text.

use crate::cli::printable::printable;
use crate::report::{Entry, General, Place, Score};

/// The most sites, and the most variants, that a finding lists.
const LISTED: usize = 3;

/// One line for each entry.
pub fn table(entries: &[Entry]) -> String {
    let row = |cells: [&dyn std::fmt::Display; 9]| {
        let [rank, gain, saved, count, projects, runs, benefit, size, text] = cells;
        format!(
            "{rank:>4} {gain:>6} {saved:>5} {count:>7} {projects:>8} {runs:>12} {benefit:>7} \
             {size:>4}  {text}\n"
        )
    };
    let head =
        ["#", "gain", "saved", "static", "projects", "dynamic", "benefit", "size", "finding"];
    let head = row(head.each_ref().map(|title| title as _));
    let line = |entry: &Entry| {
        let Score { gain, saved, projects, static_count, dynamic_count, benefit, size } =
            &entry.score;
        let text = format!("i{}: {}{}", entry.width, entry.formula, remark(entry));
        row([&entry.rank, gain, saved, static_count, projects, dynamic_count, benefit, size, &text])
    };
    entries.first().map(|_| head).into_iter().chain(entries.iter().map(line)).collect()
}

/// All about each entry, but its rule's proof, C++ and test only if it `shows_code`.
pub fn listing(entries: &[Entry], shows_code: bool) -> String {
    entries.iter().map(|entry| describe(entry, shows_code)).collect()
}

fn describe(entry: &Entry, shows_code: bool) -> String {
    let Entry { rank, formula, findings, width, .. } = entry;
    let Score { gain, saved, projects, static_count, dynamic_count, benefit, size } = entry.score;
    let members = if *findings > 1 { format!(", {findings} findings") } else { String::new() };
    let mut text = format!(
        "#{rank}  static {static_count}, dynamic {dynamic_count}, benefit {benefit}, size {size}, \
         i{width}{members}{}\n",
        remark(entry)
    );
    text += &field("before", [formula.before.clone()]);
    text += &field("after", [formula.after.clone()]);
    let saving = match saved {
        0 => "no machine instruction".to_owned(),
        _ => format!("{saved} machine instruction(s), in {projects} project(s): a gain of {gain}"),
    };
    text += &field("saves", [saving]);
    text += &field("needs", (!entry.needs.is_empty()).then(|| entry.needs.join(", ")));
    text += &field("given", formula.given.clone());
    text += &field(
        "also",
        first_few(&entry.variants, |other| vec![format!("i{}: {}", other.width, other.formula)]),
    );
    text += &field("at", first_few(&entry.sites, place));
    text += &field("IR", lines(&entry.ir));
    text += &field("no rule", entry.no_rule.clone());
    if let Some(General { text: rule, covers, proof, cpp, test, .. }) = &entry.rule {
        text += &field("rule", lines(rule).chain([format!("; It covers {covers} finding(s).")]));
        for (label, code) in
            [("proof", proof), ("C++", cpp), ("test", test)].into_iter().filter(|_| shows_code)
        {
            text += &field(label, lines(code));
        }
    }
    text + "\n"
}

fn lines(text: &str) -> impl Iterator<Item = String> {
    text.lines().filter(|line| !line.is_empty()).map(String::from)
}

fn remark(entry: &Entry) -> String {
    entry.llvm.remark().map_or(String::new(), |remark| format!(" ({remark})"))
}

fn place(site: &Place) -> Vec<String> {
    let head = format!(
        "{} in {} (static {}, dynamic {})",
        site.location(),
        site.function,
        site.count,
        site.runs
    );
    std::iter::once(head).chain(site.source.iter().map(|line| format!("  | {line}"))).collect()
}

fn first_few<T>(items: &[T], lines: impl Fn(&T) -> Vec<String>) -> impl Iterator<Item = String> {
    let rest = (items.len() > LISTED).then(|| format!("and {} more", items.len() - LISTED));
    items.iter().take(LISTED).flat_map(lines).chain(rest)
}

/// Lines under one label. No lines give no label.
fn field(label: &str, lines: impl IntoIterator<Item = String>) -> String {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(lines).map(|(label, line)| format!("  {label:<7} {}\n", printable(&line))).collect()
}
