//! Guesses from a spec alone whether a rewrite could pay, to spare the proofs of those that cannot.
//!
//! The search prices every instruction at 1 or more. On real targets some cost nothing, and a
//! rewrite that only removes those would be proved and then refused.

use crate::ir::{CostModel, Kind, Node, NodeId, Opcode, Rhs, Spec};

/// Nothing for a freeze, a truncation, and the extension that 64-bit targets do anyway.
fn price(node: &Node, operand_bits: impl Fn(NodeId) -> u32) -> u32 {
    let Kind::Inst(op, operands) = &node.kind else { return 0 };
    match op.code {
        Opcode::Trunc | Opcode::Freeze => 0,
        // A logical and or or.
        Opcode::Select if operand_bits(operands[1]) == 1 => 1,
        Opcode::ZExt if operand_bits(operands[0]) == 32 => 0,
        code => CostModel::Speed.price(code),
    }
}

/// The price of what dies with the root, if `kept` is reused.
fn saving(spec: &Spec, kept: impl IntoIterator<Item = NodeId>) -> u32 {
    let (dag, stays) = (&spec.dag, spec.staying());
    let (below, kept) = (dag.reachable([spec.root]), dag.reachable(kept));
    let dies = |id: NodeId| {
        id == spec.root || below[id.index()] && !stays[id.index()] && !kept[id.index()]
    };
    // A phi itself is free, but each constant that it takes is a move.
    let is_constant = |arm: &&NodeId| dag[**arm].as_constant().is_some();
    let moves = match &dag[spec.root].kind {
        Kind::Phi(arms) => arms.iter().filter(is_constant).count() as u32,
        _ => 0,
    };
    moves
        + dag
            .iter()
            .filter(|&(id, _)| dies(id))
            .map(|(_, node)| price(node, |id| dag[id].width.bits()))
            .sum::<u32>()
}

/// Whether enough could die to pay for a new instruction.
pub fn can_pay_for_code(spec: &Spec) -> bool {
    !spec.from_use && saving(spec, []) > 1
}

/// Whether a right side is worth its proof.
pub fn could_pay(spec: &Spec, rhs: &Rhs) -> bool {
    if rhs.insts() == 0 {
        return true;
    }
    let reused =
        rhs.nodes.iter().flat_map(Node::operands).copied().filter(|id| id.index() < spec.dag.len());
    let new: u32 =
        rhs.nodes.iter().map(|node| price(node, |id| rhs.node(spec, id).width.bits())).sum();
    new < saving(spec, reused)
}
