//! A right side built in the function but not yet used, so that the target can price it.
//!
//! A candidate that is dropped, by a refusal or a panic, leaves the function as it was.

use smallvec::SmallVec;

use super::extract::{Flow, Offer, Slice, Varying, emit, emit_float};
use super::llvm::{Builder, Function, LlvmOpcode, Value};
use crate::ir::{Dag, Kind, Node, NodeId, Opcode, Rhs, Spec};
use crate::toolchain::release::has_operation;

/// How far the search for dying instructions goes. Beyond this, the gain is beyond doubt.
const MAX_DYING: usize = 32;

pub struct Candidate<'a, 'f> {
    function: &'f Function<'f>,
    pub slice: &'a Slice<'f>,
    /// What the root would become.
    pub result: Value<'f>,
    /// The new instructions, in order.
    pub made: Vec<Value<'f>>,
    /// The old values that the right side reads.
    pub reused: SmallVec<[(NodeId, Value<'f>); 4]>,
}

/// The nodes that a node's code reads: none if the program has its value already.
fn reads<'a>(slice: &'a Slice, dag: &'a Dag, id: NodeId) -> &'a [NodeId] {
    match slice.offer(id) {
        Some(offer) => offer.operands(),
        None if id.index() < slice.spec.dag.len() => &[],
        None => dag[id].operands(),
    }
}

impl<'a, 'f> Candidate<'a, 'f> {
    /// `None` if the right side reads something that does not dominate this site, or has no room.
    /// `varying` are those of its constants that differ by lane.
    pub fn build(
        function: &'f Function<'f>,
        slice: &'a Slice<'f>,
        rhs: &Rhs,
        varying: &Varying,
    ) -> Option<Self> {
        let (spec, old) = (&slice.spec, slice.root.value());
        let mut candidate =
            Candidate { function, slice, result: old, made: Vec::new(), reused: SmallVec::new() };
        // One builder for all: after a phi, a second would insert before what the first has made.
        let builder = Builder::at(slice.root.anchor());
        let (builder, dag) = (builder.as_ref(), rhs.joined(spec));
        let mut uses = vec![0; dag.len()];
        uses[rhs.result.index()] = 1;
        for id in dag.ids().rev() {
            if uses[id.index()] > 0 {
                reads(slice, &dag, id).iter().for_each(|operand| uses[operand.index()] += 1);
            }
        }
        let mut values = vec![old; dag.len()];
        for (id, node) in dag.iter().filter(|(id, _)| uses[id.index()] > 0) {
            let operands =
                Vec::from_iter(reads(slice, &dag, id).iter().map(|id| values[id.index()]));
            let lanes = varying.iter().chain(&slice.varying).find(|own| own.0 == id);
            let mut value = match node.kind {
                Kind::Const(bits) => (old.ty().with_width(node.width.bits()))
                    .constant_by_lane(|lane| lanes.map_or(bits, |own| own.1[lane])),
                _ => candidate.make(builder, id, node, operands)?,
            };
            if uses[id.index()] > 1 && slice.single_reads.is_some() && function.may_be_undef(value)
            {
                value = candidate.note_made(builder?.freeze(value));
            }
            values[id.index()] = value;
        }
        let result = values[rhs.result.index()];
        candidate.result = match slice.base {
            Some(base) => candidate.note_made(builder?.offset_pointer(base, result)),
            None => candidate.retyped(builder, result, old.is_float())?,
        };
        (candidate.result != old && !candidate.rereads()).then_some(candidate)
    }

    fn make(
        &mut self,
        builder: Option<&Builder<'f>>,
        id: NodeId,
        node: &Node,
        mut operands: Vec<Value<'f>>,
    ) -> Option<Value<'f>> {
        let offer = self.slice.offer(id);
        for (position, operand) in operands.iter_mut().enumerate() {
            let is_float =
                matches!(offer, Some(Offer::Float(code, _)) if code.takes_float(position));
            *operand = self.retyped(builder, *operand, is_float)?;
        }
        let new = match offer {
            Some(Offer::Float(code, _)) => emit_float(builder?, *code, node.width, &operands),
            Some(Offer::Load(narrow)) => builder?.widen_load(*narrow, node.width),
            None if id.index() < self.slice.spec.dag.len() => {
                let value = self.slice.value_of(id)?;
                self.reused.push((id, value));
                return Some(value);
            }
            None => emit(
                builder?,
                node.op().filter(|op| has_operation(op.code))?,
                node.width,
                &operands,
            ),
        };
        Some(self.note_made(new))
    }

    /// The same bits as a float, or as an integer.
    fn retyped(
        &mut self,
        builder: Option<&Builder<'f>>,
        value: Value<'f>,
        is_float: bool,
    ) -> Option<Value<'f>> {
        if value.is_float() == is_float {
            return Some(value);
        }
        let (ty, width) = (value.ty(), value.ty().lane_width()?);
        let ty = if is_float { ty.with_float(width) } else { ty.with_width(width.bits()) };
        Some(self.note_made(builder?.cast(LlvmOpcode::LLVMBitCast, value, ty)))
    }

    /// Whether the result could see two values of one undef input, where the proof knew of one.
    fn rereads(&self) -> bool {
        let Some(inputs) = &self.slice.single_reads else { return false };
        let (mut open, mut seen) = (vec![self.result], Vec::new());
        while let Some(value) = open.pop() {
            let is_input = inputs.contains(&value);
            if !seen.contains(&value) {
                seen.push(value);
                open.extend(value.operands().filter(|_| !is_input));
            } else if (is_input || value.is_instruction()) && self.function.may_be_undef(value) {
                return true;
            }
        }
        false
    }

    fn note_made(&mut self, value: Value<'f>) -> Value<'f> {
        // An overflow bit is a call and a field of it.
        self.made.extend(value.is(LlvmOpcode::LLVMExtractValue).then(|| value.operand(0)));
        self.made.extend(value.is_instruction().then_some(value));
        value
    }

    /// The root, and the instructions that have no other purpose than to compute it.
    pub fn dying(&self, flow: &Flow<'f>) -> SmallVec<[Value<'f>; 8]> {
        let mut dying: SmallVec<[Value<'f>; 8]> = SmallVec::from_slice(&[self.slice.root.value()]);
        let mut next = 0;
        while next < dying.len() && dying.len() < MAX_DYING {
            for operand in dying[next].operands().take(MAX_DYING) {
                if operand != self.result
                    && !dying.contains(&operand)
                    && flow.precedes(operand, self.slice.place)
                    && operand.users().all(|user| dying.contains(&user))
                    && operand.is_removable_if_unused()
                {
                    dying.push(operand);
                }
            }
            next += 1;
        }
        dying
    }
}

impl Drop for Candidate<'_, '_> {
    fn drop(&mut self) {
        self.made.drain(..).rev().for_each(|inst| self.function.erase(inst));
    }
}

/// New instructions as `--max-insts` counts them: without freezes, or a cast of the result.
pub fn counted_insts(spec: &Spec, rhs: &Rhs) -> usize {
    let is_freeze = |node: &&Node| node.op().is_some_and(|op| op.code == Opcode::Freeze);
    let ends_in_cast = rhs.result.index() >= spec.dag.len()
        && rhs.node(spec, rhs.result).op().is_some_and(|op| op.code.is_cast());
    (rhs.insts() - rhs.nodes.iter().filter(is_freeze).count() - usize::from(ends_in_cast))
        .max(rhs.insts().min(1))
}
