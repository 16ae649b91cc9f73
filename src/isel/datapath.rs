//! What an instruction computes, as a DAG of the core's operations that is never poison.
//!
//! It is no [`crate::circuit`]: a division keeps its undefined behaviour, and constants stay as the
//! description spells them, since the search takes its own from there.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::ir::{Bits, Dag, Facts, Node, NodeId, Opcode, Shape, Width};

/// Enough for the full product of two 64-bit operands.
pub const MAX_WIDTH: u32 = 128;

pub type Wire = NodeId;

/// Where a value that the instruction starts with comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Operand(usize),
    /// What the memory operand with this index holds.
    Memory(usize),
    Flag(usize),
}

/// A DAG in which equal nodes are one.
pub struct Datapath {
    pub dag: Dag,
    /// In the order of their wires.
    pub inputs: Vec<(Input, Wire)>,
    /// Numbers that the description spells out, which patterns are likely to need.
    mentioned: BTreeSet<u64>,
    shared: FxHashMap<Node, Wire>,
}

/// The part of a datapath that some roots need. Equal computations give equal cones.
pub struct Cone {
    /// Starts with one variable for each of `inputs`.
    pub dag: Dag,
    pub inputs: Vec<Input>,
    pub roots: Vec<NodeId>,
}

impl Datapath {
    pub fn new() -> Datapath {
        let (dag, inputs, mentioned, shared) = Default::default();
        let mut datapath = Datapath { dag, inputs, mentioned, shared };
        datapath.constant(1, 1);
        datapath
    }

    /// The condition that is always true, which `new` adds first.
    pub fn always(&self) -> Wire {
        Wire::new(0)
    }

    pub fn width(&self, wire: Wire) -> u32 {
        self.dag[wire].width.bits()
    }

    pub fn input(&mut self, input: Input, width: u32) -> Wire {
        let wire = self.dag.var(Width::of(width), Facts::default());
        self.inputs.push((input, wire));
        wire
    }

    fn add(&mut self, node: Node) -> Wire {
        *self.shared.entry(node).or_insert_with_key(|node| self.dag.push(node.clone()))
    }

    pub fn constant(&mut self, value: u128, width: u32) -> Wire {
        self.add(Node::constant(Width::of(width), Bits::from(value)))
    }

    /// The value of a constant.
    pub fn value(&self, wire: Wire) -> Option<u128> {
        self.dag[wire].as_constant().map(|bits| bits.to())
    }

    pub fn mention(&mut self, number: u64) {
        self.mentioned.insert(number);
    }

    /// The mentioned numbers that are still constants in `dag`, a cone of this datapath.
    pub fn mentioned_in(&self, dag: &Dag) -> BTreeSet<u64> {
        let is_mentioned = |node: &Node, value: &u64| {
            let cut = |number| Bits::from(number) & node.width.mask();
            self.mentioned.iter().any(|&number| cut(number) == Bits::from(*value))
        };
        let values = dag.nodes().iter().filter_map(|node| {
            Some(node.as_constant()?.wrapping_to()).filter(|value| is_mentioned(node, value))
        });
        values.collect()
    }

    /// Applies an operation that is no cast and no shift.
    pub fn apply(&mut self, code: Opcode, operands: &[Wire]) -> Wire {
        if let Some(simple) = self.fold(code, operands) {
            return simple;
        }
        let width = match code.shape() {
            Shape::Compare => Width::BOOL,
            _ => self.dag[operands[operands.len() - 1]].width,
        };
        self.add(Node::inst(code, width, operands))
    }

    /// Decides logic on known truth values, so that `where` and `if` can see through it.
    fn fold(&mut self, code: Opcode, operands: &[Wire]) -> Option<Wire> {
        let (&[left, right], 1) = (operands, self.width(operands[0])) else {
            return None;
        };
        let known = |wire, other| Some((self.value(wire)?, wire, other));
        match (code, known(left, right).or(known(right, left))?) {
            (Opcode::And, (0, wire, _)) | (Opcode::Or, (1, wire, _)) => Some(wire),
            (Opcode::And | Opcode::Or, (_, _, other)) | (Opcode::Xor, (0, _, other)) => Some(other),
            (Opcode::Xor, (_, _, other)) => Some(self.constant(self.value(other)? ^ 1, 1)),
            _ => None,
        }
    }

