//! Errors that point at a place in a file.

use std::fmt;

/// The most characters of a line that a diagnostic quotes.
const MAX_EXCERPT_CHARS: usize = 160;

/// What is wrong with a text, and the byte offset at which it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    pub place: usize,
    pub message: String,
}

impl Fault {
    pub fn new(place: usize, message: impl Into<String>) -> Fault {
        Fault { place, message: message.into() }
    }

    /// The same fault in `text`, which starts at `first_line` of `file`.
    pub fn in_text(self, file: &str, first_line: usize, text: &str) -> Diagnostic {
        let before = &text[..self.place];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = first_line + before.bytes().filter(|&byte| byte == b'\n').count();
        let excerpt = text[start..].lines().next().unwrap_or_default();
        Diagnostic::in_line(file, line, before[start..].chars().count() + 1, excerpt, self.message)
    }
}

/// An error in a file: where, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub file: String,
    /// From 1; 0 where the error concerns the whole file.
    pub line: usize,
    pub column: usize,
    pub message: String,
    excerpt: String,
}

impl Diagnostic {
    pub fn of_file(file: impl Into<String>, message: impl Into<String>) -> Diagnostic {
        let (file, message) = (file.into(), message.into());
        Diagnostic { file, line: 0, column: 0, message, excerpt: String::new() }
    }

    /// An error about all that starts at `line`.
    pub fn at_line(file: &str, line: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic { line, column: 1, ..Diagnostic::of_file(file, message) }
    }

    /// An error in the line `text`, for a caller that has it at hand.
    pub fn in_line(
        file: &str,
        line: usize,
        column: usize,
        text: &str,
        message: impl Into<String>,
    ) -> Diagnostic {
        let skipped = column.saturating_sub(MAX_EXCERPT_CHARS / 2);
        let shown = text.chars().skip(skipped).take(MAX_EXCERPT_CHARS);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let excerpt = format!("\n  {shown}\n  {:>1$}", "^", column - skipped);
        Diagnostic { line, column, excerpt, ..Diagnostic::of_file(file, message) }
    }

    /// The place and the cause in one line, with no excerpt.
    pub fn summary(&self) -> String {
        let Diagnostic { file, line, column, message, .. } = self;
        match line {
            0 => format!("{file}: error: {message}"),
            _ => format!("{file}:{line}:{column}: error: {message}"),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.summary(), self.excerpt)
    }
}

impl std::error::Error for Diagnostic {}
