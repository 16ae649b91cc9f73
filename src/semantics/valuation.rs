//! A program's values on one input, concrete or symbolic.

use super::bitvec::{BitVec, Logic};
use super::facts::InputFacts;
use super::meaning::{Value, meaning};
use super::program::{Observation, Program};
use crate::ir::{Bits, Kind, NodeId, Opcode};

/// The value of every node of a program.
#[derive(Clone)]
pub struct Valuation<'a, V: BitVec> {
    program: &'a Program,
    pub values: Vec<Value<V>>,
    ub: Vec<V::Bool>,
    facts: Vec<(NodeId, InputFacts<V>)>,
}

impl<'a, V: BitVec> Valuation<'a, V> {
    /// Evaluates `program`, with `input` giving the value of each of [`Program::inputs`].
    pub fn new(program: &'a Program, mut input: impl FnMut(NodeId) -> Value<V>) -> Self {
        let dag = program.dag();
        let initial = |node: &crate::ir::Node| {
            V::from_bits(node.width, &node.as_constant().unwrap_or_default())
        };
        let mut values: Vec<Value<V>> =
            dag.nodes().iter().map(initial).map(Value::defined).collect();
        program.inputs().for_each(|id| values[id.index()] = input(id));
        let ub = vec![Logic::truth(false); dag.len()];
        let mut valuation = Valuation { program, values, ub, facts: InputFacts::of_all(dag) };
        valuation.update_from(NodeId::new(0));
        valuation
    }

    #[inline]
    pub fn value(&self, id: NodeId) -> &Value<V> {
        &self.values[id.index()]
    }

    /// Computes `first` and the nodes after it again, once an input has changed.
    pub fn update_from(&mut self, first: NodeId) {
        for (index, node) in self.program.dag().nodes().iter().enumerate().skip(first.index()) {
            let operand = |position: usize| {
                self.value(node.operands()[position.min(node.operands().len() - 1)])
            };
            self.values[index] = match &node.kind {
                Kind::Inst(op, _) if op.code == Opcode::Freeze => {
                    let is_free = Logic::truth(self.program.is_free_choice(NodeId::new(index)));
                    let is_chosen = operand(0).poison.either(&is_free);
                    Value::defined(V::ite(&is_chosen, &self.values[index].bits, &operand(0).bits))
                }
                Kind::Inst(op, _) => {
                    let (value, ub) = meaning(
                        *op,
                        self.program.widths(node),
                        &[operand(0), operand(1), operand(2)],
                    );
                    self.ub[index] = ub;
                    value
                }
                Kind::Phi(operands) => self.phi(operands[0], &operands[1..]),
                _ => continue,
            };
        }
    }

    fn phi(&self, block: NodeId, arms: &[NodeId]) -> Value<V> {
        (1..).zip(&arms[1..]).fold(self.value(arms[0]).clone(), |rest, (edge, &arm)| {
            let (taken, arm) = (self.is_number(block, edge), self.value(arm));
            Value {
                bits: V::ite(&taken, &arm.bits, &rest.bits),
                poison: taken.choose(&arm.poison, &rest.poison),
            }
        })
    }
}

impl<V: BitVec> Observation for Valuation<'_, V> {
    type Truth = V::Bool;

    #[inline]
    fn is_poison(&self, id: NodeId) -> V::Bool {
        self.value(id).poison.clone()
    }

    #[inline]
    fn is_ub(&self, id: NodeId) -> V::Bool {
        self.ub[id.index()].clone()
    }

    #[inline]
    fn is_number(&self, id: NodeId, number: u32) -> V::Bool {
        self.value(id).bits.is_number(self.program.dag()[id].width, number.into())
    }

    #[inline]
    fn agree(&self, a: NodeId, b: NodeId, mask: Option<&Bits>) -> V::Bool {
        let width = self.program.dag()[a].width;
        let (a, b) = (&self.value(a).bits, &self.value(b).bits);
        match mask.map(|mask| V::from_bits(width, mask)) {
            Some(mask) => a.and(&mask).equals(&b.and(&mask)),
            None => a.equals(b),
        }
    }

    fn inputs_are_admitted(&self) -> V::Bool {
        let mut admitted = V::Bool::truth(true);
        for (id, facts) in &self.facts {
            let Value { bits, poison } = self.value(*id);
            admitted = admitted.both(&poison.either(&facts.admit(bits)));
        }
        admitted
    }
}
