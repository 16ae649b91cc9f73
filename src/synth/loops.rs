//! Searches for a loop that carries its root, in place of the values that the root is computed from.

use super::{Options, Outcome, Synthesis, synthesize};
use crate::ir::{Loop, Node, NodeId, Rhs, Spec};
use crate::prove::Effort;

/// A cheaper loop, if the root can be carried: each step then needs none of the old carried values.
/// The outcome's right side holds the new starts and steps, and the loop says which is which.
pub fn carry_root(spec: &Spec, old: &Loop, options: &Options) -> (Synthesis, Loop) {
    let (mut new, mut effort) = (old.clone(), Effort::default());
    new.relations.clear();
    let outcome = search(spec, &mut new, options, &mut effort);
    let is_complete = outcome != Outcome::OutOfBudget;
    (Synthesis { outcome, alternatives: Vec::new(), is_complete, effort, quick_work: 0 }, new)
}

fn search(spec: &Spec, new: &mut Loop, options: &Options, effort: &mut Effort) -> Outcome {
    let (root, below) = (spec.root, spec.dag.reachable([spec.root]));
    let replaced = Vec::from_iter(new.carried().filter(|id| below[id.index()]));
    if !new.is_state(&spec.dag, root) || replaced.is_empty() || replaced.contains(&root) {
        return Outcome::Exhausted;
    }
    let mut rhs = Rhs::existing(root);
    for position in 0..new.edges.len() {
        let mut after = new.after(spec, &new.edges[position], root);
        let step = if new.edges[position].is_entry {
            let is_copy = after.dag.reachable([after.root]);
            let copies =
                after.dag.iter().skip(spec.dag.len()).filter(|(id, _)| is_copy[id.index()]);
            let nodes = copies.map(|(_, node)| Node { unavailable: false, ..node.clone() });
            Rhs { nodes: nodes.collect(), result: after.root }
        } else {
            keep_only_root(&mut after, &replaced, root);
            let found = synthesize(&after, options);
            effort.work += found.effort.work;
            effort.solver_calls += found.effort.solver_calls;
            let Outcome::Found(step) = found.outcome else { return found.outcome };
            let is_own = |id: &NodeId| id.index() < spec.dag.len() || id.index() >= after.dag.len();
            if !step.nodes.iter().flat_map(Node::operands).chain([&step.result]).all(is_own) {
                return Outcome::Exhausted;
            }
            step.transplant(&after, spec, |id| id)
        };
        let shift = rhs.nodes.len();
        let moved = |id: NodeId| {
            NodeId::new(id.index() + if id.index() < spec.dag.len() { 0 } else { shift })
        };
        rhs.nodes.extend(step.nodes.iter().map(|node| node.map_operands(moved)));
        new.edges[position].new = vec![(root, moved(step.result))];
    }
    Outcome::Found(rhs)
}

/// Leaves the search the root as it is now, and nothing else that needs the `replaced` values.
fn keep_only_root(after: &mut Spec, replaced: &[NodeId], root: NodeId) {
    let mut is_gone = vec![false; after.dag.len()];
    for id in after.dag.ids() {
        let reads_gone = after.dag[id].operands().iter().any(|operand| is_gone[operand.index()]);
        is_gone[id.index()] = replaced.contains(&id) || reads_gone;
        after.dag[id].unavailable |= is_gone[id.index()];
    }
    (after.dag[root].unavailable, after.dag[root].external) = (false, true);
    after.dag[after.root].unavailable = false;
}
