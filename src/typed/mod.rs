//! The typed core: a source and a target in one graph of integers, floats, pointers and lanes of
//! those, and the circuit that says where the target fails to refine the source.
//!
//! Each operation's value, poison and undefined behaviour is written once. Those of integers are
//! [`crate::semantics`]'s, which a spec uses directly, as are refinement and undef.

pub mod float;
#[cfg(test)]
mod float_tests;
mod functions;
mod instruction;
mod lanes;
pub mod math;
mod memory;
mod node;
mod refinement;
mod rounding;
#[cfg(test)]
mod tests;

pub use functions::Reading;
pub use instruction::compare;
pub use memory::{stride, wire_width};
pub use node::{Computed, Id, Node, Operation, Replaced};
pub use refinement::Checks;

use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Opcode, Type};
use crate::semantics::{Reader, Reads, Side, Variance};

/// The most reads of undef values by each side.
const MAX_READS: usize = 10_000;

/// Well-typed nodes, each after its operands, and what has been read of them.
pub struct Graph<'c> {
    c: &'c Circuit,
    nodes: Vec<Node>,
    variances: Vec<Variance>,
    /// For each node, the value of an input's first read, or the effect that comes before it.
    inputs: Vec<Option<Computed>>,
    earlier_effects: Vec<Option<Id>>,
    /// The last effect of the source and of the target.
    last_effects: [Option<Id>; 2],
    reads: Reads<Computed>,
    /// The variables that the source picks.
    choices: Vec<Wire>,
    /// What holds of the variables by construction.
    given: Wire,
    memory: memory::Memory,
    /// There is none for a rule.
    functions: Option<functions::Functions>,
}

impl<'c> Graph<'c> {
    pub fn new(c: &'c Circuit) -> Self {
        Graph {
            c,
            nodes: Vec::new(),
            variances: Vec::new(),
            inputs: Vec::new(),
            earlier_effects: Vec::new(),
            last_effects: [None; 2],
            reads: Reads::new(0, MAX_READS),
            choices: Vec::new(),
            given: c.truth(true),
            memory: memory::Memory::default(),
            functions: None,
        }
    }

    /// Adds a node. The effects of each side happen in the order in which they are added.
    pub fn push(&mut self, node: Node) -> Id {
        if let Some(same) = self.register(&node) {
            return same;
        }
        let (id, ty, side) = (Id(self.nodes.len()), node.ty, node.side);
        // Whole functions only read memory, so their effects have no order.
        let is_ordered = node.is_effect() && self.functions.is_none();
        let inherits = node.args.iter().any(|&arg| self.varies(arg));
        let chooser = if node.is_shared { Side::Target } else { side };
        self.variances.push(match node.operation {
            Operation::Input { may_be_undef: true } => Variance::Input,
            Operation::Undef | Operation::Reread => Variance::Varying,
            Operation::Int(Opcode::Freeze) => Variance::Settled(chooser),
            Operation::Defined | Operation::Require { .. } => Variance::Settled(side),
            _ if node.is_effect() => Variance::Settled(side),
            _ if inherits => Variance::Varying,
            _ => Variance::Settled(chooser),
        });
        let input = matches!(node.operation, Operation::Input { .. }).then(|| {
            let lane = |_| Value { poison: self.c.variable(1), bits: self.variable(ty.scalar()) };
            Computed { lanes: (0..ty.lanes()).map(lane).collect(), ub: self.c.truth(false) }
        });
        self.inputs.push(input);
        let last = &mut self.last_effects[side as usize];
        self.earlier_effects.push(if is_ordered { last.replace(id) } else { None });
        self.memory.holds_undef |=
            is_ordered && (inherits || matches!(node.operation, Operation::Alloca { .. }));
        let is_load = matches!(node.operation, Operation::Load { .. });
        self.nodes.push(node);
        self.reads.grow();
        match is_load && self.memory.holds_undef {
            true => self.push(Node::new(Operation::Reread, ty, [id], side)),
            false => id,
        }
    }

