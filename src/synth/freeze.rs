//! Makes a right side sound that is wrong only by seeing two values of an undef input.

use crate::ir::{Kind, Node, NodeId, Rhs, Spec};
use crate::prove::freeze_inputs;
use crate::semantics::is_freeze;

/// The right sides to try in its place, cheapest first: with what it uses twice frozen, and with
/// its own copy of each old instruction through which it reads one of `inputs` again.
pub fn frozen(spec: &Spec, rhs: &Rhs, inputs: &[NodeId]) -> impl Iterator<Item = Rhs> + use<> {
    let copied = with_copies(spec, rhs, inputs).and_then(|own| freeze_inputs(spec, &own));
    freeze_inputs(spec, rhs).into_iter().chain(copied)
}

fn with_copies(spec: &Spec, rhs: &Rhs, inputs: &[NodeId]) -> Option<Rhs> {
    let (dag, mut copy) = (rhs.joined(spec), Rhs::existing(spec.root));
    let used = dag.reachable([rhs.result]);
    let mut places = Vec::from_iter(dag.ids());
    for (id, node) in dag.iter().filter(|(id, _)| used[id.index()]) {
        let is_affected = |own: &NodeId| inputs.contains(own) || places[own.index()] != *own;
        let node = match node.kind {
            _ if id.index() >= spec.dag.len() => node.clone(),
            Kind::Inst(op, _) if !is_freeze(node) && node.operands().iter().any(is_affected) => {
                Node::inst(op.code, node.width, node.operands())
            }
            _ => continue,
        };
        let node = node.map_operands(|operand| places[operand.index()]);
        places[id.index()] = copy.push(spec, node);
    }
    copy.result = places[rhs.result.index()];
    (copy.nodes.len() > rhs.nodes.len() && copy.reads_only_available(spec)).then_some(copy)
}
