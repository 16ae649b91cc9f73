//! A right side built in the function but not yet used, so that the target can price it.
//!
//! A draft that is dropped, by a refusal or a panic, leaves the function as it was.

use smallvec::SmallVec;

use super::extract::{Flow, Slice, Target};
use super::llvm::{Builder, LlvmOpcode, Value};
use super::operation::emit;
use super::rewrite::erase_if_dead;
use crate::ir::{Kind, NodeId, Rhs};

pub struct Draft<'a> {
    pub slice: &'a Slice,
    /// What the target would become.
    pub result: Value,
    /// The new instructions, in order.
    pub made: Vec<Value>,
    /// The old values that the right side reads.
    pub reused: SmallVec<[(NodeId, Value); 4]>,
}

impl<'a> Draft<'a> {
    /// `None` if the right side reads something that does not dominate this site, or has no room.
    pub fn build(slice: &'a Slice, rhs: &Rhs) -> Option<Draft<'a>> {
        let (spec, old) = (&slice.spec, slice.target.value());
        let mut draft = Draft { slice, result: old, made: Vec::new(), reused: SmallVec::new() };
        // One builder for all: after a phi, a second would insert before what the first has made.
        let builder = Builder::at(slice.target.anchor());
        let dag = rhs.joined(spec);
        let needed = dag.reachable([rhs.result]);
        let mut values: Vec<Option<Value>> = Vec::with_capacity(dag.len());
        for (id, node) in dag.iter() {
            let is_old = id.index() < spec.dag.len();
            let value = match &node.kind {
                _ if !needed[id.index()] => None,
                Kind::Const(bits) => Some(old.ty().with_width(node.width.bits()).constant(*bits)),
                _ if is_old => slice.value_of(id),
                Kind::Inst(op, operands) => {
                    let operands = operands.iter().map(|&operand| draft.read(operand, &values));
                    let operands: Vec<Value> = operands.collect::<Option<_>>()?;
                    Some(draft.note_made(emit(builder.as_ref()?, *op, node.width, &operands)))
                }
                _ => return None,
            };
            values.push(value);
        }
        draft.result = draft.read(rhs.result, &values)?;
        (draft.result != old).then_some(draft)
    }

    fn read(&mut self, id: NodeId, values: &[Option<Value>]) -> Option<Value> {
        let value = values[id.index()]?;
        let is_old = id.index() < self.slice.spec.dag.len();
        if is_old && !value.is_int_constant() && !self.reused.contains(&(id, value)) {
            self.reused.push((id, value));
        }
        Some(value)
    }

    fn note_made(&mut self, value: Value) -> Value {
        // An overflow bit is a call and a field of it.
        self.made.extend(value.is(LlvmOpcode::LLVMExtractValue).then(|| value.operand(0)));
        self.made.extend(value.is_instruction().then_some(value));
        value
    }

    /// Puts the right side in the target's place, and erases what dies. For a case, which changes
    /// an edge, the caller does the removal.
    pub fn commit(mut self, flow: &mut Flow) {
        let (slice, new) = (self.slice, self.result);
        let old = slice.target.value();
        let loose = slice.loose_under(self.reused.iter().map(|&(id, _)| id));
        loose.chain(slice.witnesses.iter().copied()).for_each(Value::drop_poison_annotations);
        match slice.target {
            Target::Definition(_) if slice.witnesses.is_empty() => old.replace_all_uses(new),
            // The new value differs in bits that a debugger would show.
            Target::Definition(_) => old.replace_real_uses(new),
            Target::Operand { user, index } => user.set_operand(index, new),
            Target::Incoming { phi, from } => {
                let entries = (0..).zip(phi.incoming()).filter(|&(_, (block, _))| block == from);
                entries.for_each(|(index, _)| phi.set_operand(index, new));
            }
            Target::Case { .. } => return,
        }
        let made = std::mem::take(&mut self.made);
        let erased = erase_if_dead(old, |inst| flow.precedes(inst, slice.place));
        flow.update(slice.place, &made, &erased);
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        self.made.drain(..).rev().for_each(Value::erase);
    }
}
