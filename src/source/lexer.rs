//! The words and signs of the spec, rule and machine languages.
//!
//! A parser says which sign it looks for, so `u<` and `<u` need no table here.

use super::Fault;

/// The most characters of a word that a message quotes.
const MAX_QUOTED_CHARS: usize = 40;

/// What the languages differ in.
pub struct Dialect {
    /// Starts a comment, which runs to the end of the line.
    pub comment: char,
    pub line_breaks: LineBreaks,
    /// Each may stand before a word, as a part of it.
    pub sigils: &'static [char],
    pub is_in_word: fn(char) -> bool,
}

#[derive(PartialEq, Eq)]
pub enum LineBreaks {
    /// They end a statement, unless a `\` comes before them.
    EndStatements,
    AreSpace,
}

/// A word or a string, with its byte offset.
#[derive(Clone, Copy, Debug)]
pub struct Word<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl Word<'_> {
    pub fn error(self, message: impl Into<String>) -> Fault {
        Fault::new(self.at, message)
    }

    /// In backquotes, and shortened if it is long.
    pub fn quoted(self) -> String {
        let more = if self.text.chars().count() > MAX_QUOTED_CHARS { "..." } else { "" };
        format!("`{:.MAX_QUOTED_CHARS$}{more}`", self.text)
    }
}

/// A position in a text, never at a space. A copy of it looks ahead.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    dialect: &'static Dialect,
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(dialect: &'static Dialect, text: &'a str, offset: usize) -> Self {
        let mut lexer = Lexer { dialect, text, offset };
        lexer.take(0);
        lexer
    }

    /// The byte offset of the next word or sign.
    pub fn place(&self) -> usize {
        self.offset
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// `text` after the spaces and the comment with which it starts, up to the end of the line.
    fn after_blanks(&self, text: &'a str) -> &'a str {
        let rest = text.trim_start_matches(|c: char| c != '\n' && c.is_whitespace());
        let is_comment = rest.starts_with(self.dialect.comment);
        if is_comment { &rest[rest.find('\n').unwrap_or(rest.len())..] } else { rest }
    }

    /// What follows the line break with which `text` starts, if the statement goes on after it.
    fn after_break(&self, text: &'a str) -> Option<&'a str> {
        if self.dialect.line_breaks == LineBreaks::AreSpace {
            return text.strip_prefix('\n');
        }
        let rest = self.after_blanks(text.strip_prefix('\\')?);
        rest.strip_prefix('\n').or(rest.is_empty().then_some(rest))
    }

    /// Consumes `length` bytes and the space after them.
    pub fn take(&mut self, length: usize) -> &'a str {
        let (taken, after) = self.rest().split_at(length);
        let mut rest = self.after_blanks(after);
        while let Some(next_line) = self.after_break(rest) {
            rest = self.after_blanks(next_line);
        }
        self.offset = self.text.len() - rest.len();
        taken
    }

    /// Whether the statement is over; or the text, where line breaks are space.
    pub fn at_end(&self) -> bool {
        self.rest().bytes().next().is_none_or(|byte| byte == b'\n')
    }

    /// What is left of the physical line, without its comment.
    pub fn remainder(&self) -> &'a str {
        self.rest().split(['\n', self.dialect.comment]).next().unwrap_or_default().trim()
    }

    /// Whether `sign` comes next. One that ends in a letter must not run on into a word.
    pub fn sees(&self, sign: &str) -> bool {
        let is_in_word = self.dialect.is_in_word;
        let runs_on = |after: &str| sign.ends_with(is_in_word) && after.starts_with(is_in_word);
        self.rest().strip_prefix(sign).is_some_and(|after| !runs_on(after))
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let seen = self.sees(sign);
        if seen {
            self.take(sign.len());
        }
        seen
    }

    /// Consumes all of `signs`, or none.
    pub fn eat_all(&mut self, signs: &[&str]) -> bool {
        let mut ahead = *self;
        let seen = signs.iter().all(|sign| ahead.eat(sign));
        if seen {
            *self = ahead;
        }
        seen
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn expect_end(&self) -> Result<(), Fault> {
        if self.at_end() { Ok(()) } else { Err(self.expected(self.end())) }
    }

    /// The next word or number, with its sigil if it has one; empty before a sign.
    pub fn peek_word(&self) -> &'a str {
        let rest = self.rest();
        let body = rest.strip_prefix(self.dialect.sigils).unwrap_or(rest);
        let after = body.trim_start_matches(self.dialect.is_in_word);
        if after.len() == body.len() { "" } else { &rest[..rest.len() - after.len()] }
    }

    pub fn word(&mut self) -> &'a str {
        self.take(self.peek_word().len())
    }

    /// Consumes a word, which messages call `what`.
    pub fn expect_word(&mut self, what: &str) -> Result<Word<'a>, Fault> {
        match (self.offset, self.word()) {
            (_, "") => Err(self.expected(what)),
            (at, text) => Ok(Word { text, at }),
        }
    }

    /// Whether the next word is followed by `sign`.
    pub fn word_precedes(&self, sign: &str) -> bool {
        let mut ahead = *self;
        ahead.word();
        ahead.sees(sign)
    }

    pub fn error(&self, message: impl Into<String>) -> Fault {
        Fault::new(self.offset, message)
    }

    /// The error that what comes next is not `what`.
    pub fn expected(&self, what: &str) -> Fault {
        let found = match (self.peek_word(), self.rest().chars().next()) {
            _ if self.at_end() => self.end().to_owned(),
            ("", Some(sign @ ('"' | '\'' | '\\'))) => format!("`{sign}`"),
            ("", Some(sign)) => format!("`{}`", sign.escape_debug()),
            (text, _) => Word { text, at: self.offset }.quoted(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    fn end(&self) -> &'static str {
        match self.dialect.line_breaks {
            LineBreaks::EndStatements => "the end of the line",
            LineBreaks::AreSpace => "the end of the file",
        }
    }
}
