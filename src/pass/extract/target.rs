//! The things in a function that a rewrite could improve.

use super::flow::{Flow, Place};
use crate::pass::llvm::{Block, LlvmOpcode::*, Value};
use crate::pass::operation::{decode, width_of};

/// Each case is a spec of its own. A larger switch is a dispatch on data, all of whose cases occur.
const MAX_CASES: usize = 16;
/// The entries of a phi are searched once for each predecessor, so this keeps the work linear.
const MAX_PHI_ENTRIES: u32 = 16;

#[derive(Clone, Copy)]
pub enum Target {
    /// An instruction's result, for all its uses.
    Definition(Value),
    /// One operand, where more may be known than at its definition.
    Operand { user: Value, index: u32 },
    /// What a phi takes from one predecessor, in all its entries for that block.
    Incoming { phi: Value, from: Block },
    /// Whether a switch takes one of its cases.
    Case { switch: Value, constant: Value },
}

impl Target {
    /// Every target, each after those that it depends on.
    ///
    /// A rewrite erases only instructions up to its own place, so later targets stay valid.
    pub fn all(flow: &Flow) -> Vec<Target> {
        let mut targets = Vec::new();
        for &inst in flow.instructions() {
            let is_phi = inst.is(LLVMPHI);
            if is_phi || decode(inst).is_some() {
                targets.extend(width_of(inst).map(|_| Target::Definition(inst)));
                continue;
            }
            // An operation's own spec already has all that is known of its operands there.
            let place = flow.place_of(inst).expect("it is reachable");
            let operands =
                (0..).zip(inst.operands()).filter(|&(_, operand)| learns(flow, operand, place));
            targets.extend(operands.map(|(index, _)| Target::Operand { user: inst, index }));
            if inst.cases().len() <= MAX_CASES {
                targets.extend(
                    inst.cases().map(|(constant, _)| Target::Case { switch: inst, constant }),
                );
            }
            if inst.next().is_none() {
                add_incoming(flow, place.block, &mut targets);
            }
        }
        targets
    }

    /// The value that is computed, or for a case, tested.
    pub fn value(self) -> Value {
        match self {
            Target::Definition(inst) => inst,
            Target::Operand { user, index } => user.operand(index),
            Target::Incoming { phi, from } => incoming_from(phi, from),
            Target::Case { switch, .. } => switch.operand(0),
        }
    }

    /// The instruction at which the value is wanted.
    pub fn anchor(self) -> Value {
        match self {
            Target::Definition(inst)
            | Target::Operand { user: inst, .. }
            | Target::Case { switch: inst, .. } => inst,
            Target::Incoming { from, .. } => from.terminator(),
        }
    }

    pub fn is_use(self) -> bool {
        matches!(self, Target::Operand { .. } | Target::Incoming { .. })
    }
}

/// What a phi takes from one of its block's predecessors.
pub fn incoming_from(phi: Value, from: Block) -> Value {
    phi.incoming().find(|&(block, _)| block == from).expect("a phi covers every edge").1
}

/// Whether `value` is an operation that was computed before some test that holds at `place`.
fn learns(flow: &Flow, value: Value, place: Place) -> bool {
    flow.place_of(value).is_some_and(|own| own.guards != place.guards) && decode(value).is_some()
}

fn add_incoming(flow: &Flow, from: Block, targets: &mut Vec<Target>) {
    if from.successors().len() > MAX_CASES {
        return;
    }
    for (index, to) in from.successors().enumerate() {
        if flow.has_back_edge(to) || from.successors().take(index).any(|earlier| earlier == to) {
            continue;
        }
        let is_small_phi =
            |inst: &Value| inst.is(LLVMPHI) && inst.operand_count() <= MAX_PHI_ENTRIES;
        let is_tested = flow.edge_test(from, to).is_some();
        for phi in to.instructions().take_while(is_small_phi) {
            let value = incoming_from(phi, from);
            if learns(flow, value, flow.end_of(from)) || is_tested && decode(value).is_some() {
                targets.push(Target::Incoming { phi, from });
            }
        }
    }
}
