//! Cutting a stream of lines into items. Only the lines of two items are held at once.

use std::io;

use super::Item;
use super::read::{MAX_STATEMENTS, Statement, read_item};
use super::statements::Statements;
use super::words::lexer;
use crate::source::{Diagnostic, Source};

/// A file that is not a spec file at all is given up after this many bad items in a row.
const MAX_ERRORS: usize = 100;

/// Reads every item of a text.
pub fn parse(source: &Source) -> Vec<Result<Item, Diagnostic>> {
    Items::new(&source.name, source.text.lines().map(|line| Ok(line.to_owned()))).collect()
}

/// The items of a file. A bad item gives one error, and the next item is still read.
pub struct Items<L> {
    file: String,
    lines: Option<Statements<L>>,
    /// What has been read of the items to come.
    statements: Vec<Statement>,
    /// How many of those go up to and include the first root; 0 if there is none.
    rooted: usize,
    /// The last of them is a `cand` or a `result`.
    is_closed: bool,
    errors: usize,
}

impl<L: Iterator<Item = io::Result<String>>> Items<L> {
    pub fn new(file: &str, lines: L) -> Self {
        let (file, lines, statements) = (file.to_owned(), Some(Statements::new(lines)), Vec::new());
        Items { file, lines, statements, rooted: 0, is_closed: false, errors: 0 }
    }

    /// The statements of the next item. It ends at `cand` or `result`, or at its `infer` where no
    /// `result` comes before the next root.
    fn cut(&mut self) -> io::Result<Vec<Statement>> {
        while !self.is_closed
            && let Some((number, line)) =
                self.lines.as_mut().and_then(Iterator::next).transpose()?
        {
            let cursor = lexer(&line);
            let keyword = ["infer", "cand", "result"].into_iter().find(|word| cursor.sees(word));
            // What goes beyond the limit is dropped, as the item is refused before it.
            let has_room = self.statements.len() - self.rooted <= MAX_STATEMENTS;
            if keyword.is_some() || has_room {
                self.statements.push((number, line));
            }
            let Some(keyword) = keyword else { continue };
            let earlier = std::mem::replace(&mut self.rooted, self.statements.len());
            self.is_closed = keyword != "infer";
            if earlier > 0 && keyword != "result" {
                return Ok(self.split_off(earlier));
            }
        }
        self.is_closed = false;
        Ok(self.split_off(if self.rooted > 0 { self.rooted } else { self.statements.len() }))
    }

    fn split_off(&mut self, count: usize) -> Vec<Statement> {
        self.rooted = self.rooted.saturating_sub(count);
        self.statements.drain(..count).collect()
    }

    fn give_up(&mut self, cause: String) -> Diagnostic {
        (self.lines, self.statements, self.rooted, self.errors) = (None, Vec::new(), 0, 0);
        Diagnostic::of_file(&self.file, cause)
    }
}

impl<L: Iterator<Item = io::Result<String>>> Iterator for Items<L> {
    type Item = Result<Item, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let statements = match self.cut() {
            Ok(statements) => statements,
            Err(error) => return Some(Err(self.give_up(error.to_string()))),
        };
        let line = statements.first()?.0;
        if self.errors == MAX_ERRORS {
            let cause =
                format!("after {MAX_ERRORS} bad specs, nothing is read from line {line} on");
            return Some(Err(self.give_up(cause)));
        }
        let item = read_item(&self.file, &statements);
        self.errors = if item.is_ok() { 0 } else { self.errors + 1 };
        Some(item)
    }
}
