//! Souper's text form, read and printed.

mod annotation;
mod instruction;
mod items;
mod loops;
mod print;
mod read;
mod sides;
mod statements;
mod words;

pub use items::{Items, parse};
pub use print::bit_pattern;
pub use words::parse_constant;

use super::{Loop, NodeId, Rhs, Spec};

/// The names that a file gave to nodes, without their `%`.
#[derive(Clone, Debug, Default)]
pub struct Names(Vec<Option<String>>);

impl Names {
    pub fn get(&self, id: NodeId) -> Option<&str> {
        self.0.get(id.index())?.as_deref()
    }
}

impl FromIterator<Option<String>> for Names {
    fn from_iter<I: IntoIterator<Item = Option<String>>>(names: I) -> Names {
        Names(names.into_iter().collect())
    }
}

/// One spec or replacement of a file.
#[derive(Clone, Debug)]
pub struct Item {
    pub spec: Spec,
    /// `None` after an `infer` with no `result`.
    pub rhs: Option<Rhs>,
    /// What it carries round a loop, if it has one.
    pub cycle: Option<Loop>,
    /// Names for the nodes of both sides.
    pub names: Names,
    /// The line of its `infer` or `cand`.
    pub line: usize,
    /// It is a `result` with no `infer`: an expression, which is the root of `spec`.
    pub is_expression: bool,
}

#[cfg(test)]
impl Item {
    /// The first item of a text that is known to be well formed.
    pub fn from_text(text: &str) -> Item {
        let first = parse(&crate::source::Source::new("test", text)).remove(0);
        first.unwrap_or_else(|error| panic!("{error}"))
    }
}

#[cfg(test)]
mod tests;
