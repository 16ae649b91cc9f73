//! Assembly text with places for operands: `shll {y:8}, {x}`.

use std::fmt::Write;

use super::interface::{Operand, register_width};
use super::syntax::{Parsed, Word, fault};

/// The name of the place for a jump's target.
const LABEL: &str = "label";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Template(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Text(String),
    Operand(usize, Style),
    Label,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    Plain,
    /// The part of a register that has this many bits.
    View(u32),
    /// An immediate without its `$`, as in an address.
    Bare,
}

/// A stretch of a template's text: literal, or `{name}` or `{name:style}`.
pub enum Stretch<'a> {
    Literal(&'a str),
    Place(Word<'a>, Option<&'a str>),
}

/// Cuts a text at its braces.
pub fn stretches(whole: Word<'_>) -> Parsed<Vec<Stretch<'_>>> {
    let (mut rest, mut all) = (whole.text, Vec::new());
    while let Some(open) = rest.find(['{', '}']) {
        let at = whole.at + whole.text.len() - rest.len() + open;
        let Some((inside, after)) = rest[open..].strip_prefix('{').and_then(|r| r.split_once('}'))
        else {
            return fault(at, "this brace has no partner");
        };
        let (text, style) = inside.split_once(':').map_or((inside, None), |(n, s)| (n, Some(s)));
        all.push(Stretch::Literal(&rest[..open]));
        all.push(Stretch::Place(Word { text, at }, style));
        rest = after;
    }
    all.push(Stretch::Literal(rest));
    Ok(all)
}

/// How to spell a template's parts for one assembler.
pub trait Spelling {
    /// The low `width` bits of the register that holds an operand.
    fn register(&self, operand: usize, width: u32) -> String;
    fn immediate(&self, operand: usize) -> i64;
    fn label(&self) -> String;
    /// What stands for a `$`.
    const DOLLAR: &'static str;
}

impl Template {
    pub fn parse(text: Word, operands: &[Operand]) -> Parsed<Template> {
        let mut template = Template::default();
        for stretch in stretches(text)? {
            match stretch {
                Stretch::Literal(text) => template.push_text(text),
                Stretch::Place(name, style) => template.push_place(name, style, operands)?,
            }
        }
        Ok(template)
    }

    pub fn push_text(&mut self, text: &str) {
        match self.0.last_mut() {
            Some(Piece::Text(last)) => last.push_str(text),
            _ if text.is_empty() => {}
            _ => self.0.push(Piece::Text(text.to_owned())),
        }
    }

    /// Adds the place for an operand, or for the label.
    pub fn push_place(
        &mut self,
        name: Word,
        style: Option<&str>,
        operands: &[Operand],
    ) -> Parsed<()> {
        let Some(index) = operands.iter().position(|operand| operand.name == name.text) else {
            if name.text == LABEL && style.is_none() {
                self.0.push(Piece::Label);
                return Ok(());
            }
            return fault(name.at, format!("`{}` is not an operand", name.text));
        };
        let style = match style.map(|text| (text, text.parse())) {
            None => Style::Plain,
            Some(("bare", _)) => Style::Bare,
            Some((_, Ok(number))) => Style::View(register_width(number, name.at)?),
            Some((text, _)) => {
                return fault(name.at, format!("expected a width or `bare`, found `{text}`"));
            }
        };
        self.0.push(Piece::Operand(index, style));
        Ok(())
    }

    pub fn has_label(&self) -> bool {
        self.0.contains(&Piece::Label)
    }

    /// The text for an assembler.
    pub fn spell<S: Spelling>(&self, operands: &[Operand], spelling: &S) -> String {
        let spell_piece = |piece: &Piece| match *piece {
            Piece::Text(ref text) => text.replace('$', S::DOLLAR),
            Piece::Label => spelling.label(),
            Piece::Operand(index, style) => match (operands[index].encoding(), style) {
                (Some(_), Style::Bare) => spelling.immediate(index).to_string(),
                (Some(_), _) => format!("{}{}", S::DOLLAR, spelling.immediate(index)),
                (None, Style::View(width)) => spelling.register(index, width),
                (None, _) => spelling.register(index, operands[index].width),
            },
        };
        self.0.iter().map(spell_piece).collect()
    }

    /// The text that `parse` reads.
    pub fn text(&self, operands: &[Operand]) -> String {
        let mut text = String::new();
        for piece in &self.0 {
            let name = |index: &usize| &operands[*index].name;
            let _ = match piece {
                Piece::Text(literal) => write!(text, "{literal}"),
                Piece::Label => write!(text, "{{{LABEL}}}"),
                Piece::Operand(index, Style::Plain) => write!(text, "{{{}}}", name(index)),
                Piece::Operand(index, Style::Bare) => write!(text, "{{{}:bare}}", name(index)),
                Piece::Operand(index, Style::View(w)) => write!(text, "{{{}:{w}}}", name(index)),
            };
        }
        text
    }
}
