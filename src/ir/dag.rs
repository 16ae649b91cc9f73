//! The arena of nodes.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use super::{Bits, Facts, Op, Width};

/// A node's position in its [`Dag`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    #[inline(always)]
    pub const fn new(index: usize) -> NodeId {
        NodeId(index as u32)
    }

    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

pub type Operands = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An input.
    Var(Box<Facts>),
    /// A block with this many incoming edges. Its value is the number of the edge taken.
    Block(u32),
    Const(Bits),
    Inst(Op, Operands),
    /// The block, then one value for each of its edges.
    Phi(Operands),
    /// A constant of a sketch, which synthesis fills in.
    ReservedConst,
    /// A part of a sketch that is left open.
    Hole,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub width: Width,
    pub kind: Kind,
    /// It has users outside the slice, so it stays whatever becomes of the root.
    pub external: bool,
    /// It does not dominate the root, so a right side may not reuse it.
    pub unavailable: bool,
}

impl Node {
    pub fn new(width: Width, kind: Kind) -> Node {
        Node { width, kind, external: false, unavailable: false }
    }

    pub fn constant(width: Width, value: Bits) -> Node {
        Node::new(width, Kind::Const(value & width.mask()))
    }

    pub fn inst(op: impl Into<Op>, width: Width, operands: &[NodeId]) -> Node {
        Node::new(width, Kind::Inst(op.into(), Operands::from_slice(operands)))
    }

    #[inline]
    pub fn operands(&self) -> &[NodeId] {
        match &self.kind {
            Kind::Inst(_, operands) | Kind::Phi(operands) => operands,
            _ => &[],
        }
    }

    /// The same node on other operands.
    pub fn map_operands(&self, mut map: impl FnMut(NodeId) -> NodeId) -> Node {
        let mut node = self.clone();
        if let Kind::Inst(_, operands) | Kind::Phi(operands) = &mut node.kind {
            operands.iter_mut().for_each(|operand| *operand = map(*operand));
        }
        node
    }

    #[inline]
    pub fn op(&self) -> Option<Op> {
        match self.kind {
            Kind::Inst(op, _) => Some(op),
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<Bits> {
        match self.kind {
            Kind::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn facts(&self) -> Option<&Facts> {
        match &self.kind {
            Kind::Var(facts) => Some(facts),
            _ => None,
        }
    }
}

/// Nodes in topological order: each refers only to earlier ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dag {
    nodes: Vec<Node>,
}

impl Dag {
    pub fn with_capacity(nodes: usize) -> Dag {
        Dag { nodes: Vec::with_capacity(nodes) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.len()).map(NodeId::new)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId::new(index), node))
    }

    /// Adds a well-typed node.
    pub fn push(&mut self, node: Node) -> NodeId {
        debug_assert!(node.operands().iter().all(|operand| operand.index() < self.len()));
        self.nodes.push(node);
        NodeId::new(self.len() - 1)
    }

    /// Removes the nodes from `length` on.
    pub fn truncate(&mut self, length: usize) {
        self.nodes.truncate(length);
    }

    pub fn var(&mut self, width: Width, facts: Facts) -> NodeId {
        self.push(Node::new(width, Kind::Var(Box::new(facts))))
    }

    /// Adds a block with at least one edge. It is just wide enough to number them.
    pub fn block(&mut self, edges: u32) -> NodeId {
        let width = Width::of((edges - 1).max(1).ilog2() + 1);
        self.push(Node::new(width, Kind::Block(edges)))
    }

    /// Adds a constant, cut to `width`.
    pub fn constant(&mut self, width: Width, value: Bits) -> NodeId {
        self.push(Node::constant(width, value))
    }

    /// Adds an instruction whose result has `width`.
    pub fn inst(&mut self, op: impl Into<Op>, width: Width, operands: &[NodeId]) -> NodeId {
        self.push(Node::inst(op, width, operands))
    }

    /// Adds a phi, with one value for each edge of `block`.
    pub fn phi(&mut self, block: NodeId, values: &[NodeId]) -> NodeId {
        let operands = std::iter::once(block).chain(values.iter().copied()).collect();
        self.push(Node::new(self[values[0]].width, Kind::Phi(operands)))
    }

    /// For each node, whether one of `roots` is it or depends on it.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut reached = vec![false; self.len()];
        roots.into_iter().for_each(|root| reached[root.index()] = true);
        for (id, node) in self.iter().rev() {
            if reached[id.index()] {
                node.operands().iter().for_each(|operand| reached[operand.index()] = true);
            }
        }
        reached
    }

    /// Whether every value fits a machine word.
    pub fn is_narrow(&self) -> bool {
        self.nodes.iter().all(|node| node.width.is_narrow())
    }
}

impl Index<NodeId> for Dag {
    type Output = Node;

    #[inline(always)]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Dag {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}
