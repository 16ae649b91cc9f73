//! The rules of a file, typed, with errors that point at lines and columns.

use std::path::Path;

use super::{Rule, RuleError, Typing, parse};
use crate::source::{Diagnostic, Source};

/// A rule of a file, or why there is none at this place.
pub struct Entry {
    pub file: String,
    /// Counts the rules of the file from 0.
    pub index: usize,
    pub line: usize,
    pub name: Option<String>,
    pub rule: Result<(Rule, Typing), Diagnostic>,
}

impl Entry {
    /// The rule's name, or its place if it has none.
    pub fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{}:{}", self.file, self.line))
    }

    /// An error about the whole rule.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        let mut error = Diagnostic::of_file(&self.file, message);
        (error.line, error.column) = (self.line, 1);
        error
    }
}

/// Reads a file, or standard input for `-`. One that is unreadable or has no rule gives one error.
pub fn read(path: &Path) -> Vec<Entry> {
    let file = path.display().to_string();
    let error = match Source::read(path).map(|source| entries(&source)) {
        Ok(entries) if !entries.is_empty() => return entries,
        Ok(_) => Diagnostic::of_file(&file, "there is no rule in this file"),
        Err(error) => error,
    };
    vec![Entry { file, index: 0, line: 0, name: None, rule: Err(error) }]
}

pub fn entries(source: &Source) -> Vec<Entry> {
    let text = &source.text;
    let starts: Vec<usize> =
        [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let line_of = |place: usize| starts.partition_point(|&start| start <= place);
    let locate = |RuleError { place, message }| {
        let start = starts[line_of(place) - 1];
        let (column, excerpt) =
            (text[start..place].chars().count() + 1, text[start..].lines().next());
        Diagnostic::in_line(
            &source.name,
            line_of(place),
            column,
            excerpt.unwrap_or_default(),
            message,
        )
    };
    let entry = |(index, parsed): (usize, super::parse::Parsed)| {
        let typed = parsed.rule.and_then(|rule| Typing::of(&rule).map(|typing| (rule, typing)));
        Entry {
            file: source.name.clone(),
            index,
            line: line_of(parsed.place),
            name: parsed.name,
            rule: typed.map_err(locate),
        }
    };
    parse(text).into_iter().enumerate().map(entry).collect()
}