    pub fn not(&mut self, wire: Wire) -> Wire {
        let ones = self.constant(u128::MAX, self.width(wire));
        self.apply(Opcode::Xor, &[wire, ones])
    }

    /// Compares a wire with a number, which may be too large for it.
    fn compare(&mut self, code: Opcode, wire: Wire, number: u128) -> Wire {
        let width = self.width(wire).max(u128::BITS - number.leading_zeros());
        let sides = [self.resize(Opcode::ZExt, wire, width), self.constant(number, width)];
        self.apply(code, &sides)
    }

    pub fn equals(&mut self, wire: Wire, number: u128) -> Wire {
        self.compare(Opcode::Eq, wire, number)
    }

    /// Truncates, or widens with `extension`.
    pub fn resize(&mut self, extension: Opcode, wire: Wire, width: u32) -> Wire {
        let code = match width.cmp(&self.width(wire)) {
            std::cmp::Ordering::Equal => return wire,
            std::cmp::Ordering::Less => Opcode::Trunc,
            std::cmp::Ordering::Greater => extension,
        };
        self.add(Node::inst(code, Width::of(width), &[wire]))
    }

    /// Shifts by a count of any width. A large count shifts everything out.
    pub fn shift(&mut self, code: Opcode, value: Wire, count: Wire) -> Wire {
        let width = self.width(value);
        let last = u128::from(width - 1);
        if let Some(count) = self.value(count).filter(|&count| count <= last) {
            return self.shift_by(code, value, count as u32);
        }
        let in_range = self.compare(Opcode::Ule, count, last);
        let count = self.resize(Opcode::ZExt, count, width);
        let shifted = self.apply(code, &[value, count]);
        let emptied = match code {
            Opcode::AShr => self.shift_by(code, value, width - 1),
            _ => self.constant(0, width),
        };
        self.apply(Opcode::Select, &[in_range, shifted, emptied])
    }

    fn shift_by(&mut self, code: Opcode, value: Wire, count: u32) -> Wire {
        if count == 0 {
            return value;
        }
        let count = self.constant(count.into(), self.width(value));
        self.apply(code, &[value, count])
    }

    pub fn slice(&mut self, wire: Wire, bits: Range<u32>) -> Wire {
        let lowered = self.shift_by(Opcode::LShr, wire, bits.start);
        self.resize(Opcode::Trunc, lowered, bits.end - bits.start)
    }

    /// Concatenates one or more parts, given from the lowest.
    pub fn join(&mut self, parts: &[Wire]) -> Wire {
        if let [only] = parts {
            return *only;
        }
        let (low, high) = parts.split_at(parts.len() / 2);
        let (low, high) = (self.join(low), self.join(high));
        let (offset, width) = (self.width(low), self.width(low) + self.width(high));
        let [low, high] = [low, high].map(|half| self.resize(Opcode::ZExt, half, width));
        let raised = self.shift_by(Opcode::Shl, high, offset);
        self.apply(Opcode::Or, &[raised, low])
    }

    pub fn cone(&self, roots: &[Wire]) -> Cone {
        let needed = self.dag.reachable(roots.iter().copied());
        let mut cone = Cone { dag: Dag::default(), inputs: Vec::new(), roots: Vec::new() };
        let mut copies = FxHashMap::default();
        for &(input, wire) in self.inputs.iter().filter(|(_, wire)| needed[wire.index()]) {
            copies.insert(wire, cone.dag.push(self.dag[wire].clone()));
            cone.inputs.push(input);
        }
        // Depth first, so that the order does not depend on what else the datapath holds.
        let mut pending = roots.to_vec();
        while let Some(&wire) = pending.last() {
            let node = &self.dag[wire];
            match node.operands().iter().find(|operand| !copies.contains_key(*operand)) {
                Some(&operand) => pending.push(operand),
                None => {
                    let copy = node.map_operands(|operand| copies[&operand]);
                    copies.entry(wire).or_insert_with(|| cone.dag.push(copy));
                    pending.pop();
                }
            }
        }
        cone.roots = roots.iter().map(|root| copies[root]).collect();
        cone
    }
}
