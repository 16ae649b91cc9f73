//! What the two sides of a replacement cost.

use serde::{Deserialize, Serialize};

use super::{Kind, Node, NodeId, Opcode, Rhs, Spec};

/// The prices that steer the search. The pass checks each result against the target's own.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum CostModel {
    /// Roughly, cycles
    #[default]
    Speed,
    /// Roughly, machine instructions
    Size,
    /// Souper's prices
    Souper,
}

impl CostModel {
    /// The price of one instruction.
    pub fn price(self, code: Opcode) -> u32 {
        let [speed, size, souper] = code.prices();
        match self {
            CostModel::Speed => speed,
            CostModel::Size => size,
            CostModel::Souper => souper,
        }
    }

    fn node_price(self, node: &Node) -> u32 {
        match node.kind {
            Kind::Inst(op, _) => self.price(op.code),
            Kind::Phi(_) => 1,
            _ => 0,
        }
    }
}

/// The costs within one spec. Only values that could die count: one that stays is free to reuse,
/// and saves nothing.
pub struct Costs<'a> {
    spec: &'a Spec,
    model: CostModel,
    stays: Vec<bool>,
}

impl<'a> Costs<'a> {
    pub fn new(spec: &'a Spec, model: CostModel) -> Self {
        let mut stays = match model {
            CostModel::Souper => spec.dag.nodes().iter().map(|node| node.external).collect(),
            CostModel::Speed | CostModel::Size => spec.staying(),
        };
        stays[spec.root.index()] = false;
        Costs { spec, model, stays }
    }

    /// Whether a node lives on once the root is replaced.
    pub fn stays(&self, id: NodeId) -> bool {
        self.stays[id.index()]
    }

    /// The cost of the left side. A right side gains if it costs less.
    pub fn left(&self) -> u32 {
        self.keeping([self.spec.root])
    }

    /// The cost of the new instructions and of the old ones that they keep alive.
    pub fn right(&self, rhs: &Rhs) -> u32 {
        let new: u32 = rhs.nodes.iter().map(|node| self.model.node_price(node)).sum();
        let used = rhs.nodes.iter().flat_map(Node::operands).copied().chain([rhs.result]);
        new + self.keeping(used.filter(|id| id.index() < self.spec.dag.len()))
    }

    /// The cost of keeping `roots` alive.
    pub fn keeping(&self, roots: impl IntoIterator<Item = NodeId>) -> u32 {
        let mut kept: smallvec::SmallVec<[bool; 128]> =
            smallvec::smallvec![false; self.stays.len()];
        let mut end = 0;
        for root in roots {
            kept[root.index()] = true;
            end = end.max(root.index() + 1);
        }
        let mut total = 0;
        for (index, node) in self.spec.dag.nodes()[..end].iter().enumerate().rev() {
            if kept[index] && !self.stays[index] {
                total += self.model.node_price(node);
                node.operands().iter().for_each(|operand| kept[operand.index()] = true);
            }
        }
        total
    }
}
