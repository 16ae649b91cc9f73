//! Components connected into a program, and the right side that this stands for.

use smallvec::SmallVec;

use super::frame::{Example, Frame, reads_a_truth};
use crate::ir::{Bits, Node, NodeId, Op, Opcode, Rhs, Spec, Width};
use crate::semantics::Value;

/// What an operand is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    Leaf(usize),
    Const(Bits),
    Step(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub op: Op,
    pub operands: SmallVec<[Wire; 3]>,
}

/// A straight-line program in a frame. The result depends on every step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring {
    pub steps: Vec<Step>,
    pub result: Wire,
}

impl Wiring {
    /// Whether this program is right on `example`.
    pub fn fits(&self, frame: &Frame, example: &Example) -> bool {
        let read = |wire: Wire, steps: &[Value<Bits>]| match wire {
            Wire::Leaf(index) => example.leaves[index],
            Wire::Const(bits) => Value::defined(bits),
            Wire::Step(index) => steps[index],
        };
        let mut values = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let operands: Vec<_> = step.operands.iter().map(|&wire| read(wire, &values)).collect();
            let (value, is_ub) = frame.apply(step.op, &operands);
            if is_ub {
                return false;
            }
            values.push(value);
        }
        let (result, target) = (read(self.result, &values), example.target);
        target.poison || !result.poison && ((result.bits ^ target.bits) & frame.demanded).is_zero()
    }

    /// The right side, with the casts that the frame implies. Logic on truths stays at `i1`.
    pub fn to_rhs(&self, spec: &Spec, frame: &Frame) -> Rhs {
        let mut builder = Builder { spec, frame, rhs: Rhs::existing(spec.root), steps: Vec::new() };
        for step in &self.steps {
            let id = builder.step(step);
            builder.steps.push(id);
        }
        let result = builder.result(self.result);
        Rhs { result, ..builder.rhs }
    }
}

struct Builder<'a> {
    spec: &'a Spec,
    frame: &'a Frame,
    rhs: Rhs,
    /// The node of each step, which is an `i1` or has the frame's width.
    steps: Vec<NodeId>,
}

impl Builder<'_> {
    fn add(&mut self, node: Node) -> NodeId {
        match self.rhs.nodes.iter().position(|other| *other == node) {
            Some(index) => NodeId::new(self.spec.dag.len() + index),
            None => self.rhs.push(self.spec, node),
        }
    }

    fn resized(&mut self, id: NodeId, to: Width, extension: Opcode) -> NodeId {
        match self.rhs.node(self.spec, id).width.cmp(&to) {
            std::cmp::Ordering::Less => self.add(Node::inst(extension, to, &[id])),
            std::cmp::Ordering::Equal => id,
            std::cmp::Ordering::Greater => self.add(Node::inst(Opcode::Trunc, to, &[id])),
        }
    }

    /// The low bits of `wire`, at a width that is at most the frame's.
    fn read(&mut self, wire: Wire, width: Width) -> NodeId {
        match wire {
            Wire::Const(bits) => self.add(Node::constant(width, bits)),
            Wire::Step(index) => self.resized(self.steps[index], width, Opcode::ZExt),
            Wire::Leaf(index) => {
                let leaf = self.frame.leaves[index];
                self.resized(leaf.node, width, leaf.cast.unwrap_or(Opcode::ZExt))
            }
        }
    }

    /// Whether `wire` is known to be 0 or 1 by its type.
    fn is_truth(&self, wire: Wire) -> bool {
        match wire {
            Wire::Const(bits) => bits <= Bits::ONE,
            Wire::Step(index) => self.rhs.node(self.spec, self.steps[index]).width == Width::BOOL,
            Wire::Leaf(index) => {
                let leaf = self.frame.leaves[index];
                leaf.width == Width::BOOL && leaf.cast != Some(Opcode::SExt)
            }
        }
    }

    fn step(&mut self, step: &Step) -> NodeId {
        let code = step.op.code;
        let mut widths = self.frame.widths(code);
        let (truths, values) = step.operands.split_at(usize::from(reads_a_truth(code)));
        if matches!(code, Opcode::And | Opcode::Or | Opcode::Xor | Opcode::Select)
            && values.iter().all(|&wire| self.is_truth(wire))
        {
            (widths.operand, widths.result) = (Width::BOOL, Width::BOOL);
        }
        let mut operands: Vec<_> = truths.iter().map(|&w| self.read(w, Width::BOOL)).collect();
        operands.extend(values.iter().map(|&wire| self.read(wire, widths.operand)));
        self.add(Node::inst(step.op, widths.result, &operands))
    }

    fn result(&mut self, wire: Wire) -> NodeId {
        let (to, from) = (self.spec.width(), self.frame.width);
        match (self.frame.exit.filter(|_| to > from), wire) {
            (None, _) => self.read(wire, to),
            (Some(Opcode::SExt), Wire::Const(bits)) if bits >= from.sign_bit() => {
                self.add(Node::constant(to, bits | !from.mask()))
            }
            (Some(_), Wire::Const(bits)) => self.add(Node::constant(to, bits)),
            (Some(_), _) if self.is_truth(wire) => {
                let truth = self.read(wire, Width::BOOL);
                self.resized(truth, to, Opcode::ZExt)
            }
            (Some(extension), _) => {
                let value = self.read(wire, from);
                self.resized(value, to, extension)
            }
        }
    }
}
