//! Finds the statements in a stream of lines. As in Souper, a line break is only white space.
//!
//! A statement goes on into the next line if it lacks a part, or if that line starts with a sign. So
//! a line that is simply wrong is still reported as a statement of its own.

use std::collections::VecDeque;
use std::io;
use std::iter::Fuse;

use super::loops::LoopReader;
use super::read::Statement;
use super::words::lexer;
use crate::source::Lexer;

/// Operations that take no operand.
const LEAVES: [&str; 4] = ["var", "reservedconst", "reservedinst", "hole"];

/// No statement is joined beyond this length, which the most operands do not reach.
const MAX_JOINED_BYTES: usize = 4 << 20;

/// A statement that follows another on its line keeps its column up to here.
const MAX_INDENT: usize = 1024;

pub struct Statements<L> {
    lines: Fuse<L>,
    line_count: usize,
    open: Option<Open>,
    ready: VecDeque<Statement>,
}

/// A statement that may go on.
struct Open {
    statement: Statement,
    last_line: usize,
    /// The words that it lacks at least.
    lacks: usize,
    /// A `result` has no optional part, so it need not wait for the next line.
    is_result: bool,
    brackets: usize,
    last: Last,
}

/// What came last in a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Name,
    /// The `=` of a definition.
    Equals,
    Colon {
        of_name: bool,
    },
    Other,
}

impl<L: Iterator<Item = io::Result<String>>> Statements<L> {
    pub fn new(lines: L) -> Self {
        Statements { lines: lines.fuse(), line_count: 0, open: None, ready: VecDeque::new() }
    }

    fn add(&mut self, line: &str) {
        self.line_count += 1;
        let (mut cursor, mut start) = (lexer(line), 0);
        if cursor.at_end() {
            return;
        }
        let mut open = match self.open.take() {
            Some(open) if open.goes_on_at(cursor) => open.into_next_line(self.line_count),
            ended => {
                self.ready.extend(ended.map(|open| open.statement));
                Open::start(self.line_count, 0, &mut cursor)
            }
        };
        while !cursor.at_end() {
            if open.is_whole() && starts_statement(cursor) {
                open.statement.1.push_str(&line[start..cursor.place()]);
                self.ready.push_back(open.statement);
                start = cursor.place();
                open = Open::start(self.line_count, start, &mut cursor);
            } else {
                open.take(&mut cursor);
            }
        }
        open.statement.1.push_str(&line[start..]);
        match open.is_result && open.is_whole() {
            true => self.ready.push_back(open.statement),
            false => self.open = Some(open),
        }
    }
}

impl<L: Iterator<Item = io::Result<String>>> Iterator for Statements<L> {
    type Item = io::Result<Statement>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.lines.next() {
                Some(Ok(line)) => self.add(&line),
                Some(Err(error)) => return Some(Err(error)),
                None => return self.open.take().map(|open| Ok(open.statement)),
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

impl Open {
    /// Consumes the first word.
    fn start(line: usize, column: usize, cursor: &mut Lexer) -> Open {
        let first = cursor.word();
        let lacks = match first {
            "infer" | "result" | "invariant" | "holds" => 1,
            "pc" | "cand" | "start" | "step" => 2,
            "blockpc" => 4,
            name => usize::from(name.starts_with('%')),
        };
        Open {
            statement: (line, " ".repeat(column.min(MAX_INDENT))),
            last_line: line,
            lacks,
            is_result: first == "result",
            brackets: 0,
            last: if first.starts_with('%') { Last::Name } else { Last::Other },
        }
    }

    /// Consumes a word or a sign.
    fn take(&mut self, cursor: &mut Lexer) {
        let token = match cursor.word() {
            "" => cursor.take(cursor.rest().chars().next().map_or(0, char::len_utf8)),
            word => word,
        };
        let last = std::mem::replace(&mut self.last, Last::Other);
        match (token, last) {
            (":", _) => self.last = Last::Colon { of_name: last == Last::Name },
            (_, Last::Colon { of_name: true }) => self.last = Last::Name,
            (_, Last::Colon { .. }) => {}
            ("=", Last::Name) => self.last = Last::Equals,
            (operation, Last::Equals) => self.lacks = usize::from(!LEAVES.contains(&operation)),
            ("(" | "[", _) => (self.brackets, self.lacks) = (self.brackets + 1, 0),
            (")", _) => self.brackets = self.brackets.saturating_sub(1),
            (",", _) => self.lacks = self.lacks.max(1),
            _ => self.lacks = self.lacks.saturating_sub(1),
        }
    }

    fn is_whole(&self) -> bool {
        self.lacks == 0 && self.brackets == 0 && !matches!(self.last, Last::Colon { .. })
    }

    fn goes_on_at(&self, line: Lexer) -> bool {
        self.statement.1.len() < MAX_JOINED_BYTES
            && (line.rest().starts_with(['(', ',', ':', '='])
                || !self.is_whole() && !starts_statement(line))
    }

    /// Ends the text so far with the lexer's `\`, once for each line, so that places stay right.
    fn into_next_line(mut self, line: usize) -> Open {
        let text = &mut self.statement.1;
        let last_line = text.rfind('\n').map_or(0, |newline| newline + 1);
        let code = text[last_line..].split(';').next().unwrap_or_default();
        text.truncate(last_line + code.trim_end().trim_end_matches('\\').len());
        text.push_str(&" \\\n".repeat(line - self.last_line));
        Open { last_line: line, ..self }
    }
}

/// Whether a keyword or `%name =` comes next.
fn starts_statement(mut cursor: Lexer) -> bool {
    match cursor.word() {
        "pc" | "blockpc" | "infer" | "result" | "cand" => true,
        name if name.starts_with('%') => {
            if cursor.eat(":") {
                cursor.word();
            }
            cursor.sees("=")
        }
        word => LoopReader::KEYWORDS.contains(&word),
    }
}
