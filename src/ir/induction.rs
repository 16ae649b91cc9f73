//! Loops: values that are carried from one iteration to the next, and the loop-free obligations
//! that prove a replacement in a loop by induction.

use super::{Bits, Dag, Kind, Node, NodeId, Opcode, PathCondition, Replacement, Rhs, Spec, Width};

/// A way into a loop's header.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Edge {
    /// It comes from outside the loop, and not from a latch.
    pub is_entry: bool,
    /// Each carried input, with the value that it takes.
    pub old: Vec<(NodeId, NodeId)>,
    /// The same for the values that the right side carries. Each is a node that says how it relates
    /// to the old ones.
    pub new: Vec<(NodeId, NodeId)>,
    /// A truth that holds where the edge is taken.
    pub condition: Option<NodeId>,
}

/// What makes a spec that of a loop. An input that is neither carried nor invariant is new in each
/// iteration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Loop {
    pub edges: Vec<Edge>,
    pub invariants: Vec<NodeId>,
    /// Truths that the right side relies on: in every iteration each is true or poison.
    pub relations: Vec<NodeId>,
}

/// One part of a proof by induction. Its spec starts with the nodes of the loop's.
pub struct Obligation {
    /// The position of its edge, or `None` for the root.
    pub edge: Option<usize>,
    /// The new carried value or the relation that it is about, or the root.
    pub subject: NodeId,
    pub replacement: Replacement,
}

impl Loop {
    pub fn map(&self, map: impl Fn(NodeId) -> NodeId) -> Loop {
        let ids = |ids: &[NodeId]| ids.iter().map(|&id| map(id)).collect();
        let moves =
            |moves: &[(NodeId, NodeId)]| moves.iter().map(|&(a, b)| (map(a), map(b))).collect();
        let edge = |edge: &Edge| Edge {
            is_entry: edge.is_entry,
            old: moves(&edge.old),
            new: moves(&edge.new),
            condition: edge.condition.map(&map),
        };
        let edges = self.edges.iter().map(edge).collect();
        Loop { edges, invariants: ids(&self.invariants), relations: ids(&self.relations) }
    }

    pub fn carried(&self) -> impl Iterator<Item = NodeId> {
        self.edges.iter().flat_map(|edge| &edge.old).map(|&(carried, _)| carried)
    }

    /// The values that the right side carries, once each.
    pub fn forms(&self) -> Vec<NodeId> {
        let mut forms =
            Vec::from_iter(self.edges.iter().flat_map(|edge| &edge.new).map(|new| new.0));
        forms.sort_unstable();
        forms.dedup();
        forms
    }

    /// The nodes that it names, but for the values that the right side's own take.
    pub fn left_nodes(&self) -> impl Iterator<Item = NodeId> {
        let on_edges = self.edges.iter().flat_map(|edge| {
            edge.old.iter().flat_map(|&(carried, value)| [carried, value]).chain(edge.condition)
        });
        on_edges.chain(self.forms()).chain(self.relations.iter().chain(&self.invariants).copied())
    }

    /// Whether a node is the same all through an iteration, and can be computed on any edge: it has no
    /// UB, no choice, and no input but those that are carried or invariant.
    pub fn is_state(&self, dag: &Dag, id: NodeId) -> bool {
        let is_plain = |(id, node): (NodeId, &Node)| match &node.kind {
            Kind::Var(_) => self.invariants.contains(&id) || self.carried().any(|own| own == id),
            Kind::Inst(op, _) => !op.code.is_division() && op.code != Opcode::Freeze,
            kind => matches!(kind, Kind::Const(_)),
        };
        let reached = dag.reachable([id]);
        dag.iter().filter(|(id, _)| reached[id.index()]).all(is_plain)
    }

