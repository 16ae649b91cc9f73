//! The tokens of one line.

use crate::ir::{Bits, Width};

/// An error at a byte offset of the current line.
pub struct Error {
    pub offset: usize,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

/// A word of the line, with its place.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    offset: usize,
}

impl Token<'_> {
    pub fn error(self, message: impl Into<String>) -> Error {
        Error { offset: self.offset, message: message.into() }
    }

    /// The token in backquotes, shortened if it is long.
    pub fn quoted(self) -> String {
        const SHOWN: usize = 40;
        let more = if self.text.len() > SHOWN { "..." } else { "" };
        format!("`{:.SHOWN$}{more}`", self.text)
    }

    pub fn count(self) -> Result<u32> {
        self.text
            .parse()
            .map_err(|_| self.error(format!("expected a count, found {}", self.quoted())))
    }

    pub fn constant(self, width: Width) -> Result<Bits> {
        parse_constant(self.text, width)
            .map_err(|why| self.error(format!("{} {why}", self.quoted())))
    }

    pub fn width(self, bits: u32) -> Result<Width> {
        let limit = || format!("a width is from 1 to {} bits", Width::MAX.bits());
        Width::new(bits).ok_or_else(|| self.error(limit()))
    }
}

/// Reads a decimal, `0x` or `0b` constant, which must fit `width` as signed or as unsigned.
/// The error completes a sentence about the constant.
pub fn parse_constant(text: &str, width: Width) -> std::result::Result<Bits, String> {
    let (is_negative, unsigned) = match text {
        "true" => (false, "1"),
        "false" => (false, "0"),
        _ => text.strip_prefix('-').map_or((false, text), |rest| (true, rest)),
    };
    let (radix, digits) = match unsigned.get(..2) {
        Some("0x" | "0X") => (16, &unsigned[2..]),
        Some("0b" | "0B") => (2, &unsigned[2..]),
        _ => (10, unsigned),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err("is not a number".into());
    }
    match Bits::from_str_radix(digits, radix.into()) {
        Ok(value) if is_negative && value <= width.sign_bit() => {
            Ok(value.wrapping_neg() & width.mask())
        }
        Ok(value) if !is_negative && value <= width.mask() => Ok(value),
        _ => Err(format!("does not fit {width}")),
    }
}

pub struct Cursor<'a> {
    line: &'a str,
    offset: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(line: &'a str) -> Self {
        Cursor { line: line.split(';').next().unwrap_or_default(), offset: 0 }
    }

    pub fn peek(&mut self) -> Option<char> {
        let rest = self.line[self.offset..].trim_start();
        self.offset = self.line.len() - rest.len();
        rest.chars().next()
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.offset += usize::from(found);
        found
    }

    pub fn expect(&mut self, wanted: char) -> Result<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{wanted}`"))) }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        self.peek().map_or(Ok(()), |_| Err(self.unexpected("the end of the line")))
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        let found =
            self.peek().map_or("the end of the line".into(), |c| format!("`{}`", c.escape_debug()));
        Error { offset: self.offset, message: format!("expected {wanted}, found {found}") }
    }

    /// A keyword, a number or a `%name`.
    pub fn word(&mut self, wanted: &str) -> Result<Token<'a>> {
        let sigil = usize::from(matches!(self.peek(), Some('%' | '-')));
        let rest = &self.line[self.offset + sigil..];
        let is_inside = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '$');
        let length = rest.find(|c| !is_inside(c)).unwrap_or(rest.len());
        if length == 0 {
            return Err(self.unexpected(wanted));
        }
        let offset = self.offset;
        self.offset += sigil + length;
        Ok(Token { text: &self.line[offset..self.offset], offset })
    }

    /// A word with its optional `:iN`.
    pub fn typed_word(&mut self, wanted: &str) -> Result<Typed<'a>> {
        let token = self.word(wanted)?;
        if !self.eat(':') {
            return Ok(Typed { token, bits: None });
        }
        let kind = self.word("a type such as `i32`")?;
        let digits = kind
            .text
            .strip_prefix('i')
            .filter(|d| !d.is_empty() && d.bytes().all(|b| b.is_ascii_digit()));
        let message = || format!("expected a type such as `i32`, found {}", kind.quoted());
        let digits = digits.ok_or_else(|| kind.error(message()))?;
        Ok(Typed { token, bits: Some(digits.parse().unwrap_or(u32::MAX)) })
    }
}

/// A name or a constant, with the width written after it.
#[derive(Clone, Copy)]
pub struct Typed<'a> {
    pub token: Token<'a>,
    pub bits: Option<u32>,
}

impl Typed<'_> {
    pub fn is_name(self) -> bool {
        self.token.text.starts_with('%')
    }

    pub fn written_width(self) -> Result<Option<Width>> {
        self.bits.map(|bits| self.token.width(bits)).transpose()
    }
}
