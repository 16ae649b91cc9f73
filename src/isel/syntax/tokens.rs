//! Cuts a text into names, numbers, strings and signs. Line breaks mean nothing.

use super::{Parsed, Word, fault};

/// Longer signs come first, so that the first match is the longest.
const SIGNS: &[&str] = &[
    ">>u", ">>s", "<=u", "<=s", ">=u", ">=s", "<<", ">>", "<=", ">=", "==", "!=", "<u", "<s", ">u",
    ">s", "/u", "/s", "%u", "%s", "..", "<", ">", "+", "-", "*", "/", "%", "&", "|", "^", "~", "=",
    "(", ")", "[", "]", "{", "}", ",", ":",
];

/// The deepest nesting of expressions and blocks; all that walks them is recursive.
const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Name,
    Number,
    String,
    Sign,
    End,
}

/// A cursor over the tokens of a text.
pub struct Tokens<'a> {
    text: &'a str,
    class: Class,
    next: Word<'a>,
    depth: usize,
}

fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> Tokens<'a> {
    /// Opens a text that starts with `simmer-KIND VERSION`, for a version up to `newest`.
    pub fn open(text: &'a str, kind: &str, newest: i128) -> Parsed<Self> {
        let mut tokens = Self::new(text)?;
        let at = tokens.at();
        if !(tokens.eat("simmer")? && tokens.eat("-")? && tokens.eat(kind)?) {
            return fault(at, format!("expected the header `simmer-{kind} {newest}`"));
        }
        let version = tokens.number()?;
        if !(1..=newest).contains(&version) {
            let message = format!("this file has version {version}; Simmer reads up to {newest}");
            return fault(at, message);
        }
        Ok(tokens)
    }

    pub fn new(text: &'a str) -> Parsed<Self> {
        let mut tokens =
            Tokens { text, class: Class::End, next: Word { text: "", at: 0 }, depth: 0 };
        tokens.advance()?;
        Ok(tokens)
    }

    /// Where the next token starts.
    pub fn at(&self) -> usize {
        self.next.at
    }

    pub fn is_done(&self) -> bool {
        self.class == Class::End
    }

    /// The next token's text; a string has its quotes.
    pub fn peek(&self) -> &'a str {
        self.next.text
    }

    pub fn sees_number(&self) -> bool {
        self.class == Class::Number
    }

    pub fn sees_name(&self) -> bool {
        self.class == Class::Name
    }

    /// Takes the next token, whatever it is.
    pub fn advance(&mut self) -> Parsed<Word<'a>> {
        let taken = self.next;
        let mut rest = self.text[taken.at + taken.text.len()..].trim_start();
        while rest.starts_with('#') {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
        }
        let at = self.text.len() - rest.len();
        let (class, length) = classify(rest, at)?;
        let text = &rest[..length];
        (self.class, self.next) = (class, Word { text, at });
        Ok(taken)
    }

    /// Takes the keyword or sign if it is next.
    pub fn eat(&mut self, text: &str) -> Parsed<bool> {
        let found = self.peek() == text;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text)? {
            return Ok(());
        }
        self.expected(&format!("`{text}`"))
    }

    /// Fails at the next token, which is not `what`.
    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match self.class {
            Class::End => "the end of the file".to_owned(),
            _ => format!("`{}`", self.peek()),
        };
        fault(self.at(), format!("expected {what}, found {found}"))
    }

    fn take(&mut self, class: Class, what: &str) -> Parsed<Word<'a>> {
        if self.class != class {
            return self.expected(what);
        }
        self.advance()
    }

    pub fn name(&mut self) -> Parsed<Word<'a>> {
        self.take(Class::Name, "a name")
    }

    /// A string, without its quotes.
    pub fn string(&mut self) -> Parsed<Word<'a>> {
        let Word { text, at } = self.take(Class::String, "a string in double quotes")?;
        let text = &text[1..text.len() - 1];
        Ok(Word { text, at: at + 1 })
    }

    pub fn name_or_string(&mut self) -> Parsed<Word<'a>> {
        match self.class {
            Class::String => self.string(),
            _ => self.name(),
        }
    }

    /// A decimal, `0x` or `0b` number, in which `_` may group the digits.
    pub fn number(&mut self) -> Parsed<i128> {
        let word = self.take(Class::Number, "a number")?;
        let digits = word.text.replace('_', "").to_ascii_lowercase();
        let value = match digits.split_at_checked(2) {
            Some(("0x", digits)) => u64::from_str_radix(digits, 16),
            Some(("0b", digits)) => u64::from_str_radix(digits, 2),
            _ => digits.parse(),
        };
        let complaint = || format!("`{}` is not a number of at most 64 bits", word.text);
        (value.map(i128::from)).or_else(|_| fault(word.at, complaint()))
    }

    /// One or more items with `separator` between them.
    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items in parentheses.
    pub fn parenthesized<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        if self.eat(")")? {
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
            return fault(self.at(), message);
        }
        Ok(())
    }
}

/// The class and length of the token with which `rest` starts.
fn classify(rest: &str, at: usize) -> Parsed<(Class, usize)> {
    let Some(first) = rest.chars().next() else {
        return Ok((Class::End, 0));
    };
    if continues_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        let is_number = first.is_ascii_digit();
        return Ok((if is_number { Class::Number } else { Class::Name }, length));
    }
    if first == '"' {
        return match rest[1..].find(|c: char| c == '"' || c.is_control() && c != '\t') {
            Some(end) if rest[1 + end..].starts_with('"') => Ok((Class::String, end + 2)),
            _ => fault(at, "this string does not end on its line"),
        };
    }
    // In `a <sum`, the `s` belongs to the name.
    let splits_name = |sign: &str| {
        sign.ends_with(continues_name) && rest[sign.len()..].starts_with(continues_name)
    };
    let mut likely = SIGNS.iter().filter(|sign| sign.as_bytes()[0] == rest.as_bytes()[0]);
    match likely.find(|s| rest.starts_with(**s) && !splits_name(s)) {
        Some(sign) => Ok((Class::Sign, sign.len())),
        None => fault(at, format!("unexpected character {first:?}")),
    }
}
