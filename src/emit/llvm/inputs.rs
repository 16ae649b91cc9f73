//! Inputs as parameters that can have just the values that their facts and marks allow.

use super::body::Body;
use super::syntax::{Operand, range_attribute};
use crate::ir::{Bits, Facts, Opcode, Width};

/// Whether some of the facts are beyond a `range` attribute.
pub fn needs_instructions(facts: &Facts, width: Width) -> bool {
    split_off_range(facts, width).1.constrains_bits()
}

/// A range that says one of the facts, and the facts that are left.
fn split_off_range(facts: &Facts, width: Width) -> (Option<(Bits, Bits)>, Facts) {
    let mut rest = facts.clone();
    let open = !(facts.known_zero | facts.known_one) & width.mask();
    let only_top_is_known = open != width.mask() && (open + Bits::ONE).is_power_of_two();
    let range = if facts.range.is_some() {
        rest.range.take()
    } else if only_top_is_known {
        (rest.known_zero, rest.known_one) = (Bits::ZERO, Bits::ZERO);
        Some((facts.known_one, (facts.known_one | open).wrapping_add(Bits::ONE)))
    } else if facts.sign_bits > 1 {
        rest.sign_bits = 0;
        let half = Bits::ONE << (width.bits() - facts.sign_bits);
        Some((half.wrapping_neg(), half))
    } else {
        std::mem::take(&mut rest.non_zero).then_some((Bits::ONE, Bits::ZERO))
    };
    (range, rest)
}

fn parameter(value: &Operand, is_defined: bool, range: Option<(Bits, Bits)>) -> String {
    let Operand { ty: width, text } = value;
    let range = range.map(|range| range_attribute(*width, range));
    let noundef = if is_defined { " noundef" } else { "" };
    format!("{width}{noundef}{} {text}", range.unwrap_or_default())
}

/// The parameter that says which of `edges` edges leads into a block.
pub fn block_parameter(value: &Operand, edges: u32) -> String {
    let count = Bits::from(edges);
    parameter(value, true, (count <= value.ty.mask()).then_some((Bits::ZERO, count)))
}

/// An input, and how the two functions use it.
pub struct Input<'a> {
    pub value: Operand,
    pub facts: &'a Facts,
    /// `@tgt` reads it more than once, so it matters that it is not undef.
    pub is_reread: bool,
}

impl Input<'_> {
    /// Gives its parameters, and writes what makes the input of them. `@tgt` need not `assume`.
    pub fn write(&self, body: &mut Body, assumes: bool) -> Vec<String> {
        let Input { value, facts, .. } = self;
        let (range, rest) = split_off_range(facts, value.ty);
        if !facts.maybe_poison {
            if assumes && facts.maybe_undef {
                // Of all values, only poison makes this comparison anything but true.
                let zero = Operand::number(value.ty, 0);
                let is_not_poison = body.temporary("not.poison", Opcode::Ule, &[&zero, value]);
                body.assume(&is_not_poison);
            }
            if assumes {
                tests(body, value, &rest).iter().for_each(|test| body.assume(test));
            }
            return vec![parameter(value, !facts.maybe_undef, range)];
        }
        // An `assume` would rule poison out, so the input is poison where a test fails. LLVM has
        // no attribute for "poison, but not undef", so that takes a parameter of its own.
        let is_split = self.is_reread && !facts.maybe_undef;
        if !is_split && !rest.constrains_bits() {
            return vec![parameter(value, false, range)];
        }
        let mut sibling = |width, suffix: &str| {
            Operand::named(width, &body.namer.fresh(&format!("{}.{suffix}", &value.text[1..])))
        };
        let (bits, has_value) = (sibling(value.ty, "bits"), sibling(Width::BOOL, "has.value"));
        let mut parameters = vec![parameter(&bits, is_split, range)];
        let mut tests = tests(body, &bits, &rest);
        if is_split {
            parameters.push(parameter(&has_value, true, None));
            tests.push(has_value);
        }
        let all = tests.into_iter().reduce(|a, b| body.temporary("facts", Opcode::And, &[&a, &b]));
        let all = all.expect("there is a fact or a flag to test");
        body.define(value, Opcode::Select.into(), &[&all, &bits, &Operand::poison(value.ty)]);
        parameters
    }
}

/// Writes one test for each fact but the range.
fn tests(body: &mut Body, value: &Operand, facts: &Facts) -> Vec<Operand> {
    let constant = |bits: Bits| Operand::constant(value.ty, bits);
    let (known, mut tests) = (facts.known_zero | facts.known_one, Vec::new());
    if !known.is_zero() {
        let bits = body.temporary("known", Opcode::And, &[value, &constant(known)]);
        tests.push(body.temporary("known.bits", Opcode::Eq, &[&bits, &constant(facts.known_one)]));
    }
    if facts.sign_bits > 1 {
        let half = Bits::ONE << (value.ty.bits() - facts.sign_bits);
        let biased = body.temporary("biased", Opcode::Add, &[value, &constant(half)]);
        tests.push(body.temporary("sign.bits", Opcode::Ult, &[&biased, &constant(half + half)]));
    }
    if facts.non_zero {
        tests.push(body.temporary("non.zero", Opcode::Ne, &[value, &constant(Bits::ZERO)]));
    }
    if facts.power_of_two {
        let ones = body.temporary("ones", Opcode::CtPop, &[value]);
        tests.push(body.temporary("power.of.two", Opcode::Eq, &[&ones, &constant(Bits::ONE)]));
    }
    tests
}
