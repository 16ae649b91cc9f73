//! What follows for the parts of a condition whose outcome is known.

use super::{Code, MAX_CANDIDATES};
use crate::ir::{Bits, Opcode};

/// `conditions`, and then the operands of each `and` that is true, `or` that is false, and `not`.
pub fn with_parts<C: Code>(code: &C, mut known: Vec<(C::Value, bool)>) -> Vec<(C::Value, bool)> {
    for next in 0..MAX_CANDIDATES {
        let Some(&(value, outcome)) = known.get(next) else { break };
        known.extend(parts(code, value, outcome));
    }
    known.truncate(MAX_CANDIDATES);
    known
}

/// Conditions that together say just what this one does, or none.
pub fn parts<C: Code>(code: &C, value: C::Value, outcome: bool) -> Vec<(C::Value, bool)> {
    let Some((op, operands)) = code.operation(value) else { return Vec::new() };
    let is = |value, truth: bool| code.constant(value) == Some(Bits::from(truth));
    match (op.code, &operands[..], outcome) {
        (Opcode::And, &[a, b], true) | (Opcode::Or, &[a, b], false) => {
            vec![(a, outcome), (b, outcome)]
        }
        (Opcode::Select, &[a, b, other], true) | (Opcode::Select, &[a, other, b], false)
            if is(other, !outcome) =>
        {
            vec![(a, outcome), (b, outcome)]
        }
        (Opcode::Xor, &[a, b], _) if is(b, true) => vec![(a, !outcome)],
        (Opcode::Xor, &[a, b], _) if is(a, true) => vec![(b, !outcome)],
        _ => Vec::new(),
    }
}
