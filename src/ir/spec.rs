//! Specs, right sides and replacements.

use super::{Bits, Dag, Kind, Node, NodeId, Width};

/// Where the root executes, `value` and `equals` are equal and not poison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PathCondition {
    pub value: NodeId,
    pub equals: NodeId,
}

impl PathCondition {
    pub fn nodes(self) -> [NodeId; 2] {
        [self.value, self.equals]
    }

    pub fn map(self, mut map: impl FnMut(NodeId) -> NodeId) -> PathCondition {
        PathCondition { value: map(self.value), equals: map(self.equals) }
    }
}

/// A blockpc: `condition` holds where a phi of `block` is needed and takes `edge`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockCondition {
    pub block: NodeId,
    pub edge: u32,
    pub condition: PathCondition,
}

/// A value to compute, with all that is known where it executes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Spec {
    /// It may hold values that the root does not use, for a right side to reuse.
    pub dag: Dag,
    pub root: NodeId,
    pub conditions: Vec<PathCondition>,
    pub block_conditions: Vec<BlockCondition>,
    /// The bits of the root that its users read.
    pub demanded: Bits,
    /// The spec stands for one use of the root, whose other uses keep it.
    pub from_use: bool,
}

impl Spec {
    /// A spec with no conditions, all of whose bits are demanded.
    pub fn new(dag: Dag, root: NodeId) -> Spec {
        let demanded = dag[root].width.mask();
        let (conditions, block_conditions) = (Vec::new(), Vec::new());
        Spec { dag, root, conditions, block_conditions, demanded, from_use: false }
    }

    pub fn width(&self) -> Width {
        self.dag[self.root].width
    }

    /// The nodes that path conditions and blockpcs name.
    pub fn condition_nodes(&self) -> impl Iterator<Item = NodeId> {
        let on_edges = self.block_conditions.iter().flat_map(|on_edge| {
            let [value, equals] = on_edge.condition.nodes();
            [on_edge.block, value, equals]
        });
        self.conditions.iter().flat_map(|condition| condition.nodes()).chain(on_edges)
    }

    /// For each node, whether it lives on once the root is replaced.
    pub fn staying(&self) -> Vec<bool> {
        let external = self.dag.iter().filter(|(id, node)| node.external && *id != self.root);
        let kept_root = self.from_use.then_some(self.root);
        let roots = external.map(|(id, _)| id).chain(kept_root).chain(self.condition_nodes());
        self.dag.reachable(roots)
    }

    /// The same root and conditions over another DAG, whose ids `map` gives.
    pub fn with_dag(&self, dag: Dag, map: impl Fn(NodeId) -> NodeId) -> Spec {
        let on_edge = |old: &BlockCondition| BlockCondition {
            block: map(old.block),
            edge: old.edge,
            condition: old.condition.map(&map),
        };
        Spec {
            dag,
            root: map(self.root),
            conditions: self.conditions.iter().map(|condition| condition.map(&map)).collect(),
            block_conditions: self.block_conditions.iter().map(on_edge).collect(),
            demanded: self.demanded,
            from_use: self.from_use,
        }
    }
}

/// A right side: new nodes, whose ids continue those of its spec, and the node that is the result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rhs {
    /// Constants and instructions; in a sketch, also reserved constants and holes.
    pub nodes: Vec<Node>,
    pub result: NodeId,
}

impl Rhs {
    /// The right side that is the spec's own node `result`.
    pub fn existing(result: NodeId) -> Rhs {
        Rhs { nodes: Vec::new(), result }
    }

    pub fn constant(spec: &Spec, value: Bits) -> Rhs {
        let nodes = vec![Node::constant(spec.width(), value)];
        Rhs { nodes, result: NodeId::new(spec.dag.len()) }
    }

    /// Appends a node, which becomes the result.
    pub fn push(&mut self, spec: &Spec, node: Node) -> NodeId {
        self.result = NodeId::new(spec.dag.len() + self.nodes.len());
        self.nodes.push(node);
        self.result
    }

    /// The node `id`, of either side.
    pub fn node<'a>(&'a self, spec: &'a Spec, id: NodeId) -> &'a Node {
        match id.index().checked_sub(spec.dag.len()) {
            Some(index) => &self.nodes[index],
            None => &spec.dag[id],
        }
    }

    /// The number of new instructions.
    pub fn insts(&self) -> usize {
        let is_inst = |node: &&Node| matches!(node.kind, Kind::Inst(..) | Kind::Phi(_));
        self.nodes.iter().filter(is_inst).count()
    }

    /// Whether it does without the root, and without what does not dominate the root.
    pub fn reads_only_available(&self, spec: &Spec) -> bool {
        let mut reads = self.nodes.iter().flat_map(Node::operands).chain([&self.result]);
        reads.all(|&id| id != spec.root && !self.node(spec, id).unavailable)
    }

    /// Whether a constant or a hole is still open.
    pub fn is_sketch(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.kind, Kind::ReservedConst | Kind::Hole))
    }

    /// Both sides in one DAG, with the ids that they have now.
    pub fn joined(&self, spec: &Spec) -> Dag {
        let mut dag = Dag::with_capacity(spec.dag.len() + self.nodes.len());
        for node in spec.dag.nodes().iter().chain(&self.nodes) {
            dag.push(node.clone());
        }
        dag
    }

    /// Moves this right side from the spec `from` to the spec `to`; `map` relates their nodes.
    pub fn transplant(&self, from: &Spec, to: &Spec, map: impl Fn(NodeId) -> NodeId) -> Rhs {
        let moved = |id: NodeId| match id.index().checked_sub(from.dag.len()) {
            Some(index) => NodeId::new(to.dag.len() + index),
            None => map(id),
        };
        let nodes = self.nodes.iter().map(|node| node.map_operands(moved)).collect();
        Rhs { nodes, result: moved(self.result) }
    }
}

/// A spec with a right side.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Replacement {
    pub spec: Spec,
    pub rhs: Rhs,
}
