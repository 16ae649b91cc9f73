//! Annotations in parentheses, on values and on roots.

use super::words::{Result, constant, count};
use crate::ir::{Bits, Facts, Kind, Node, Width};
use crate::source::{Lexer, Word};

/// Reads each `(name...)` that follows, and lets `apply` read what comes after the name.
fn each_annotation<'a>(
    cursor: &mut Lexer<'a>,
    mut apply: impl FnMut(Word<'a>, &mut Lexer<'a>) -> Result<()>,
) -> Result<()> {
    while cursor.eat("(") {
        apply(cursor.expect_word("an annotation")?, cursor)?;
        cursor.expect(")")?;
    }
    cursor.expect_end()
}

/// Reads the annotations of a definition into its node.
pub fn annotate_node(cursor: &mut Lexer, node: &mut Node) -> Result<()> {
    each_annotation(cursor, |name, cursor| {
        match (name.text, &mut node.kind) {
            ("hasExternalUses", _) => node.external = true,
            ("unavailable", _) => node.unavailable = true,
            (_, Kind::Var(facts)) => read_fact(name, cursor, node.width, facts)?,
            _ => {
                return Err(
                    name.error(format!("{} is not an annotation of an instruction", name.quoted()))
                );
            }
        }
        Ok(())
    })
}

fn read_fact(name: Word, cursor: &mut Lexer, width: Width, facts: &mut Facts) -> Result<()> {
    match name.text {
        "nonZero" => facts.non_zero = true,
        "powerOfTwo" => facts.power_of_two = true,
        "nonNegative" => facts.known_zero |= width.sign_bit(),
        "negative" => facts.known_one |= width.sign_bit(),
        "maybePoison" => facts.maybe_poison = true,
        "maybeUndef" => facts.maybe_undef = true,
        "knownBits" => {
            let (zeros, ones) = read_pattern(cursor, width, "01x")?;
            facts.known_zero |= zeros;
            facts.known_one |= ones;
        }
        "signBits" => {
            cursor.expect("=")?;
            let token = cursor.expect_word("a count")?;
            let count = count(token)?;
            if !(1..=width.bits()).contains(&count) {
                return Err(
                    token.error(format!("an {width} has from 1 to {} sign bits", width.bits()))
                );
            }
            facts.sign_bits = facts.sign_bits.max(count);
        }
        "range" if facts.range.is_some() => {
            return Err(name.error("an input has one range at most"));
        }
        "range" => facts.range = read_range(cursor, width)?,
        _ => return Err(name.error(format!("unknown annotation {}", name.quoted()))),
    }
    if (facts.known_zero & facts.known_one).is_zero() {
        Ok(())
    } else {
        Err(name.error("these facts make a bit both 0 and 1"))
    }
}

fn read_range(cursor: &mut Lexer, width: Width) -> Result<Option<(Bits, Bits)>> {
    cursor.expect("=")?;
    cursor.expect("[")?;
    let start = cursor.expect_word("a lower bound")?;
    cursor.expect(",")?;
    let (low, high) =
        (constant(start, width)?, constant(cursor.expect_word("an upper bound")?, width)?);
    cursor.expect(")")?;
    // As in LLVM, equal bounds mean everything at the maximum and nothing at 0, which Souper
    // writes where it knows no range.
    match low == high {
        false => Ok(Some((low, high))),
        true if low == width.mask() || low.is_zero() => Ok(None),
        true => Err(start.error("this range is empty")),
    }
}

/// Reads `=` and one character for each bit; returns the masks of the zeros and of the ones.
fn read_pattern(cursor: &mut Lexer, width: Width, alphabet: &str) -> Result<(Bits, Bits)> {
    cursor.expect("=")?;
    let pattern = cursor.expect_word("a bit pattern")?;
    if pattern.text.len() != width.bits() as usize
        || !pattern.text.chars().all(|c| alphabet.contains(c))
    {
        return Err(
            pattern.error(format!("expected {} characters out of `{alphabet}`", width.bits()))
        );
    }
    let mask = |wanted| {
        pattern
            .text
            .bytes()
            .fold(Bits::ZERO, |mask, bit| mask << 1_usize | Bits::from(bit == wanted))
    };
    Ok((mask(b'0'), mask(b'1')))
}

/// Reads the annotations of an `infer` or a `cand`: its demanded bits, and whether it is a use.
pub fn read_root_annotations(cursor: &mut Lexer, width: Width) -> Result<(Bits, bool)> {
    let (mut demanded, mut from_use) = (width.mask(), false);
    each_annotation(cursor, |name, cursor| {
        match name.text {
            "demandedBits" => demanded = read_pattern(cursor, width, "01")?.1,
            "harvestedFromUse" => from_use = true,
            _ => {
                return Err(name.error(format!("{} is not an annotation of a root", name.quoted())));
            }
        }
        Ok(())
    })?;
    Ok((demanded, from_use))
}
