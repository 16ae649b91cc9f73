//! The words of the spec language: counts, constants, and names with their widths.

use crate::ir::{Bits, Width};
use crate::source::{Dialect, Fault, Lexer, LineBreaks, Word};

pub type Result<T> = std::result::Result<T, Fault>;

const SPECS: Dialect = Dialect {
    comment: ';',
    line_breaks: LineBreaks::EndStatements,
    sigils: &['%', '-'],
    is_in_word: |c| c.is_alphanumeric() || matches!(c, '_' | '.' | '$'),
};

pub fn lexer(line: &str) -> Lexer<'_> {
    Lexer::new(&SPECS, line, 0)
}

pub fn count(word: Word) -> Result<u32> {
    word.text.parse().map_err(|_| word.error(format!("expected a count, found {}", word.quoted())))
}

pub fn constant(word: Word, width: Width) -> Result<Bits> {
    parse_constant(word.text, width).map_err(|why| word.error(format!("{} {why}", word.quoted())))
}

/// The width of `bits` bits, which `word` is to have.
pub fn checked_width(word: Word, bits: u32) -> Result<Width> {
    let limit = || format!("a width is from 1 to {} bits", Width::MAX.bits());
    Width::new(bits).ok_or_else(|| word.error(limit()))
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

/// A name or a constant, with the width written after it.
#[derive(Clone, Copy)]
pub struct Typed<'a> {
    pub token: Word<'a>,
    pub bits: Option<u32>,
}

impl<'a> Typed<'a> {
    /// Reads a word with its optional `:iN`.
    pub fn read(cursor: &mut Lexer<'a>, wanted: &str) -> Result<Self> {
        let token = cursor.expect_word(wanted)?;
        if !cursor.eat(":") {
            return Ok(Typed { token, bits: None });
        }
        let digits = cursor.peek_word().strip_prefix('i').unwrap_or_default();
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(cursor.expected("a type such as `i32`"));
        }
        cursor.word();
        Ok(Typed { token, bits: Some(digits.parse().unwrap_or(u32::MAX)) })
    }

    pub fn is_name(self) -> bool {
        self.token.text.starts_with('%')
    }

    pub fn written_width(self) -> Result<Option<Width>> {
        self.bits.map(|bits| checked_width(self.token, bits)).transpose()
    }
}
