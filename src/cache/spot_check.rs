//! Tries a stored replacement on test inputs before it is used.
//!
//! It was proved before it was stored, so this is a second line of defence, against a faulty
//! writer on a shared server. It needs no solver, and costs a few microseconds.

use fastrand::Rng;

use crate::ir::{Bits, Kind, Node, Replacement};
use crate::semantics::{Batch, LANES, Program, Value, Word};

/// One value in this many is poison, where an input may be.
const POISON_ODDS: u8 = 16;

/// Whether no test input shows the replacement to be wrong. The inputs are the same in every run.
pub fn passes(replacement: &Replacement) -> bool {
    // No test input is undef, so a `freeze` has a choice only where its operand is poison.
    let program = Program::new(&replacement.spec, &replacement.rhs).with_bound_choices();
    if program.dag().is_narrow() { survives::<u64>(&program) } else { survives::<Bits>(&program) }
}

fn survives<W: Word>(program: &Program) -> bool {
    let constants: Vec<Bits> = program.dag().nodes().iter().filter_map(Node::as_constant).collect();
    let (mut batch, mut rng) = (Batch::<W>::new(program), Rng::with_seed(0));
    for id in program.inputs() {
        let node = &program.dag()[id];
        let may_be_poison = node.facts().is_some_and(|facts| facts.maybe_poison);
        for lane in 0..LANES {
            let bits = W::of_bits(&fit(draw(&mut rng, node, &constants), node));
            let poison = may_be_poison && rng.u8(..POISON_ODDS) == 0;
            batch.rows[id.index()].set(lane, Value { bits, poison });
        }
    }
    batch.evaluate();
    program.is_refuted(&batch) == 0
}

/// A random value, or one next to a constant, to zero or to the sign bit.
fn draw(rng: &mut Rng, node: &Node, constants: &[Bits]) -> Bits {
    let centre = match rng.u8(..6) {
        0 => Bits::ZERO,
        1 => node.width.sign_bit(),
        2 | 3 => rng.choice(constants).copied().unwrap_or_default(),
        _ if node.width.is_narrow() => return Bits::from(rng.u64(..)),
        _ => return Bits::from_limbs(std::array::from_fn(|_| rng.u64(..))),
    };
    centre.wrapping_add(Bits::from(rng.u8(..3))).wrapping_sub(Bits::ONE)
}

/// Moves a value towards those that an input can have. One that still misses is not counted.
fn fit(value: Bits, node: &Node) -> Bits {
    let mask = node.width.mask();
    match &node.kind {
        Kind::Block(edges) => Bits::from(value.as_limbs()[0] % u64::from(*edges)) & mask,
        Kind::Var(facts) => {
            let in_range = facts.range.and_then(|(low, high)| {
                let offset =
                    (value.wrapping_sub(low) & mask).checked_rem(high.wrapping_sub(low) & mask)?;
                Some(low.wrapping_add(offset))
            });
            (in_range.unwrap_or(value) & !facts.known_zero | facts.known_one) & mask
        }
        _ => value & mask,
    }
}
