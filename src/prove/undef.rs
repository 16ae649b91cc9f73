//! Inputs that may be undef, of which each use may see another value.
//!
//! The left side is free to see what the right side sees. So each value's first read on the right
//! is the left side's own, and every further read gets a copy of it, on new inputs with the same
//! facts. What is proved of that program holds of the original.

use super::counterexample::{Counterexample, Point};
use crate::ir::{Dag, Node, NodeId, Opcode, Rhs, Spec};
use crate::semantics::{Check, Program, is_freeze, may_be_undef};

/// Copies can double with each level of sharing. Beyond this many nothing is proved.
const MAX_COPIES: usize = 256;

/// Reads are followed recursively, to this depth.
const MAX_DEPTH: usize = 256;

/// A replacement in which no undef value is read twice on the right.
pub struct Obligation {
    pub program: Program,
    /// For each node of the original, the one that stands for it.
    places: Vec<NodeId>,
    /// Each input that is a further read, and the input of the original that it reads.
    rereads: Vec<(NodeId, NodeId)>,
}

impl Obligation {
    pub fn new(spec: &Spec, rhs: &Rhs) -> Option<Obligation> {
        let dag = rhs.joined(spec);
        let mut reader = Reader {
            varies: may_be_undef(&dag),
            is_read: vec![false; dag.len()],
            nodes: dag.nodes().to_vec(),
            origins: dag.ids().collect(),
            dag: &dag,
            left_len: spec.dag.len(),
        };
        let has_undef = reader.varies.contains(&true);
        let result = if has_undef { reader.read(rhs.result, 0)? } else { rhs.result };
        if reader.nodes.len() == dag.len() {
            let (program, places) = (Program::new(spec, rhs), dag.ids().collect());
            return Some(Obligation { program, places, rereads: Vec::new() });
        }
        Some(reader.finish(spec, result))
    }

    /// Checks by evaluation that `point` is a counterexample, and states it on the original.
    pub fn explain(&self, point: &Point) -> Option<Box<Counterexample>> {
        let values = point.evaluate(&self.program);
        let failures = self.program.failures(&values);
        let (check, _) = Check::ALL.into_iter().zip(failures).find(|(_, fails)| *fails)?;
        let differs = |&&(copy, original): &&(NodeId, NodeId)| {
            let (copy, first) = (values.value(copy), values.value(self.places[original.index()]));
            (copy.bits, copy.poison) != (first.bits, first.poison)
        };
        self.program.is_defined(&values).then(|| {
            Box::new(Counterexample {
                check,
                point: Point(self.places.iter().map(|&place| *values.value(place)).collect()),
                result: *values.value(self.program.result),
                rereads: self
                    .rereads
                    .iter()
                    .filter(differs)
                    .map(|&(copy, original)| (original, *values.value(copy)))
                    .collect(),
            })
        })
    }
}

struct Reader<'a> {
    dag: &'a Dag,
    left_len: usize,
    varies: Vec<bool>,
    is_read: Vec<bool>,
    /// The original nodes, rewired, and then the copies. They are no longer in order.
    nodes: Vec<Node>,
    origins: Vec<NodeId>,
}

impl Reader<'_> {
    /// The node that gives one more read of `id`.
    fn read(&mut self, id: NodeId, depth: usize) -> Option<NodeId> {
        let (node, varies) = (&self.dag[id], self.varies[id.index()]);
        let is_first = !std::mem::replace(&mut self.is_read[id.index()], true);
        if !varies && (id.index() < self.left_len || !is_first) {
            return Some(id);
        }
        if self.nodes.len() > self.dag.len() + MAX_COPIES || depth > MAX_DEPTH {
            return None;
        }
        let operands: Option<Vec<NodeId>> =
            node.operands().iter().map(|&operand| self.read(operand, depth + 1)).collect();
        let mut operands = operands?.into_iter();
        let rewired = node.map_operands(|old| operands.next().unwrap_or(old));
        if is_first {
            self.nodes[id.index()] = rewired;
            return Some(id);
        }
        self.nodes.push(rewired);
        self.origins.push(id);
        Some(NodeId::new(self.nodes.len() - 1))
    }

    /// Sorts the nodes by what they are copies of, which is a topological order again.
    fn finish(self, spec: &Spec, result: NodeId) -> Obligation {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order.sort_by_key(|&index| self.origins[index]);
        let mut places = vec![NodeId::new(0); order.len()];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = NodeId::new(place));
        let place = |id: NodeId| places[id.index()];

        let (mut left, mut rhs) = (Dag::default(), Rhs::existing(place(result)));
        for &index in &order {
            let node = self.nodes[index].map_operands(place);
            if self.origins[index].index() < self.left_len {
                left.push(node);
            } else {
                rhs.nodes.push(node);
            }
        }
        let copies =
            (self.dag.len()..order.len()).filter(|&index| self.nodes[index].facts().is_some());
        let rereads = copies.map(|index| (places[index], self.origins[index])).collect();
        let program = Program::new(&spec.with_dag(left, place), &rhs);
        places.truncate(self.dag.len());
        Obligation { program, places, rereads }
    }
}

/// `rhs` with a `freeze` on each left value that may be undef and that it uses more than once.
/// Gives `None` if there is none.
pub fn freeze_inputs(spec: &Spec, rhs: &Rhs) -> Option<Rhs> {
    let varies = may_be_undef(&spec.dag);
    let unfrozen = rhs.nodes.iter().filter(|node| !is_freeze(node));
    let mut reads: Vec<NodeId> = unfrozen
        .flat_map(Node::operands)
        .copied()
        .filter(|id| varies.get(id.index()) == Some(&true))
        .collect();
    reads.sort_unstable();
    let repeated: Vec<NodeId> =
        reads.chunk_by(|a, b| a == b).filter(|run| run.len() > 1).map(|run| run[0]).collect();
    if repeated.is_empty() {
        return None;
    }
    let left_len = spec.dag.len();
    let moved = |id: NodeId| match repeated.binary_search(&id) {
        Ok(position) => NodeId::new(left_len + position),
        Err(_) if id.index() >= left_len => NodeId::new(id.index() + repeated.len()),
        Err(_) => id,
    };
    let freezes = repeated.iter().map(|&id| Node::inst(Opcode::Freeze, spec.dag[id].width, &[id]));
    let nodes = freezes.chain(rhs.nodes.iter().map(|node| node.map_operands(moved))).collect();
    Some(Rhs { nodes, result: moved(rhs.result) })
}
