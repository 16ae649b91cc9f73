//! Datapaths and patterns on one concrete input, and patterns as the core's nodes.

use super::interface::low_bits;
use super::pattern::{Head, Pattern};
use crate::ir::{Bits, Dag, Node, NodeId, Opcode, Spec, Width};
use crate::semantics::{Observation, Program, Valuation, Value, Word};

/// A DAG that the core's evaluator runs, given its variables in order.
pub struct Runnable(Program);

impl Runnable {
    pub fn new(dag: &Dag) -> Runnable {
        Runnable(Program::of_spec(&Spec::new(dag.clone(), NodeId::new(dag.len() - 1))))
    }

    /// The low word of each node. `None` if one of them is UB.
    pub fn words(&self, inputs: &[u64]) -> Option<Vec<u64>> {
        fn low<W: Word>(values: Vec<Value<W>>) -> Vec<u64> {
            values.iter().map(|value| value.bits.low_word()).collect()
        }
        if self.0.dag().is_narrow() {
            self.run::<u64>(inputs).map(low)
        } else {
            self.run::<Bits>(inputs).map(low)
        }
    }

    /// The value of one node of a narrow DAG, unless it is poison or the DAG is UB.
    pub fn defined_value(&self, id: NodeId, inputs: &[u64]) -> Option<u64> {
        let value = self.run::<u64>(inputs)?[id.index()];
        (!value.poison).then_some(value.bits)
    }

    fn run<W: Word>(&self, inputs: &[u64]) -> Option<Vec<Value<W>>> {
        let (dag, mut inputs) = (self.0.dag(), inputs.iter());
        let values = Valuation::new(&self.0, |id| {
            let given = inputs.next().expect("a value for each variable");
            Value::defined(W::of(low_bits(*given, dag[id].width.bits())))
        });
        (!dag.ids().any(|id| values.is_ub(id))).then_some(values.values)
    }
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
