//! A right side built in the function but not yet used, so that the target can price it.
//!
//! A candidate that is dropped, by a refusal or a panic, leaves the function as it was.

use smallvec::SmallVec;

use super::extract::{Flow, Slice, emit};
use super::llvm::{Builder, Function, LlvmOpcode, Value};
use crate::ir::{Kind, Node, NodeId, Opcode, Rhs, Spec};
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

impl<'a, 'f> Candidate<'a, 'f> {
    /// `None` if the right side reads something that does not dominate this site, or has no room.
    pub fn build(function: &'f Function<'f>, slice: &'a Slice<'f>, rhs: &Rhs) -> Option<Self> {
        let (spec, old) = (&slice.spec, slice.root.value());
        let mut candidate =
            Candidate { function, slice, result: old, made: Vec::new(), reused: SmallVec::new() };
        // One builder for all: after a phi, a second would insert before what the first has made.
        let builder = Builder::at(slice.root.anchor());
        let dag = rhs.joined(spec);
        let needed = dag.reachable([rhs.result]);
        let mut values: Vec<Option<Value<'f>>> = Vec::with_capacity(dag.len());
        for (id, node) in dag.iter() {
            let is_old = id.index() < spec.dag.len();
            let value = match &node.kind {
                _ if !needed[id.index()] => None,
                Kind::Const(bits) => Some(old.ty().with_width(node.width.bits()).constant(*bits)),
                _ if is_old => slice.value_of(id),
                Kind::Inst(op, operands) if has_operation(op.code) => {
                    let operands = operands.iter().map(|&operand| candidate.read(operand, &values));
                    let operands: Vec<Value<'f>> = operands.collect::<Option<_>>()?;
                    Some(candidate.note_made(emit(builder.as_ref()?, *op, node.width, &operands)))
                }
                _ => return None,
            };
            values.push(value);
        }
        candidate.result = candidate.read(rhs.result, &values)?;
        (candidate.result != old).then_some(candidate)
    }

    fn read(&mut self, id: NodeId, values: &[Option<Value<'f>>]) -> Option<Value<'f>> {
        let value = values[id.index()]?;
        let is_old = id.index() < self.slice.spec.dag.len();
        if is_old && !value.is_int_constant() && !self.reused.contains(&(id, value)) {
            self.reused.push((id, value));
        }
        Some(value)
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
