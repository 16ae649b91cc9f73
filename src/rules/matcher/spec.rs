//! Matches rules against specs, to tell which findings a rule covers.

use smallvec::SmallVec;

use super::{Code, Guard, Known, find, is_matchable};
use crate::ir::{Bits, Kind, NodeId, Op, Spec};
use crate::rules::{Rule, Typing};

/// Whether a rule's source matches at the root of `spec`, with its guards true. Analyses know only
/// the constants and the facts on the spec's inputs.
pub fn covers(rule: &Rule, typing: &Typing, spec: &Spec) -> bool {
    let fires =
        |binding: &_, types| Guard::new(rule, &types)?.evaluate(rule, spec, binding).map(drop);
    is_matchable(rule, typing) && find(rule, typing, spec, spec.root, fires).is_some()
}

impl Code for Spec {
    type Value = NodeId;

    fn operation(&self, id: NodeId) -> Option<(Op, SmallVec<[NodeId; 3]>)> {
        match &self.dag[id].kind {
            Kind::Inst(op, operands) => Some((*op, operands.iter().copied().collect())),
            _ => None,
        }
    }

    fn width(&self, id: NodeId) -> Option<u32> {
        Some(self.dag[id].width.bits())
    }

    fn constant(&self, id: NodeId) -> Option<Bits> {
        self.dag[id].as_constant()
    }

    fn is_undefined(&self, _: NodeId, _: bool) -> bool {
        false
    }

    fn has_one_use(&self, id: NodeId) -> bool {
        let uses = self
            .dag
            .nodes()
            .iter()
            .flat_map(|node| node.operands())
            .filter(|&&operand| operand == id);
        !self.dag[id].external && uses.count() == 1
    }

    fn known(&self, id: NodeId) -> Known {
        let node = &self.dag[id];
        match (node.as_constant(), node.facts()) {
            (Some(bits), _) => Known { zero: !bits & node.width.mask(), one: bits, sign_bits: 1 },
            (_, Some(facts)) => {
                Known { zero: facts.known_zero, one: facts.known_one, sign_bits: facts.sign_bits }
            }
            _ => Known { zero: Bits::ZERO, one: Bits::ZERO, sign_bits: 1 },
        }
    }
}
