//! The things in a function that a rewrite could improve.

use super::float::decode_float;
use super::flow::{Flow, Place};
use super::operation::{decode, decode_lanes, width_of};
use super::understood::{has_room_after_phis, is_plain, takes_constants};
use crate::pass::llvm::{Block, LlvmOpcode::*, Value};

/// Each case is a spec of its own. A larger switch is a dispatch on data, all of whose cases occur.
const MAX_CASES: usize = 16;
/// The entries of a phi are searched once for each predecessor, so this keeps the work linear.
const MAX_PHI_ENTRIES: u32 = 16;

#[derive(Clone, Copy)]
pub enum Root<'f> {
    /// An instruction's result, for all its uses.
    Definition(Value<'f>),
    /// One operand, where more may be known than at its definition.
    Operand { user: Value<'f>, index: u32 },
    /// What a phi takes from one predecessor, in all its entries for that block.
    Incoming { phi: Value<'f>, from: Block<'f> },
    /// Whether a switch takes one of its cases.
    Case { switch: Value<'f>, constant: Value<'f> },
}

impl<'f> Root<'f> {
    /// Every root, each after those that it depends on.
    ///
    /// A rewrite erases only instructions up to its own place, so later roots stay valid.
    pub fn all(flow: &Flow<'f>) -> Vec<Root<'f>> {
        let mut roots = Vec::new();
        for &inst in flow.instructions() {
            if inst.is(LLVMPHI) || decode(inst).is_some() {
                let is_open = !inst.is(LLVMPHI) || is_open_phi(inst);
                roots.extend(width_of(inst).filter(|_| is_open).map(|_| Root::Definition(inst)));
                continue;
            }
            // An operation's own spec already has all that is known of its operands there.
            let place = flow.place_of(inst).expect("it is reachable");
            let operands = (0..)
                .zip(inst.operands())
                .filter(|&(_, operand)| learns(flow, operand, place) && takes_constants(inst));
            roots.extend(operands.map(|(index, _)| Root::Operand { user: inst, index }));
            roots.extend(is_beyond_integers(inst).then_some(Root::Definition(inst)));
            if (1..=MAX_CASES).contains(&inst.cases().len()) && is_plain(inst) {
                roots.extend(
                    inst.cases().map(|(constant, _)| Root::Case { switch: inst, constant }),
                );
            }
            if inst.next().is_none() {
                add_incoming(flow, place.block, &mut roots);
            }
        }
        roots
    }

    /// The value that is computed, or for a case, tested.
    pub fn value(self) -> Value<'f> {
        match self {
            Root::Definition(inst) => inst,
            Root::Operand { user, index } => user.operand(index),
            Root::Incoming { phi, from } => incoming_from(phi, from),
            Root::Case { switch, .. } => switch.operand(0),
        }
    }

    /// The instruction at which the value is wanted.
    pub fn anchor(self) -> Value<'f> {
        match self {
            Root::Definition(inst)
            | Root::Operand { user: inst, .. }
            | Root::Case { switch: inst, .. } => inst,
            Root::Incoming { from, .. } => from.terminator(),
        }
    }

    pub fn is_use(self) -> bool {
        matches!(self, Root::Operand { .. } | Root::Incoming { .. })
    }
}

/// What a phi takes from one of its block's predecessors.
pub fn incoming_from<'f>(phi: Value<'f>, from: Block<'f>) -> Value<'f> {
    phi.incoming().find(|&(block, _)| block == from).expect("a phi covers every edge").1
}

/// Whether an instruction works on floats or lane by lane, or offsets an address that only it reads.
fn is_beyond_integers(inst: Value) -> bool {
    match inst.opcode() {
        Some(LLVMLoad | LLVMStore | LLVMBr) => false,
        Some(LLVMGetElementPtr) => {
            let base = inst.operand(0);
            let varies = |step: Value| !step.operands().skip(1).all(Value::is_int_constant);
            base.is(LLVMGetElementPtr)
                && varies(inst)
                && varies(base)
                && base.users().nth(1).is_none()
        }
        _ => decode_float(inst).is_some() || inst.is_vector() && decode_lanes(inst).is_some(),
    }
}

fn is_open_phi(phi: Value) -> bool {
    is_plain(phi) && phi.block().is_some_and(has_room_after_phis)
}

/// Whether `value` is an operation that was computed before some test that holds at `place`.
fn learns<'f>(flow: &Flow<'f>, value: Value<'f>, place: Place<'f>) -> bool {
    flow.place_of(value).is_some_and(|own| own.guards != place.guards) && decode(value).is_some()
}

fn add_incoming<'f>(flow: &Flow<'f>, from: Block<'f>, roots: &mut Vec<Root<'f>>) {
    if from.successors().len() > MAX_CASES {
        return;
    }
    for (index, to) in from.successors().enumerate() {
        if flow.has_back_edge(to) || from.successors().take(index).any(|earlier| earlier == to) {
            continue;
        }
        let is_small_phi =
            |inst: &Value<'f>| inst.is(LLVMPHI) && inst.operand_count() <= MAX_PHI_ENTRIES;
        let is_tested = flow.edge_test(from, to).is_some();
        for phi in to.instructions().take_while(is_small_phi).filter(|&phi| is_plain(phi)) {
            let value = incoming_from(phi, from);
            if learns(flow, value, flow.end_of(from)) || is_tested && decode(value).is_some() {
                roots.push(Root::Incoming { phi, from });
            }
        }
    }
}