    /// A node's value as an analysis sees it.
    pub fn inspect(&mut self, id: Id) -> Computed {
        self.read(id.0, Side::Analysis)
    }

    /// The first value that was read of a node.
    pub fn first_read(&self, id: Id) -> Option<&Computed> {
        self.reads.first(id.0)
    }

    /// Any value of a type that is no vector.
    pub fn variable(&mut self, ty: Type) -> Wire {
        self.arbitrary(ty, Side::Analysis)
    }

    fn varies(&self, id: Id) -> bool {
        !matches!(self.variances[id.0], Variance::Settled(_))
    }

    /// Whether the source may make some choice once for all uses.
    fn has_settled_choice(&self) -> bool {
        let mut nodes = self.nodes.iter().zip(&self.variances).enumerate();
        nodes.any(|(index, (node, variance))| {
            *variance == Variance::Settled(Side::Source)
                && node.may_choose()
                && !self.is_tied(index)
        })
    }

    /// A variable that `side` picks.
    fn choice(&mut self, width: u32, side: Side) -> Wire {
        let variable = self.c.variable(width);
        self.choices.extend((side == Side::Source).then_some(variable));
        if self.memory.is_being_accessed && side != Side::Analysis {
            self.memory.undef.push(variable);
        }
        variable
    }

    /// Any value of a type that is no vector, picked by `side`.
    fn arbitrary(&mut self, ty: Type, side: Side) -> Wire {
        let c = self.c;
        match ty {
            Type::Float(format) => float::store(c, format, self.choice(format.packed_bits(), side)),
            Type::Pointer => c.resize(self.choice(wire_width(ty) - 1, side), wire_width(ty)),
            _ => self.choice(ty.width(), side),
        }
    }

    /// The first read of an input, or another member of its set.
    fn member(&mut self, index: usize, side: Side) -> Computed {
        let mut member = self.inputs[index].clone().expect("an input");
        if side == Side::Target && self.reads.first(index).is_some() {
            self.note_reread();
            let ty = self.nodes[index].ty.scalar();
            member.lanes.iter_mut().for_each(|lane| lane.bits = self.variable(ty));
        }
        member
    }
}

impl Reader for Graph<'_> {
    type Value = Computed;

    fn reads(&mut self) -> &mut Reads<Computed> {
        &mut self.reads
    }

    fn variance(&self, node: usize) -> Variance {
        self.variances[node]
    }

    fn compute(&mut self, index: usize, side: Side) -> Computed {
        if self.inputs[index].is_some() {
            let member = self.member(index, side);
            self.remember(index, side, &member);
            return member;
        }
        if let Some(known) = self.recall(index, side) {
            return known;
        }
        let (node, was_accessed) = (self.nodes[index].clone(), self.memory.is_being_accessed);
        if !self.varies(Id(index)) {
            self.memory.is_being_accessed = node.is_effect();
        }
        let before = self.earlier_effects[index].map(|effect| self.read(effect.0, side));
        let mut args: Vec<Computed> = node.args.iter().map(|arg| self.read(arg.0, side)).collect();
        if node.operation == Operation::Defined && self.varies(node.args[0]) {
            args.push(self.read(node.args[0].0, side));
        }
        let runs = node.when.map(|when| self.read(when.0, side).lanes[0].bits);
        self.begin(index);
        let mut computed = match node.is_effect() {
            true => self.access(&node, &args),
            false => self.on_lanes(&node, &args, side),
        };
        computed.ub = runs.map_or(computed.ub, |runs| self.c.and(runs, computed.ub));
        let parts = args.iter().chain(&before).map(|part| part.ub);
        computed.ub = self.c.any(parts.chain([computed.ub]));
        self.memory.is_being_accessed = was_accessed;
        self.remember(index, side, &computed);
        computed
    }

    fn either(&mut self, mut usual: Computed, other: Computed) -> Computed {
        for (lane, other) in usual.lanes.iter_mut().zip(other.lanes) {
            lane.bits = self.c.select(self.choice(1, Side::Source), other.bits, lane.bits);
        }
        usual
    }

    fn choice_count(&self) -> usize {
        self.choices.len()
    }
}
