//! A proven right side of a fragment, which is priced before it is built.

use super::extract::{Fragment, Read, emit};
use super::llvm::{Builder, Value};
use crate::ir::{Dag, Kind, Node, NodeId, Opcode, Rhs};
use crate::toolchain::release::has_operation;

pub struct Recipe<'f> {
    pub fragment: Fragment<'f>,
    pub rhs: Rhs,
    /// Both sides.
    dag: Dag,
    /// The nodes that the result needs, operands first.
    needed: Vec<NodeId>,
}

impl<'f> Recipe<'f> {
    /// `None` if the right side needs a value that the program will not have.
    pub fn new(fragment: Fragment<'f>, rhs: Rhs) -> Option<Self> {
        let dag = rhs.joined(&fragment.spec);
        let mut is_needed = vec![false; dag.len()];
        is_needed[rhs.result.index()] = true;
        for (id, node) in dag.iter().rev() {
            if is_needed[id.index()] && fragment.read(id).is_none() {
                let is_unknown = node.op().is_some_and(|op| !has_operation(op.code));
                if node.unavailable || is_unknown || id == fragment.spec.root {
                    return None;
                }
                node.operands().iter().for_each(|operand| is_needed[operand.index()] = true);
            }
        }
        let needed = dag.ids().filter(|id| is_needed[id.index()]).collect();
        Some(Recipe { fragment, rhs, dag, needed })
    }

    pub fn reads(&self) -> impl Iterator<Item = Read<'f>> {
        self.needed.iter().filter_map(|&id| self.fragment.read(id))
    }

    /// Whether it reads all these but constants. An integer's provenance comes from all that it is
    /// computed from.
    pub fn reads_all(&self, mut reads: impl Iterator<Item = Read<'f>>) -> bool {
        reads.all(|read| read.value().is_int_constant() || self.reads().any(|own| own == read))
    }

    /// The operations to make, each with whether the fragment offered it.
    pub fn opcodes(&self) -> impl Iterator<Item = (Opcode, bool)> {
        self.insts().filter_map(|(node, is_offered)| Some((node.op()?.code, is_offered)))
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.dag[id]
    }

    /// The instructions to make, each with whether the fragment offered it.
    pub fn insts(&self) -> impl Iterator<Item = (&Node, bool)> {
        let made = self.needed.iter().filter(|&&id| self.fragment.read(id).is_none());
        made.map(|&id| (&self.dag[id], self.is_offered(id))).filter(|made| made.0.op().is_some())
    }

    fn is_offered(&self, id: NodeId) -> bool {
        id.index() < self.fragment.spec.dag.len() && self.fragment.inside != Some(id)
    }

    /// Makes what was offered before `ahead`, and the rest before `place`, which is an integer.
    pub fn build(
        &self,
        [ahead, place]: [Value<'f>; 2],
        mut read: impl FnMut(Read<'f>) -> Value<'f>,
    ) -> Value<'f> {
        let mut values = vec![place; self.dag.len()];
        for &id in &self.needed {
            let node = &self.dag[id];
            values[id.index()] = match (self.fragment.read(id), &node.kind) {
                (Some(tie), _) => read(tie),
                (_, Kind::Const(bits)) => place.ty().with_width(node.width.bits()).constant(*bits),
                (_, Kind::Inst(op, operands)) => {
                    let builder = Builder::at(if self.is_offered(id) { ahead } else { place });
                    let operands = Vec::from_iter(operands.iter().map(|id| values[id.index()]));
                    emit(&builder.expect("a block with room"), *op, node.width, &operands)
                }
                _ => unreachable!("a fragment ties each input that is available"),
            };
        }
        values[self.rhs.result.index()]
    }
}
