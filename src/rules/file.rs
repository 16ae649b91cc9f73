//! The rules of a file, typed, with errors that point at lines and columns.

use std::path::Path;

use super::parse::Parsed;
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
        Diagnostic::at_line(&self.file, self.line, message)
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
    let (mut line, mut start) = (1, 0);
    let entry = |(index, Parsed { name, place, rule })| {
        line += source.text[start..place].matches('\n').count();
        start = source.text[..place].rfind('\n').map_or(0, |newline| newline + 1);
        let rule = rule.and_then(typed).map_err(|RuleError { place, message }| {
            let place = place.saturating_sub(start);
            RuleError { place, message }.in_text(&source.name, line, &source.text[start..])
        });
        Entry { file: source.name.clone(), index, line, name, rule }
    };
    parse(&source.text).into_iter().enumerate().map(entry).collect()
}

fn typed(rule: Rule) -> Result<(Rule, Typing), RuleError> {
    let typing = Typing::of(&rule)?;
    for &feature in &rule.features {
        Typing::of(&Rule { pre: Some(feature), ..rule.clone() })?;
    }
    Ok((rule, typing))
}
