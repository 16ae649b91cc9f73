//! A rule's instructions at one assignment of types, as nodes with the rule's names.

use rustc_hash::FxHashMap;

use crate::ir::{
    Bits, BlockCondition, Dag, Kind, Node, NodeId, Op, Opcode, PathCondition, Spec, Width,
};
use crate::rules::codegen::Fold;
use crate::rules::plan::new_root;
use crate::rules::syntax::{Inst, Predicate, Relation, Term, TermId};

/// A branch on `value` that has gone one way.
#[derive(Clone, Copy)]
pub struct Branch {
    pub value: NodeId,
    pub outcome: bool,
    pub edge: Option<usize>,
}

#[derive(Clone, Default)]
pub struct Program {
    pub dag: Dag,
    pub names: FxHashMap<NodeId, String>,
    /// The comparisons that are written with `>`, which the core has only the other way round.
    pub reversed: Vec<NodeId>,
    /// What holds at the root, or on one edge into the phi.
    pub conditions: Vec<Branch>,
}

impl Program {
    pub fn push(&mut self, node: Node, name: Option<&str>) -> NodeId {
        let id = self.dag.push(node);
        self.names.extend(name.map(|name| (id, name.trim_start_matches('%').to_owned())));
        id
    }

    pub fn phi(&self) -> Option<NodeId> {
        self.dag.ids().find(|&id| matches!(self.dag[id].kind, Kind::Phi(_)))
    }

    /// All that there is so far, as a spec. It adds the constants that the conditions need.
    pub fn spec(&mut self, root: NodeId) -> Spec {
        let truths = [0, 1].map(|truth| self.dag.constant(Width::BOOL, Bits::from(truth)));
        let mut spec = Spec::new(self.dag.clone(), root);
        for &Branch { value, outcome, edge } in &self.conditions {
            let condition = PathCondition { value, equals: truths[usize::from(outcome)] };
            match edge.zip(self.phi()) {
                Some((edge, phi)) => {
                    let (block, edge) = (self.dag[phi].operands()[0], edge as u32);
                    spec.block_conditions.push(BlockCondition { block, edge, condition });
                }
                None => spec.conditions.push(condition),
            }
        }
        spec
    }

    pub fn compare(&mut self, predicate: Predicate, [a, b]: [NodeId; 2]) -> NodeId {
        let (code, exchanged) = predicate.opcode();
        let id = self.dag.inst(code, Width::BOOL, &if exchanged { [b, a] } else { [a, b] });
        self.reversed.extend(exchanged.then_some(id));
        id
    }

    /// Adds a statement of a rule that the generalizer wrote, which has only the core's operations.
    pub fn statement(&mut self, term: &Term, width: Width, operands: &[NodeId]) -> NodeId {
        let id = match term.inst() {
            Some(Inst::ICmp(Relation::Fixed(order))) => {
                self.compare(*order, [operands[0], operands[1]])
            }
            Some(Inst::Phi) => {
                let block = self.dag.block(operands.len() as u32);
                self.names.insert(block, "edge".to_owned());
                self.dag.phi(block, operands)
            }
            Some(Inst::Int(code)) => self.dag.inst(*code, width, operands),
            other => unreachable!("no finding has {other:?}"),
        };
        if let Kind::Inst(op, _) = &mut self.dag[id].kind {
            *op = Op::new(op.code, term.flags);
        }
        self.names.extend(term.name.as_ref().map(|name| (id, name[1..].to_owned())));
        id
    }

    /// Builds the target as the plan says, and gives its value. `nodes` has the source's values and
    /// all constants.
    pub fn build_target(
        &mut self,
        fold: &Fold,
        width_of: impl Fn(TermId) -> Width,
        mut nodes: FxHashMap<TermId, NodeId>,
    ) -> NodeId {
        let rule = fold.rule;
        for &id in &fold.plan.frozen {
            let frozen = Node::inst(Opcode::Freeze, width_of(id), &[nodes[&id]]);
            nodes.insert(id, self.push(frozen, Some(&format!("{}.fr", rule.text(id)))));
        }
        for &(id, _) in &fold.plan.built {
            let operands: Vec<NodeId> =
                rule[id].args.iter().map(|&a| nodes[&rule.resolve(a)]).collect();
            let node = self.statement(&rule[id], width_of(id), &operands);
            if nodes.insert(id, node).is_some() {
                self.names.entry(node).and_modify(|name| *name += ".fr");
            }
        }
        nodes[&new_root(rule)]
    }
}
