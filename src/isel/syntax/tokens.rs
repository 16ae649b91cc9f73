//! The names, numbers, strings and lists of a text in which line breaks mean nothing.

use std::ops::{Deref, DerefMut};

use super::{Parsed, Word, fault};
use crate::source::{Dialect, Lexer, LineBreaks};

const MACHINES: Dialect = Dialect {
    comment: '#',
    line_breaks: LineBreaks::AreSpace,
    sigils: &[],
    is_in_word: |c| c.is_ascii_alphanumeric() || c == '_',
};

/// The deepest nesting of expressions and blocks; all that walks them is recursive.
const MAX_DEPTH: usize = 100;

/// A lexer that knows how deep the tree around it is.
pub struct Tokens<'a> {
    lexer: Lexer<'a>,
    depth: usize,
}

impl<'a> Deref for Tokens<'a> {
    type Target = Lexer<'a>;

    fn deref(&self) -> &Lexer<'a> {
        &self.lexer
    }
}

impl DerefMut for Tokens<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.lexer
    }
}

impl<'a> Tokens<'a> {
    /// Opens a text that starts with `simmer-KIND VERSION`, for a version up to `newest`.
    pub fn open(text: &'a str, kind: &str, newest: i128) -> Parsed<Self> {
        let mut tokens = Tokens { lexer: Lexer::new(&MACHINES, text, 0), depth: 0 };
        let at = tokens.place();
        if !tokens.eat_all(&["simmer", "-", kind]) {
            return fault(at, format!("expected the header `simmer-{kind} {newest}`"));
        }
        let version = tokens.number()?;
        if !(1..=newest).contains(&version) {
            let message = format!("this file has version {version}; Simmer reads up to {newest}");
            return fault(at, message);
        }
        Ok(tokens)
    }

    pub fn sees_number(&self) -> bool {
        self.rest().starts_with(|c: char| c.is_ascii_digit())
    }

    pub fn sees_name(&self) -> bool {
        self.rest().starts_with(MACHINES.is_in_word) && !self.sees_number()
    }

    pub fn name(&mut self) -> Parsed<Word<'a>> {
        if self.sees_number() { Err(self.expected("a name")) } else { self.expect_word("a name") }
    }

    /// A string, without its quotes.
    pub fn string(&mut self) -> Parsed<Word<'a>> {
        let (at, Some(rest)) = (self.place(), self.rest().strip_prefix('"')) else {
            return Err(self.expected("a string in double quotes"));
        };
        match rest.find(|c: char| c == '"' || c.is_control() && c != '\t') {
            Some(end) if rest[end..].starts_with('"') => {
                Ok(Word { text: &self.take(end + 2)[1..=end], at: at + 1 })
            }
            _ => fault(at, "this string does not end on its line"),
        }
    }

    pub fn name_or_string(&mut self) -> Parsed<Word<'a>> {
        if self.sees("\"") { self.string() } else { self.name() }
    }

    /// A decimal, `0x` or `0b` number, in which `_` may group the digits.
    pub fn number(&mut self) -> Parsed<i128> {
        let word = self.expect_word("a number")?;
        match word.text.parse::<ruint::aliases::U64>() {
            Ok(value) => Ok(value.to()),
            Err(_) => {
                fault(word.at, format!("{} is not a number of at most 64 bits", word.quoted()))
            }
        }
    }

    /// One or more items with `separator` between them.
    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items in parentheses.
    pub fn parenthesized<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        let items = self.list(",", item)?;
        self.expect(")")?;
        Ok(items)
    }

    /// Runs `inner` one level deeper, and restores the depth whatever `inner` added to it.
    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.depth;
        self.deepen()?;
        let result = inner(self);
        self.depth = outer;
        result
    }

    /// Counts one more level of the tree that is being built.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("this is nested more than {MAX_DEPTH} deep");
            return fault(self.place(), message);
        }
        Ok(())
    }
}
