//! A rule with a definite operation for each instruction, which is what composition needs.

use crate::ir::Opcode;
use crate::rules::plan::{new_root, root_instruction};
use crate::rules::syntax::{FloatOp, Function, Inst, Kind, Literal, Predicate, Relation, TermId};
use crate::rules::{Rule, Typing};

/// The most variants of one rule: two relation variables of any kind fit.
const MAX_VARIANTS: usize = 256;

pub struct Variant {
    /// The position of its rule.
    pub index: usize,
    pub rule: Rule,
    pub typing: Typing,
    pub root: TermId,
    pub root_family: &'static str,
    pub new_root: TermId,
    /// The instructions that its target makes, arguments first.
    pub made: Vec<TermId>,
    /// The tests of form that its precondition cannot do without, each with its subject.
    pub demands: Vec<(Function, TermId)>,
}

/// Why the variants of a rule cannot be listed.
pub fn obstacle(rule: &Rule) -> Option<&'static str> {
    let predicates = rule.relations.iter().map(|variable| Predicate::all(variable.float).len());
    let casts = rule.terms.iter().filter(|term| term.inst() == Some(&Inst::ZExtOrTrunc)).map(|_| 3);
    let is_address = |id: &TermId| matches!(rule[*id].inst(), Some(Inst::Gep(_)));
    if rule.uses_memory() || rule.live_terms().iter().any(is_address) {
        Some("it uses memory")
    } else if !rule.context().is_empty() || rule.phi().is_some() {
        Some("it depends on the code before its root")
    } else if root_instruction(rule).is_none() {
        Some("its root is no instruction")
    } else if predicates.chain(casts).fold(1, usize::saturating_mul) > MAX_VARIANTS {
        Some("it has too many relation variables")
    } else {
        None
    }
}

/// The well-typed variants of a rule that has no [`obstacle`].
pub fn variants(index: usize, rule: &Rule) -> Vec<Variant> {
    let mut rules = vec![rule.clone()];
    for (position, variable) in rule.relations.iter().enumerate() {
        let each = |rule: Rule| {
            Predicate::all(variable.float)
                .into_iter()
                .map(move |p| with_predicate(&rule, position, p))
        };
        rules = rules.into_iter().flat_map(each).collect();
    }
    for id in
        rule.live_terms().into_iter().filter(|&id| rule[id].inst() == Some(&Inst::ZExtOrTrunc))
    {
        let casts = [Opcode::ZExt, Opcode::Trunc].map(|code| Kind::Inst(code.into()));
        let kinds: Vec<Kind> =
            casts.into_iter().chain(rule.target.contains(&id).then_some(Kind::Copy)).collect();
        let with_kind = |rule: &Rule, kind: &Kind| {
            let mut rule = rule.clone();
            rule.terms[id.index()].kind = kind.clone();
            rule
        };
        rules = rules
            .iter()
            .flat_map(|rule| kinds.iter().map(move |kind| with_kind(rule, kind)))
            .collect();
    }
    rules
        .into_iter()
        .filter_map(|rule| Variant::new(index, Rule { relations: Vec::new(), ..rule }))
        .collect()
}

fn with_predicate(rule: &Rule, variable: usize, predicate: Predicate) -> Rule {
    let float = rule.relations[variable].float;
    let held = |relation: Relation| {
        matches!(relation, Relation::Variable { index, .. } if index == variable)
            .then(|| relation.predicate(float, |_| predicate))
    };
    let mut rule = rule.clone();
    for term in &mut rule.terms {
        match &mut term.kind {
            Kind::Inst(Inst::ICmp(relation) | Inst::FCmp(relation)) => {
                *relation = held(*relation).map_or(*relation, Relation::Fixed)
            }
            Kind::RelationIs(relation, wanted) => {
                if let Some(held) = held(*relation) {
                    term.kind = Kind::Literal(Literal::Bool(held == *wanted));
                }
            }
            _ => {}
        }
    }
    rule
}

impl Variant {
    fn new(index: usize, rule: Rule) -> Option<Variant> {
        let (root, new_root, source) =
            (root_instruction(&rule)?, new_root(&rule), rule.source_terms());
        let mut made = rule.target_terms();
        made.retain(|id| rule[*id].inst().is_some() && !source.contains(id));
        let demand = |id: TermId| match rule[id].kind {
            Kind::Function(function) if !function.reads_values() => {
                Some((function, rule.resolve(rule[id].args[0])))
            }
            _ => None,
        };
        let demands = rule.conjuncts().into_iter().rev().filter_map(demand).collect();
        Some(Variant {
            index,
            root_family: rule[root].inst()?.name(),
            typing: Typing::of(&rule).ok()?,
            rule,
            root,
            new_root,
            made,
            demands,
        })
    }

    /// The family of the instruction `id`.
    pub fn family(&self, id: TermId) -> &'static str {
        self.rule[id].inst().map_or("", Inst::name)
    }
}

/// The instruction that computes the same from exchanged operands, if there is one.
pub fn exchanged(inst: &Inst) -> Option<Inst> {
    match inst {
        Inst::ICmp(relation) => Some(Inst::ICmp(relation.swapped())),
        Inst::FCmp(relation) => Some(Inst::FCmp(relation.swapped())),
        Inst::Int(code) if code.is_commutative() => Some(inst.clone()),
        Inst::Float(FloatOp::Add | FloatOp::Mul) => Some(inst.clone()),
        _ => None,
    }
}
