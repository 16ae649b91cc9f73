//! Candidates for an address. IR makes pointers only by `getelementptr`, so these are chains of it.

use super::goal::Goal;
use crate::ir::Opcode;
use crate::isel::interface::{Encoding, POINTER_WIDTH};
use crate::isel::pattern::{Head, Pattern};

/// A base, a scaled index and a displacement make two; x86 has no longer address.
pub const LONGEST_CHAIN: usize = 2;

/// Every chain of `length` steps that uses all the goal's leaves.
pub fn chains(goal: &Goal, length: usize) -> Vec<Pattern> {
    let constant = |value| Pattern::leaf(Head::Const(value), POINTER_WIDTH);
    let (mut chains, mut indices) = (Vec::new(), Vec::new());
    let mut scales = Vec::from_iter(goal.hints.iter().copied().chain([1, 2, 4, 8]).map(constant));
    for (index, leaf) in goal.leaves.iter().enumerate() {
        let value = Pattern::leaf(Head::Operand(index), leaf.width);
        let extended = |code| Pattern::new(Head::Op(code), POINTER_WIDTH, [value.clone()]);
        match leaf.width {
            _ if leaf.is_pointer => chains.push(value),
            POINTER_WIDTH => {
                let is_choice = matches!(leaf.encoding, Some(Encoding::OneOf(_)));
                scales.extend(is_choice.then(|| value.clone()));
                indices.push(value);
            }
            _ => indices.extend([Opcode::ZExt, Opcode::SExt].map(extended)),
        }
    }
    let scaled =
        indices.iter().flat_map(|index| scales.iter().map(|scale| [index.clone(), scale.clone()]));
    let fixed =
        goal.constants().into_iter().filter(|&(width, value)| width == POINTER_WIDTH && value != 0);
    let offsets: Vec<_> =
        scaled.chain(fixed.map(|(_, value)| [constant(value), constant(1)])).collect();
    for _ in 0..length {
        let longer = chains.iter().flat_map(|base| {
            offsets.iter().map(move |[index, scale]| {
                Pattern::new(Head::Gep, POINTER_WIDTH, [base, index, scale].map(Pattern::clone))
            })
        });
        chains = longer.collect();
    }
    chains.retain(|chain| (0..goal.leaves.len()).all(|leaf| chain.uses(leaf)));
    chains
}
