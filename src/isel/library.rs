//! The pattern library and its file: all that a selector needs to know of each instruction.

use std::fmt;

use super::interface::{self, Access, Interface, Operand};
use super::pattern::{Head, Pattern};
use super::syntax::{Parsed, Tokens, fault};
use super::template::Template;
use crate::source::{Diagnostic, Source};

/// The newest version of the file format.
const VERSION: i128 = 1;

/// The most operations in a pattern that is read. The selector expands every commuted form.
const MAX_TREE_SIZE: usize = 64;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Library {
    pub entries: Vec<Entry>,
}

/// An instruction with the patterns that it is proved to refine, smallest first.
#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    pub interface: Interface,
    pub patterns: Vec<Pattern>,
}

/// What `simmer isel synth` makes of the bundled description.
pub fn bundled() -> Source {
    Source::new("x86-64.patterns", include_str!("../../machines/x86-64.patterns"))
}

impl Library {
    pub fn read(source: &Source) -> Result<Library, Diagnostic> {
        read_entries(&source.text).map_err(|fault| source.locate(fault))
    }
}

fn read_entries(text: &str) -> Parsed<Library> {
    let tokens = &mut Tokens::open(text, "patterns", VERSION)?;
    let mut entries = Vec::new();
    while !tokens.at_end() {
        entries.push(read_entry(tokens)?);
    }
    Ok(Library { entries })
}

fn read_entry(tokens: &mut Tokens) -> Parsed<Entry> {
    tokens.expect("instruction")?;
    let mut interface =
        Interface { name: tokens.string()?.text.to_owned(), ..Interface::default() };
    tokens.expect("{")?;
    if tokens.eat("form") {
        tokens.list(",", |tokens| read_operand(tokens, &mut interface))?;
    }
    tokens.expect("asm")?;
    interface.asm = Template::parse(tokens.string()?, &interface.operands)?;
    if tokens.eat("feature") {
        interface.features = tokens.list(",", |tokens| interface::feature(tokens.string()?))?;
    }
    if tokens.eat("clobbers") {
        interface.clobbers = tokens.list(",", |tokens| interface::clobber(tokens.name()?))?;
    }
    let mut patterns = Vec::new();
    while tokens.eat("pattern") {
        let at = tokens.place();
        let pattern = Pattern::read(&tokens.expression()?, &interface.operands)?;
        misfit(&pattern, &interface).map_or(Ok(()), |why| fault(at, why))?;
        patterns.push(pattern);
    }
    tokens.expect("}")?;
    Ok(Entry { interface, patterns })
}

fn read_operand(tokens: &mut Tokens, interface: &mut Interface) -> Parsed<()> {
    let (access, name) = (Access::read(tokens), tokens.name()?);
    tokens.expect(":")?;
    let kind = tokens.term()?;
    let operand = Operand::declare(access, name.text, &kind, |number| {
        number.literal().map_or_else(|| fault(number.at, "expected a number"), Ok)
    })?;
    interface.add_operand(operand, name.at)
}

/// Why a selector could not put this instruction in the place of this pattern.
pub fn misfit(pattern: &Pattern, interface: &Interface) -> Option<String> {
    fn tree_size(pattern: &Pattern) -> usize {
        1 + pattern.operands.iter().map(tree_size).sum::<usize>()
    }
    let operands = &interface.operands;
    let results = operands.iter().filter(|operand| operand.access.writes()).map(|o| o.width);
    let unused = (0..operands.len()).find(|&i| operands[i].access.reads() && !pattern.uses(i));
    if let Some(index) = unused {
        Some(format!("this pattern gives no value to `{}`", operands[index].name))
    } else if !results.eq(Some(pattern.width).filter(|&width| width > 0))
        || (pattern.head == Head::Branch) != interface.asm.has_label()
    {
        Some("this pattern does not have the instruction's result".to_owned())
    } else if tree_size(pattern) > MAX_TREE_SIZE {
        Some(format!("a pattern may have {MAX_TREE_SIZE} parts"))
    } else {
        None
    }
}

impl fmt::Display for Library {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "simmer-patterns {VERSION}")?;
        writeln!(f, "# Written by `simmer isel synth`, which proved each pattern.")?;
        self.entries.iter().try_for_each(|entry| write!(f, "\n{entry}"))
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fn line(f: &mut fmt::Formatter, keyword: &str, items: Vec<String>) -> fmt::Result {
            if items.is_empty() {
                Ok(())
            } else {
                writeln!(f, "    {keyword} {}", items.join(", "))
            }
        }
        let Interface { name, operands, asm, features, clobbers } = &self.interface;
        writeln!(f, "instruction \"{name}\" {{")?;
        line(f, "form", operands.iter().map(Operand::to_string).collect())?;
        writeln!(f, "    asm \"{}\"", asm.text(operands))?;
        line(f, "feature", features.iter().map(|name| format!("\"{name}\"")).collect())?;
        line(f, "clobbers", clobbers.clone())?;
        for pattern in &self.patterns {
            writeln!(f, "    pattern {}", pattern.text(operands))?;
        }
        writeln!(f, "}}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pattern: &str) -> Result<Library, String> {
        let entry = "instruction \"i\" { form inout x: reg(8), y: reg(8) asm \"i\" pattern";
        let source = Source::new("f", &format!("simmer-patterns 1 {entry} {pattern} }}"));
        Library::read(&source).map_err(|error| error.message)
    }

    #[test]
    fn the_bundled_library_prints_as_it_is_written() {
        let source = bundled();
        assert!(Library::read(&source).unwrap().to_string() == source.text);
    }

    #[test]
    fn constants_without_neighbours_keep_their_width() {
        let library = read("select(x >u y, bits(8, -128), 1)").unwrap();
        let text = library.to_string();
        assert!(text.contains("select(y <u x, bits(8, -128), bits(8, 1))"), "{text}");
        assert_eq!(Library::read(&Source::new("f", &text)), Ok(library));
    }

    #[test]
    fn a_pattern_that_does_not_fit_its_instruction_is_refused() {
        assert_eq!(read("~x").unwrap_err(), "this pattern gives no value to `y`");
        assert_eq!(
            read("x == y").unwrap_err(),
            "this pattern does not have the instruction's result"
        );
        assert_eq!(read("x + zext16(y)").unwrap_err(), "expected 8 bits, found 16");
        assert!(read("x + bswap(y)").unwrap_err().contains("multiple of 16"));
    }
}
