//! Deciding which definitions of an item belong to its right side.

use rustc_hash::FxHashMap;

use super::Names;
use crate::ir::{Dag, Kind, Loop, NodeId, Rhs, Spec};

/// Splits `both`, whose DAG holds both sides. What only the result uses is on the right,
/// wherever it was written; inputs and values with external uses are always on the left.
/// A definition that nothing uses is on the left if it is among the first `left_end`.
pub fn split_sides(
    both: &Spec,
    left_end: usize,
    result: Option<NodeId>,
    cycle: Option<Loop>,
    names: &FxHashMap<NodeId, &str>,
) -> (Spec, Option<Rhs>, Option<Loop>, Names) {
    let dag = &both.dag;
    let edges = cycle.iter().flat_map(|cycle| &cycle.edges);
    let right = dag.reachable(edges.flat_map(|edge| &edge.new).map(|new| new.1).chain(result));
    let is_anchor = |id: &NodeId| {
        let node = &dag[*id];
        node.external
            || matches!(node.kind, Kind::Var(_) | Kind::Block(_))
            || (id.index() < left_end && !right[id.index()])
    };
    let named = both.condition_nodes().chain(cycle.iter().flat_map(Loop::left_nodes));
    let left = dag.reachable(dag.ids().filter(is_anchor).chain(named).chain([both.root]));
    let mut order: Vec<NodeId> = dag.ids().filter(|id| left[id.index()]).collect();
    let left_count = order.len();
    order.extend(dag.ids().filter(|id| !left[id.index()]));

    let mut ids = vec![NodeId::new(0); dag.len()];
    for (index, id) in order.iter().enumerate() {
        ids[id.index()] = NodeId::new(index);
    }
    let moved = |id: NodeId| ids[id.index()];
    let mut nodes = order.iter().map(|&id| dag[id].map_operands(moved));
    let mut left_dag = Dag::with_capacity(left_count);
    for node in nodes.by_ref().take(left_count) {
        left_dag.push(node);
    }
    let rhs = result.map(|result| Rhs { nodes: nodes.collect(), result: moved(result) });
    let names = order.iter().map(|id| names.get(id).map(|name| name.to_string())).collect();
    (both.with_dag(left_dag, moved), rhs, cycle.map(|cycle| cycle.map(moved)), names)
}
