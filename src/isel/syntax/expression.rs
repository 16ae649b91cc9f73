//! Expressions, with Rust's precedence. What they mean is up to their reader.

use super::{Parsed, Tokens, Word};

/// Infix signs, from the loosest binding to the tightest.
const LEVELS: &[&[&str]] = &[
    &["==", "!=", "<", "<=", ">", ">=", "<u", "<=u", ">u", ">=u", "<s", "<=s", ">s", ">=s"],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>", ">>u", ">>s"],
    &["+", "-"],
    &["*", "/", "%", "/u", "/s", "%u", "%s"],
];

#[derive(Debug)]
pub struct Expr<'a> {
    pub at: usize,
    pub shape: Shape<'a>,
}

#[derive(Debug)]
pub enum Shape<'a> {
    Number(i128),
    Name(&'a str),
    Prefix(&'a str, Box<Expr<'a>>),
    Infix(&'a str, Box<[Expr<'a>; 2]>),
    Call(&'a str, Vec<Expr<'a>>),
    /// `value[bit]`
    Bit(Box<[Expr<'a>; 2]>),
    /// `value[low..end]`
    Slice(Box<[Expr<'a>; 3]>),
}

impl<'a> Tokens<'a> {
    pub fn expression(&mut self) -> Parsed<Expr<'a>> {
        self.binding_from(0)
    }

    /// The longest infix sign that comes next, with its level.
    fn infix(&self) -> Option<(usize, &'static str)> {
        let all = (0..).zip(LEVELS).flat_map(|(own, signs)| signs.iter().map(move |&s| (own, s)));
        let first = self.rest().bytes().next().filter(u8::is_ascii_punctuation)?;
        let likely = all.filter(|(_, sign)| sign.as_bytes()[0] == first);
        likely.filter(|(_, sign)| self.sees(sign)).max_by_key(|(_, sign)| sign.len())
    }

    /// An expression whose infix signs are all at `level` or tighter.
    fn binding_from(&mut self, level: usize) -> Parsed<Expr<'a>> {
        self.nested(|tokens| {
            let mut left = tokens.term()?;
            loop {
                let Some((own, sign)) = tokens.infix().filter(|&(own, _)| own >= level) else {
                    return Ok(left);
                };
                tokens.deepen()?;
                let (at, sign) = (tokens.place(), tokens.take(sign.len()));
                let right = tokens.binding_from(own + 1)?;
                let shape = Shape::Infix(sign, Box::new([left, right]));
                left = Expr { at, shape };
            }
        })
    }

    /// An expression with no infix sign outside brackets.
    pub fn term(&mut self) -> Parsed<Expr<'a>> {
        self.nested(|tokens| {
            let at = tokens.place();
            if let Some(sign) = ["-", "~"].into_iter().find(|sign| tokens.eat(sign)) {
                let shape = Shape::Prefix(sign, Box::new(tokens.term()?));
                return Ok(Expr { at, shape });
            }
            let mut value = tokens.atom()?;
            while tokens.eat("[") {
                tokens.deepen()?;
                let low = tokens.expression()?;
                let shape = match tokens.eat("..") {
                    true => Shape::Slice(Box::new([value, low, tokens.expression()?])),
                    false => Shape::Bit(Box::new([value, low])),
                };
                tokens.expect("]")?;
                value = Expr { at, shape };
            }
            Ok(value)
        })
    }

    fn atom(&mut self) -> Parsed<Expr<'a>> {
        let at = self.place();
        let shape = if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(inner);
        } else if self.sees_number() {
            Shape::Number(self.number()?)
        } else if self.sees_name() {
            let name = self.name()?.text;
            match self.sees("(") {
                true => Shape::Call(name, self.parenthesized(Self::expression)?),
                false => Shape::Name(name),
            }
        } else {
            return Err(self.expected("an expression"));
        };
        Ok(Expr { at, shape })
    }
}

impl<'a> Expr<'a> {
    /// The value before `[]` and the positions inside, of which there are none without brackets.
    pub fn indexed(&self) -> (&Expr<'a>, &[Expr<'a>]) {
        match &self.shape {
            Shape::Bit(parts) => (&parts[0], &parts[1..]),
            Shape::Slice(parts) => (&parts[0], &parts[1..]),
            _ => (self, &[]),
        }
    }

    /// The value of a number, with or without a minus sign.
    pub fn literal(&self) -> Option<i128> {
        match &self.shape {
            Shape::Number(number) => Some(*number),
            Shape::Prefix("-", inner) if let Shape::Number(number) = inner.shape => Some(-number),
            _ => None,
        }
    }

    /// Reads `name` or `name(arguments)`.
    pub fn as_call(&self) -> Option<(Word<'a>, &[Expr<'a>])> {
        let at = self.at;
        match self.shape {
            Shape::Name(text) => Some((Word { text, at }, &[])),
            Shape::Call(text, ref arguments) => Some((Word { text, at }, arguments)),
            _ => None,
        }
    }
}
