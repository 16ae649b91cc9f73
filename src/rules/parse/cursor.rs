//! Reads the words and signs of one logical line, across comments and `\` continuations.

use crate::rules::syntax::RuleError;

/// A position in a file.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    offset: usize,
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '.'
}

/// The length of the line that `text` starts with, without its newline.
fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

/// Whether only spaces and a comment are left on the line.
fn ends_line(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c != '\n' && c.is_whitespace());
    rest.is_empty() || rest.starts_with(['\n', ';'])
}

/// A cursor at the start of each line that holds something.
pub fn lines(text: &str) -> Vec<Cursor<'_>> {
    let (mut lines, mut offset, mut continued) = (Vec::new(), 0, false);
    for line in text.split_inclusive('\n') {
        let code = line.split(';').next().unwrap_or_default().trim();
        if !continued && !code.is_empty() {
            lines.push(Cursor { text, offset }.skipping_space());
        }
        continued = code.ends_with('\\') && !code.starts_with("Name");
        offset += line.len();
    }
    lines
}

impl<'a> Cursor<'a> {
    /// The byte offset of the next word or sign.
    pub fn place(&self) -> usize {
        self.offset
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn skipping_space(mut self) -> Self {
        loop {
            let rest = self.rest().trim_start_matches(|c: char| c != '\n' && c.is_whitespace());
            self.offset = self.text.len() - rest.len();
            match rest.strip_prefix('\\') {
                Some(after) if ends_line(after) => {
                    self.offset = self.text.len().min(self.offset + line_length(rest) + 1);
                }
                _ => return self,
            }
        }
    }

    /// Consumes `length` bytes and the space after them.
    pub fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.offset += length;
        *self = self.skipping_space();
        taken
    }

    pub fn at_end(&self) -> bool {
        ends_line(self.rest())
    }

    /// What is left of the physical line, without its comment.
    pub fn remainder(&self) -> &'a str {
        self.rest().split(['\n', ';']).next().unwrap_or_default().trim()
    }

    /// Whether `sign` comes next. One that ends in a letter must not run on into a word.
    pub fn sees(&self, sign: &str) -> bool {
        self.rest().strip_prefix(sign).is_some_and(|after| {
            !(sign.ends_with(is_word_character) && after.starts_with(is_word_character))
        })
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let seen = self.sees(sign);
        if seen {
            self.take(sign.len());
        }
        seen
    }

    /// Consumes a label such as `Pre:`.
    pub fn eat_label(&mut self, label: &str) -> bool {
        let mut ahead = *self;
        let seen = ahead.eat(label) && ahead.eat(":");
        if seen {
            *self = ahead;
        }
        seen
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), RuleError> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn expect_end(&self) -> Result<(), RuleError> {
        if self.at_end() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    /// The next word or number, with its `%`, `$` or `@` if it has one; empty before a sign.
    pub fn peek_word(&self) -> &'a str {
        let rest = self.rest();
        let body = rest.strip_prefix(['%', '$', '@']).unwrap_or(rest);
        match body.len() - body.trim_start_matches(is_word_character).len() {
            0 => "",
            length => &rest[..rest.len() - body.len() + length],
        }
    }

    pub fn word(&mut self) -> &'a str {
        self.take(self.peek_word().len())
    }

    /// Whether the next word is followed by `sign`.
    pub fn word_precedes(&self, sign: &str) -> bool {
        let mut ahead = *self;
        ahead.word();
        ahead.sees(sign)
    }

    pub fn error(&self, message: impl Into<String>) -> RuleError {
        RuleError::new(self.offset, message)
    }

    pub fn expected(&self, what: &str) -> RuleError {
        let found = match (self.peek_word(), self.rest().chars().next()) {
            _ if self.at_end() => "the end of the line".to_owned(),
            ("", Some(sign)) => format!("`{}`", sign.escape_debug()),
            (word, _) => format!("`{word:.40}`"),
        };
        self.error(format!("expected {what}, but found {found}"))
    }
}
