//! One function of a lit test, and what a rule makes of it.
//!
//! That comes from the matcher that the pass uses, and from the circuit that was proved. So a test
//! holds the C++ to a second implementation.

use rustc_hash::FxHashMap;

use super::program::{Branch, Program};
use crate::ir::{self, Bits, Facts, Flags, Node, NodeId, Spec, Width};
use crate::rules::codegen::Fold;
use crate::rules::matcher::first_match;
use crate::rules::plan::source_instructions;
use crate::rules::syntax::{Condition, Inst, Kind, Lookup, Relation, Rule, Term, TermId};

/// The one way in which a case differs from the finding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    None,
    Constant(TermId, Bits),
    /// The flag comes or goes.
    Flag(TermId, Flags),
    /// The branch on this condition goes the other way.
    Outcome(TermId),
    NoFacts(TermId),
    /// This operand of this instruction is a parameter of its own.
    Operand(TermId, usize),
    Inverted(TermId),
    Commuted(TermId),
    OtherUse(TermId),
}

/// What each term of a rule's source is in its finding.
pub type Sample = FxHashMap<TermId, Node>;

#[derive(Clone)]
pub struct Case {
    pub program: Program,
    pub result: NodeId,
    /// How many of the nodes were there before the fold.
    pub source_len: usize,
}

impl Case {
    pub fn new(rule: &Rule, sample: &Sample, change: Change) -> Case {
        let (mut program, mut nodes) = (Program::default(), FxHashMap::default());
        for id in rule.source_terms().into_iter().filter(|&id| rule[id].inst().is_none()) {
            let (width, name) = (sample[&id].width, rule[id].name.as_deref());
            let kind = match (change, &sample[&id].kind) {
                (Change::Constant(changed, bits), _) if changed == id => ir::Kind::Const(bits),
                (_, constant) if rule[id].kind != Kind::Input => constant.clone(),
                (_, facts @ ir::Kind::Var(_)) if change != Change::NoFacts(id) => facts.clone(),
                _ => unknown(),
            };
            nodes.insert(id, program.push(Node::new(width, kind), name));
        }
        let is_reused = |id| {
            let mut lookups = rule.lookups().unwrap_or_default().into_iter();
            lookups.any(|lookup| matches!(lookup, Lookup::Value { term, .. } if term == id))
        };
        for id in source_instructions(rule) {
            let mut operands: Vec<NodeId> = rule[id].args.iter().map(|arg| nodes[arg]).collect();
            match change {
                Change::Commuted(changed) if changed == id => operands.swap(0, 1),
                Change::Operand(changed, at) if changed == id => {
                    let other = Node::new(program.dag[operands[at]].width, unknown());
                    operands[at] = program.push(other, Some("other"));
                }
                _ => {}
            }
            let node = program.statement(&change.of(id, &rule[id]), sample[&id].width, &operands);
            program.dag[node].external = change == Change::OtherUse(id) || is_reused(id);
            nodes.insert(id, node);
        }
        for Condition { term, outcome, edge } in rule.conditions() {
            let outcome = outcome != (change == Change::Outcome(term));
            program.conditions.push(Branch { value: nodes[&term], outcome, edge });
        }
        Case { result: nodes[&rule.root()], source_len: program.dag.len(), program }
    }

    fn spec(&self) -> Spec {
        self.program.clone().spec(self.result)
    }

    /// Whether the rule fits some instruction before the last.
    pub fn fires_elsewhere(&self, fold: &Fold) -> bool {
        let spec = self.spec();
        let fires = |id| first_match(fold.rule, fold.typing, &spec, id, |_, _, _| ()).is_some();
        spec.dag.ids().filter(|&id| id != self.result).any(fires)
    }

    /// The function after the rule has fired at its root, if it does.
    pub fn folded(&self, fold: &Fold) -> Option<Case> {
        let (rule, plan, mut new) = (fold.rule, &fold.plan, self.clone());
        first_match(
            rule,
            fold.typing,
            &self.spec(),
            self.result,
            |binding, types, mut constants| {
                let exceeding = |&(id, allowed): &(TermId, Flags)| {
                    let node = binding.get(id)?;
                    (!allowed.contains(self.program.dag[node].op()?.flags)).then_some(node)
                };
                let is_shared = |&(id, _): &(TermId, usize)| {
                    binding.get(id).is_some_and(|node| self.program.dag[node].external)
                };
                if plan.exact.iter().any(|it| exceeding(it).is_some())
                    || plan.private.iter().any(is_shared)
                {
                    return None;
                }
                for node in plan.stripped.iter().filter_map(exceeding) {
                    if let ir::Kind::Inst(op, _) = &mut new.program.dag[node].kind {
                        op.flags = Flags::NONE;
                    }
                }
                let width_of = |id: TermId| Width::of(types[id].width());
                let mut node = |id: TermId| {
                    let constant = |bits| new.program.dag.constant(width_of(id), bits);
                    Some((id, binding.get(id).or_else(|| constants.get(id).map(constant))?))
                };
                let nodes = rule.live_terms().into_iter().filter_map(&mut node).collect();
                new.result = new.program.build_target(fold, width_of, nodes);
                Some(())
            },
        )??;
        Some(new)
    }
}

impl Change {
    /// A statement as this change leaves it.
    fn of(self, id: TermId, term: &Term) -> Term {
        let mut term = term.clone();
        match (self, &mut term.kind) {
            (Change::Flag(changed, flag), _) if changed == id => term.flags.toggle(flag),
            (_, Kind::Inst(Inst::ICmp(Relation::Fixed(order)))) if self == Change::Commuted(id) => {
                *order = order.swapped()
            }
            (_, Kind::Inst(Inst::ICmp(Relation::Fixed(order)))) if self == Change::Inverted(id) => {
                *order = order.inverse(false)
            }
            _ => {}
        }
        term
    }
}

fn unknown() -> ir::Kind {
    ir::Kind::Var(Box::<Facts>::default())
}