    /// Why induction cannot apply, if it cannot. `dag` holds both sides.
    pub fn check(&self, dag: &Dag) -> Result<(), &'static str> {
        let (forms, carried) = (self.forms(), Vec::from_iter(self.carried()));
        let mut entries = self.edges.iter().filter(|edge| edge.is_entry).peekable();
        if entries.peek().is_none() {
            return Err("a loop needs a `start`");
        }
        if carried.iter().any(|id| self.invariants.contains(id)) {
            return Err("an input cannot be both carried and invariant");
        }
        if !forms.iter().chain(&self.relations).all(|&id| self.is_state(dag, id)) {
            return Err("what the right side carries, or says `holds`, must be computed from \
                carried and invariant inputs alone, with no division, `freeze` or `phi`");
        }
        for edge in entries {
            let moves = || edge.old.iter().chain(&edge.new);
            if !carried.iter().chain(&forms).all(|id| moves().any(|given| given.0 == *id)) {
                return Err("each `start` must give a value to all that its side carries");
            }
            let read = dag.reachable(moves().map(|given| given.1).chain(edge.condition));
            if carried.iter().any(|id| read[id.index()]) {
                return Err("a `start` cannot read a carried value");
            }
        }
        Ok(())
    }

    /// All that must be valid: each edge keeps each relation, and they make the result refine the root.
    pub fn obligations(&self, spec: &Spec, rhs: &Rhs) -> Vec<Obligation> {
        let mut obligations = Vec::new();
        for (position, edge) in self.edges.iter().enumerate() {
            // A value that an edge does not name stays as it is.
            let taken = |form| edge.new.iter().find(|new| new.0 == form).map_or(form, |new| new.1);
            let forms = self.forms().into_iter().map(|form| (form, Some(taken(form))));
            for (subject, taken) in forms.chain(self.relations.iter().map(|&truth| (truth, None))) {
                let after = self.after(spec, edge, subject);
                let rhs = match taken {
                    Some(taken) => part(spec, rhs, taken, &after),
                    None => Rhs::constant(&after, Bits::ONE),
                };
                let replacement = Replacement { spec: after, rhs };
                obligations.push(Obligation { edge: Some(position), subject, replacement });
            }
        }
        let mut within = spec.clone();
        self.assume_relations(&mut within);
        let replacement = Replacement { rhs: part(spec, rhs, rhs.result, &within), spec: within };
        obligations.push(Obligation { edge: None, subject: spec.root, replacement });
        obligations
    }

    /// The spec of what `subject` is in the iteration that `edge` leads to. The conditions of `spec`
    /// hold only at its root, so they are left out.
    pub fn after(&self, spec: &Spec, edge: &Edge, subject: NodeId) -> Spec {
        let (mut dag, reached) = (spec.dag.clone(), spec.dag.reachable([subject]));
        let mut next = Vec::from_iter(spec.dag.ids());
        edge.old.iter().for_each(|&(carried, value)| next[carried.index()] = value);
        for (id, node) in
            spec.dag.iter().filter(|(id, node)| reached[id.index()] && node.op().is_some())
        {
            let copy = node.map_operands(|operand| next[operand.index()]);
            next[id.index()] = dag.push(Node { external: false, unavailable: true, ..copy });
        }
        let mut after = Spec::new(dag, next[subject.index()]);
        edge.condition.into_iter().for_each(|condition| assume(&mut after, condition));
        if !edge.is_entry {
            self.assume_relations(&mut after);
        }
        after
    }

    /// A relation that is poison says nothing, as its `freeze` can be true whatever the values are.
    fn assume_relations(&self, spec: &mut Spec) {
        for &relation in &self.relations {
            let frozen = Node::inst(Opcode::Freeze, Width::BOOL, &[relation]);
            let frozen = spec.dag.push(Node { unavailable: true, ..frozen });
            assume(spec, frozen);
        }
    }
}

fn assume(spec: &mut Spec, value: NodeId) {
    let equals = spec.dag.constant(Width::BOOL, Bits::ONE);
    spec.conditions.push(PathCondition { value, equals });
}

/// What `result` needs of a right side of `spec`, as a right side of `longer`, which extends `spec`.
fn part(spec: &Spec, rhs: &Rhs, result: NodeId, longer: &Spec) -> Rhs {
    let dag = rhs.joined(spec);
    let (reached, mut ids) = (dag.reachable([result]), Vec::from_iter(dag.ids()));
    let mut part = Rhs::existing(result);
    for (id, node) in dag.iter().skip(spec.dag.len()).filter(|(id, _)| reached[id.index()]) {
        ids[id.index()] = part.push(longer, node.map_operands(|operand| ids[operand.index()]));
    }
    Rhs { result: ids[result.index()], ..part }
}
