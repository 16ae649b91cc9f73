//! Matches rules against specs, to tell which findings a rule covers.

use smallvec::SmallVec;

use super::{Binding, Code, Constants, Edge, Guard, Known, find, is_matchable};
use crate::ir::{Bits, Facts, Kind, Node, NodeId, Op, PathCondition, Spec, Width};
use crate::rules::{Rule, Types, Typing};

/// Whether a rule's source matches at the root of `spec`, with its guards true. Analyses know only
/// the constants and the facts on the spec's inputs.
pub fn covers(rule: &Rule, typing: &Typing, spec: &Spec) -> bool {
    first_match(rule, typing, spec, spec.root, |_, _, _| ()).is_some()
}

/// What `read` makes of the first way in which a rule fires at `root`.
pub fn first_match<R>(
    rule: &Rule,
    typing: &Typing,
    spec: &Spec,
    root: NodeId,
    mut read: impl FnMut(&Binding<NodeId>, &Types, Constants) -> R,
) -> Option<R> {
    let fires = |binding: &_, types| {
        let guard = Guard::new(rule, &types)?;
        Some(read(binding, &types, guard.evaluate(rule, spec, binding)?))
    };
    is_matchable(rule, typing).then(|| find(rule, typing, spec, root, fires))?
}

fn outcome(spec: &Spec, PathCondition { value, equals }: PathCondition) -> Option<(NodeId, bool)> {
    let truth = spec.dag[equals].as_constant().filter(|_| spec.dag[equals].width == Width::BOOL)?;
    Some((value, !truth.is_zero()))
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
            (Some(bits), _) => Known::of_constant(bits, node.width),
            (
                _,
                Some(&Facts {
                    known_zero: zero, known_one: one, sign_bits, non_zero, range, ..
                }),
            ) => Known { zero, one, sign_bits, non_zero, range },
            _ => Known::default(),
        }
    }

    fn conditions(&self, root: NodeId) -> Vec<(NodeId, bool)> {
        let conditions = self.conditions.iter().filter(|_| root == self.root);
        conditions.filter_map(|&condition| outcome(self, condition)).collect()
    }

    fn edges(&self, phi: NodeId) -> Vec<Edge<NodeId>> {
        let Kind::Phi(operands) = &self.dag[phi].kind else { return Vec::new() };
        let edge = |(number, &value)| {
            let own = self
                .block_conditions
                .iter()
                .filter(|it| (it.block, it.edge) == (operands[0], number));
            Edge { value, conditions: own.filter_map(|it| outcome(self, it.condition)).collect() }
        };
        (0..).zip(&operands[1..]).map(edge).collect()
    }

    fn is_available(&self, value: NodeId) -> bool {
        !self.dag[value].unavailable
    }

    fn users_before(&self, value: NodeId, root: NodeId) -> Vec<NodeId> {
        let is_user = |(id, node): &(NodeId, &Node)| {
            let is_before = *id < root || *id != root && root == self.root;
            is_before && !node.unavailable && node.operands().contains(&value)
        };
        self.dag.iter().filter(is_user).map(|(id, _)| id).collect()
    }
}
