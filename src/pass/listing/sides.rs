//! Building the two sides of a pair, with the poison and undefined behaviour of their attributes.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::ir::{
    Bits, Dag, Facts, Flags, Kind, Names, Node, NodeId, Op, Opcode, PathCondition, Rhs, Spec, Width,
};

/// What attributes say of a value.
#[derive(Clone, Copy)]
pub struct Promises {
    /// Outside this half-open range, which may wrap or be empty, it is poison.
    pub range: Option<(Bits, Bits)>,
    /// It is undefined behaviour for it to be poison or undef.
    pub noundef: bool,
}

#[derive(Default)]
pub struct Sides {
    /// Whether to model what a rule cannot say.
    pub is_exact: bool,
    dag: Dag,
    names: FxHashMap<NodeId, String>,
    conditions: Vec<PathCondition>,
    /// The source, once it is complete.
    source: Option<Spec>,
    /// The source's nodes, which the target reuses where it computes the same.
    known: FxHashMap<Node, NodeId>,
    /// What has been modelled that a rule cannot say.
    beyond_rules: BTreeSet<&'static str>,
}

const NOUNDEF: &str = "a `noundef` attribute";

impl Sides {
    pub fn new(is_exact: bool) -> Sides {
        Sides { is_exact, ..Sides::default() }
    }

    pub fn width(&self, id: NodeId) -> Width {
        self.dag[id].width
    }

    pub fn name(&mut self, id: NodeId, name: String) {
        self.names.entry(id).or_insert(name);
    }

    /// Adds an input, and gives those of the promises that its facts now hold.
    pub fn input(
        &mut self,
        width: Width,
        Promises { range, noundef }: Promises,
    ) -> (NodeId, Promises) {
        let range = range.filter(|(low, high)| low != high);
        let facts =
            Facts { range, maybe_poison: !noundef, maybe_undef: !noundef, ..Facts::default() };
        (self.dag.var(width, facts), Promises { range, noundef })
    }

    pub fn constant(&mut self, width: Width, bits: Bits) -> NodeId {
        self.add(Node::constant(width, bits))
    }

    pub fn apply(&mut self, op: impl Into<Op>, width: Width, operands: &[NodeId]) -> NodeId {
        self.add(Node::inst(op, width, operands))
    }

    /// Two freezes of one value may differ, so they are never one node. The exception is that a rule
    /// can keep the source's freeze in the place of one of the target's.
    fn add(&mut self, node: Node) -> NodeId {
        let is_freeze = node.op() == Some(Opcode::Freeze.into());
        let known = match self.source {
            None => None,
            Some(_) if is_freeze => self.known.remove(&node).filter(|_| !self.is_exact),
            Some(_) => self.known.get(&node).copied(),
        };
        known.unwrap_or_else(|| self.dag.push(node))
    }

    pub fn poison(&mut self, width: Width) -> NodeId {
        let ones = self.constant(width, width.mask());
        self.apply(Op::new(Opcode::Add, Flags::NUW), width, &[ones, ones])
    }

    /// The value as it is seen through these attributes.
    pub fn hold_to(&mut self, mut id: NodeId, promises: Promises) -> NodeId {
        let width = self.width(id);
        if let Some((low, high)) = promises.range.filter(|_| self.is_exact) {
            self.beyond_rules.insert("a `range` attribute");
            let [low, size] = [low, high.wrapping_sub(low)].map(|bits| self.constant(width, bits));
            let offset = self.apply(Opcode::Sub, width, &[id, low]);
            let arms =
                [self.apply(Opcode::Ult, Width::BOOL, &[offset, size]), id, self.poison(width)];
            id = self.apply(Opcode::Select, width, &arms);
        }
        if promises.noundef && self.is_exact {
            self.beyond_rules.insert(NOUNDEF);
            // Only poison makes this anything but true.
            let zero = self.constant(width, Bits::ZERO);
            let is_defined = self.apply(Opcode::Ule, Width::BOOL, &[zero, id]);
            self.assume(is_defined);
        }
        id
    }

    /// Makes it undefined behaviour for `value` to be false or poison.
    pub fn assume(&mut self, value: NodeId) {
        let equals = self.constant(Width::BOOL, Bits::ONE);
        if self.source.is_none() {
            self.conditions.push(PathCondition { value, equals });
        } else if self.is_exact {
            self.dag.inst(Opcode::UDiv, Width::BOOL, &[equals, value]);
        }
    }

    pub fn end_source(&mut self, root: NodeId) {
        // A spec counts on a division only where its value is needed, but a function runs them all.
        let nodes = if self.is_exact { self.dag.nodes().to_vec() } else { Vec::new() };
        for node in nodes {
            if let Kind::Inst(op, operands) = &node.kind
                && op.code.is_division()
            {
                self.assume_it_runs(op.code, operands[0], operands[1]);
            }
        }
        self.known = self.dag.iter().map(|(id, node)| (node.clone(), id)).collect();
        let conditions = std::mem::take(&mut self.conditions);
        self.source = Some(Spec { conditions, ..Spec::new(self.dag.clone(), root) });
    }

    fn assume_it_runs(&mut self, division: Opcode, dividend: NodeId, divisor: NodeId) {
        self.beyond_rules.insert("a division that runs though its value is not needed");
        let width = self.width(divisor);
        let mut differs = |id, bits| {
            let constant = self.constant(width, bits);
            self.apply(Opcode::Ne, Width::BOOL, &[id, constant])
        };
        let mut runs = differs(divisor, Bits::ZERO);
        if matches!(division, Opcode::SDiv | Opcode::SRem) {
            let operands =
                [differs(divisor, width.mask()), runs, differs(dividend, width.sign_bit())];
            runs = self.apply(Opcode::Select, Width::BOOL, &operands);
        }
        self.assume(runs);
    }

    /// The text of the replacement and what a rule cannot say of it, if both sides have one type.
    pub fn finish(mut self, result: NodeId) -> Option<(String, Vec<String>)> {
        let mut spec = self.source.take().filter(|spec| spec.width() == self.width(result))?;
        // No condition can say that a value is not undef. So that a right pair is never called wrong,
        // undef inputs are left to the proof of the pair without its attributes.
        for id in spec.dag.ids().filter(|_| self.beyond_rules.contains(NOUNDEF)) {
            if let Kind::Var(facts) = &mut spec.dag[id].kind {
                facts.maybe_undef = false;
            }
        }
        let rhs = Rhs { nodes: self.dag.nodes()[spec.dag.len()..].to_vec(), result };
        let names: Names = self.dag.ids().map(|id| self.names.remove(&id)).collect();
        Some((
            names.print(&spec, Some(&rhs)),
            self.beyond_rules.into_iter().map(String::from).collect(),
        ))
    }
}
