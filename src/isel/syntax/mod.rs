//! The text that machine descriptions and pattern libraries share: tokens, expressions, headers.

mod expression;
mod tokens;

pub use expression::{Expr, Shape};
pub use tokens::Tokens;

pub use crate::emit::{operation_of, sign_of};
use crate::source::Fault;
pub use crate::source::Word;

pub type Parsed<T> = Result<T, Fault>;

/// Fails at byte offset `at`.
pub fn fault<T>(at: usize, message: impl Into<String>) -> Parsed<T> {
    Err(Fault::new(at, message))
}
