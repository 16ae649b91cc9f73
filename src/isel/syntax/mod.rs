//! The text that machine descriptions and pattern libraries share: tokens, expressions, headers.

mod expression;
mod signs;
mod tokens;

pub use expression::{Expr, Shape};
pub use signs::{operation_of, sign_of};
pub use tokens::Tokens;

use crate::source::{Diagnostic, Source};

/// What is wrong with a text, and the byte offset at which it is.
#[derive(Debug, PartialEq, Eq)]
pub struct Fault {
    pub at: usize,
    pub message: String,
}

pub type Parsed<T> = Result<T, Fault>;

/// Fails at byte offset `at`.
pub fn fault<T>(at: usize, message: impl Into<String>) -> Parsed<T> {
    let message = message.into();
    Err(Fault { at, message })
}

/// A name or string, with the byte offset at which it stands.
#[derive(Clone, Copy, Debug)]
pub struct Word<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl Fault {
    /// The same fault with its file, line and column.
    pub fn in_source(self, source: &Source) -> Diagnostic {
        let before = &source.text[..self.at];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let column = before[line_start..].chars().count() + 1;
        source.error(before.matches('\n').count() + 1, column, self.message)
    }
}
