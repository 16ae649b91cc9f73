//! Constants that differ by lane. Each different lane is a spec of its own, as a scalar's would be,
//! and their right sides make one if they differ only in constants too.

use crate::ir::{Bits, Dag, Kind, Node, NodeId, Rhs, Spec};

/// The constant nodes that differ by lane, each with its bits in all. The node has the first lane's.
pub type Varying = Vec<(NodeId, Vec<Bits>)>;

/// The most different lanes, each of which is a search.
const MAX_VARIANTS: usize = 16;

/// The different lanes of a spec.
pub struct Variants {
    /// The first lane's comes first.
    pub specs: Vec<Spec>,
    /// For each lane, the position of its spec.
    of_lane: Vec<usize>,
}

impl Variants {
    pub fn of(spec: &Spec, varying: &Varying) -> Option<Variants> {
        let mut variants = Variants { specs: Vec::new(), of_lane: Vec::new() };
        for lane in 0..varying.first()?.1.len() {
            let mut own = spec.clone();
            varying.iter().for_each(|(id, lanes)| own.dag[*id].kind = Kind::Const(lanes[lane]));
            let known = variants.specs.iter().position(|other| *other == own);
            variants.of_lane.push(known.unwrap_or(variants.specs.len()));
            variants.specs.extend(known.is_none().then_some(own));
            if variants.specs.len() > MAX_VARIANTS {
                return None;
            }
        }
        Some(variants)
    }

    /// The right side that is, in each lane, that lane's own. `sides` has one for each spec.
    pub fn merge(&self, sides: &[Rhs]) -> Option<(Rhs, Varying)> {
        let dags = sides.iter().zip(&self.specs).map(|(rhs, spec)| rhs.joined(spec)).collect();
        let rhs = Rhs::existing(self.specs[0].root);
        let mut merger =
            Merger { variants: self, dags, rhs, varying: Vec::new(), merged: Vec::new() };
        merger.rhs.result = merger.merge(sides.iter().map(|rhs| rhs.result).collect())?;
        Some((merger.rhs, merger.varying))
    }
}

struct Merger<'a> {
    variants: &'a Variants,
    /// Both sides of each variant.
    dags: Vec<Dag>,
    rhs: Rhs,
    varying: Varying,
    /// The new instructions so far, each with the node that it is in each variant.
    merged: Vec<(Vec<NodeId>, NodeId)>,
}

impl Merger<'_> {
    fn merge(&mut self, ids: Vec<NodeId>) -> Option<NodeId> {
        let spec = &self.variants.specs[0];
        let nodes = Vec::from_iter(self.dags.iter().zip(&ids).map(|(dag, &id)| dag[id].clone()));
        let (width, op) = (nodes[0].width, nodes[0].op());
        if nodes.iter().any(|node| node.width != width) {
            return None;
        }
        if let Some(bits) = nodes.iter().map(Node::as_constant).collect::<Option<Vec<_>>>() {
            let id = self.rhs.push(spec, Node::constant(width, bits[0]));
            self.varying.push((id, self.variants.of_lane.iter().map(|&own| bits[own]).collect()));
            return Some(id);
        }
        if ids.iter().any(|id| id.index() < spec.dag.len()) {
            return ids.iter().all(|&id| id == ids[0]).then_some(ids[0]);
        }
        // One `freeze` is not two, so what one lane shares all must.
        let overlaps =
            |known: &&(Vec<NodeId>, NodeId)| known.0.iter().zip(&ids).any(|(a, b)| a == b);
        if let Some((known, id)) = self.merged.iter().find(overlaps) {
            return (*known == ids).then_some(*id);
        }
        let op = op.filter(|_| nodes.iter().all(|node| node.op() == op))?;
        let ordered = |(node, dag): (&Node, &Dag)| {
            let mut operands = node.operands().to_vec();
            if op.code.is_commutative() {
                operands.sort_by_key(|&id| (dag[id].as_constant().is_some(), id));
            }
            operands
        };
        let operands = Vec::from_iter(nodes.iter().zip(&self.dags).map(ordered));
        let column = |position| self.merge(operands.iter().map(|own| own[position]).collect());
        let operands = (0..op.code.arity()).map(column).collect::<Option<Vec<_>>>()?;
        let id = self.rhs.push(spec, Node::inst(op, width, &operands));
        self.merged.push((ids, id));
        Some(id)
    }
}
