//! Circuits and patterns on one concrete input, and patterns as the core's nodes.

use super::interface::low_bits;
use super::pattern::{Head, Pattern};
use crate::ir::{Bits, Dag, Kind, Node, NodeId, Opcode, Width};
use crate::semantics::{Value, Widths, Word, meaning};

/// The low word of each node, given the variables in order. `None` if one of them is UB.
pub fn evaluate(dag: &Dag, inputs: &[u64]) -> Option<Vec<u64>> {
    fn words<W: Word>(dag: &Dag, inputs: &[u64]) -> Option<Vec<u64>> {
        Some(run::<W>(dag, inputs)?.iter().map(|value| value.bits.low_word()).collect())
    }
    if dag.is_narrow() { words::<u64>(dag, inputs) } else { words::<Bits>(dag, inputs) }
}

/// The value of one node of a narrow DAG, unless it is poison or the DAG is UB.
pub fn defined_value(dag: &Dag, root: NodeId, inputs: &[u64]) -> Option<u64> {
    let value = run::<u64>(dag, inputs)?[root.index()];
    (!value.poison).then_some(value.bits)
}

fn run<W: Word>(dag: &Dag, inputs: &[u64]) -> Option<Vec<Value<W>>> {
    let (mut values, mut inputs) = (Vec::<Value<W>>::with_capacity(dag.len()), inputs.iter());
    for node in dag.nodes() {
        values.push(match &node.kind {
            Kind::Const(bits) => Value::defined(W::of_bits(bits)),
            Kind::Inst(op, ids) => {
                let id = |position: usize| ids[position.min(ids.len() - 1)];
                let widths = Widths { operand: dag[id(2)].width, result: node.width };
                let (value, is_ub) =
                    meaning(*op, widths, &[0, 1, 2].map(|n| &values[id(n).index()]));
                (!is_ub).then_some(value)?
            }
            _ => Value::defined(W::of(low_bits(*inputs.next()?, node.width.bits()))),
        });
    }
    Some(values)
}

impl Pattern {
    /// Adds a pattern without memory or branches to a DAG that starts with its operands.
    pub fn lower(&self, dag: &mut Dag) -> NodeId {
        fn shared(dag: &mut Dag, node: Node) -> NodeId {
            let known = dag.nodes().iter().position(|other| *other == node);
            known.map_or_else(|| dag.push(node), NodeId::new)
        }
        if matches!(self.head, Head::Neg | Head::Not) {
            return self.clone().desugared().lower(dag);
        }
        let ids: Vec<_> = self.operands.iter().map(|operand| operand.lower(dag)).collect();
        let width = Width::of(self.width);
        let node = match self.head {
            Head::Operand(index) => return NodeId::new(index),
            Head::Const(value) => Node::constant(width, Bits::from(value)),
            Head::Op(code) => Node::inst(code, width, &ids),
            Head::Gep => {
                let offset = shared(dag, Node::inst(Opcode::Mul, width, &ids[1..]));
                Node::inst(Opcode::Add, width, &[ids[0], offset])
            }
            _ => unreachable!("memory and branches are put around a pattern after its proof"),
        };
        shared(dag, node)
    }
}
