//! The list of checks as diagnostics, and as a page that loads nothing. The template escapes all text.

use std::path::Path;

use askama::Template;
use rustc_hash::FxHashMap;

use super::listing::Listed;
use crate::cli::printable::printable;
use crate::report::read_source;

/// The lines that the page shows on each side of a check's, and the most characters of each.
const CONTEXT: u32 = 3;
const MAX_CHARS: usize = 200;

/// The lines of each file that could be read.
struct Sources<'a>(FxHashMap<&'a str, Vec<String>>);

impl<'a> Sources<'a> {
    fn of(checks: &'a [Listed]) -> Self {
        let mut files = FxHashMap::default();
        for file in checks.iter().map(|check| check.place.file.as_str()) {
            files.entry(file).or_insert_with(|| {
                let text =
                    read_source(Path::new(file)).map(|source| source.text).unwrap_or_default();
                text.lines()
                    .map(|line| line.replace('\t', " ").chars().take(MAX_CHARS).collect())
                    .collect()
            });
        }
        Sources(files)
    }

    fn line(&self, check: &Listed, number: u32) -> Option<&str> {
        Some(self.0[check.place.file.as_str()].get(number.checked_sub(1)? as usize)?)
    }
}

/// A path from the current folder, if it is below it.
fn shown(file: &str) -> String {
    let folder = std::env::current_dir().unwrap_or_default();
    Path::new(file).strip_prefix(folder).map_or(file.into(), |path| path.display().to_string())
}

pub fn terminal(checks: &[Listed]) -> String {
    let (sources, mut lines) = (Sources::of(checks), Vec::new());
    for check @ Listed { place, function, reason, .. } in checks {
        let (number, column) = (place.line, place.column);
        let gutter = " ".repeat(number.to_string().len());
        lines.push(format!("note: this {} remains in `{function}`", check.kind.describe()));
        lines.push(format!("{gutter}--> {}:{number}:{column}", shown(&place.file)));
        if let Some(text) = sources.line(check, number) {
            let indent = " ".repeat((column.max(1) as usize - 1).min(MAX_CHARS));
            lines.extend([format!("{gutter} |"), format!("{number} | {text}")]);
            lines.push(format!("{gutter} | {indent}^ runs {}", check.heat()));
        }
        lines.push(format!("{gutter} = why: {reason}"));
        lines.extend(check.help().map(|help| format!("{gutter} = help: {help}")));
        lines.push(String::new());
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

/// The checks of one line, with the source around it.
struct Section<'a> {
    file: String,
    line: u32,
    source: Vec<(u32, &'a str)>,
    checks: Vec<&'a Listed>,
}

#[derive(Template)]
#[template(path = "checks.html")]
struct Page<'a> {
    count: usize,
    sections: Vec<Section<'a>>,
}

pub fn page(checks: &[Listed]) -> String {
    let (sources, mut positions, mut sections) =
        (Sources::of(checks), FxHashMap::default(), Vec::new());
    for check in checks {
        let line = check.place.line;
        let position = *positions.entry((&check.place.file, line)).or_insert_with(|| {
            let around = line.saturating_sub(CONTEXT)..=line + CONTEXT;
            let source = around.filter_map(|number| Some((number, sources.line(check, number)?)));
            let source = source.filter(|_| line > 0).collect();
            sections.push(Section {
                file: shown(&check.place.file),
                line,
                source,
                checks: Vec::new(),
            });
            sections.len() - 1
        });
        sections[position].checks.push(check);
    }
    Page { count: checks.len(), sections }.to_string()
}
