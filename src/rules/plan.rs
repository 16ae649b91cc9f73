//! What applying a rule must take care of, beyond matching its source and building its target.
//! The pass and the generated C++ both follow this plan.
//!
//! A proof is about the source as written. Real code may have more flags, other users and undef
//! inputs.

use super::syntax::{Flags, Inst, Kind, Operator, Rule, TermId};
use crate::ir::Opcode;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Source instructions that match only if they have no flags or attributes beyond these.
    pub exact: Vec<(TermId, Flags)>,
    /// Source instructions that the target reuses, and that lose whatever makes them poison if
    /// they have more than these flags.
    pub stripped: Vec<(TermId, Flags)>,
    /// Source instructions that match only if these uses, all in the source, are all they have.
    pub private: Vec<(TermId, usize)>,
    /// The inputs to freeze.
    pub frozen: Vec<TermId>,
    /// The instructions to create, in order, each before a source instruction. One of the source
    /// is here if it must be made again, on frozen inputs.
    pub built: Vec<(TermId, TermId)>,
    /// The inner source values whose other users get the target's new definition.
    pub redirected: Vec<(TermId, TermId)>,
}

/// The instruction whose value is the rule's root, if it has one that can be matched.
pub fn root_instruction(rule: &Rule) -> Option<TermId> {
    Some(rule.resolve(rule.root())).filter(|&id| rule[id].inst().is_some())
}

/// The target's value for the root.
pub fn new_root(rule: &Rule) -> TermId {
    rule.resolve(rule.replacements().last().expect("a rule with a value for its root").1)
}

/// The instructions of the source, arguments first.
pub fn source_instructions(rule: &Rule) -> Vec<TermId> {
    rule.source.iter().copied().filter(|&id| rule[id].inst().is_some()).collect()
}

/// How many operands of source instructions are this value.
pub fn uses_in_source(rule: &Rule, value: TermId) -> usize {
    let operands = source_instructions(rule).into_iter().flat_map(|id| rule[id].args.clone());
    operands.filter(|&arg| rule.resolve(arg) == value).count()
}

impl Plan {
    /// The plan for a valid rule that has a [`root_instruction`] and uses no memory.
    pub fn new(rule: &Rule, frozen: &[TermId]) -> Self {
        let root = rule.resolve(rule.root());
        let mut inner = source_instructions(rule);
        inner.retain(|&id| id != root);
        let (live, needed) = (rule.live_terms(), rule.target_terms());
        let depends =
            |id: TermId, on: &[TermId]| rule.cone([id]).iter().any(|part| on.contains(part));
        let mut plan = Self { frozen: frozen.to_vec(), ..Self::default() };

        // The proof let the source make these choices, so nobody else may see them.
        let tested = rule.tested_flags();
        let allowed = |id: TermId| {
            tested.iter().filter(|t| t.0 == id).fold(rule[id].flags, |all, t| all | t.1)
        };
        let is_freeze = |id: &TermId| rule[*id].inst() == Some(&Inst::Int(Opcode::Freeze));
        let chooses = |id: &TermId| is_freeze(id) || allowed(*id).contains(Flags::NSZ);
        let context = rule.context();
        let is_lost =
            |id: &TermId| !needed.contains(id) && !context.contains(id) || depends(*id, frozen);
        let choosers: Vec<TermId> = inner.iter().copied().filter(chooses).filter(is_lost).collect();
        let hidden = inner.iter().filter(|&&id| depends(id, &choosers));
        plan.private = hidden.map(|&id| (id, uses_in_source(rule, id))).collect();

        let analysed = rule.cone(live.iter().copied().filter(|&id| rule.is_analysis(id)));
        let under_freeze =
            rule.cone(inner.iter().filter(|id| is_freeze(id)).map(|&id| rule[id].args[0]));
        let harmless = poison_is_harmless(rule);
        for &id in &inner {
            let possible = rule[id].inst().map_or(Flags::NONE, Inst::allowed_flags);
            let is_float = possible.contains(Flags::FAST)
                && rule[id].inst() != Some(&Inst::Int(Opcode::Select));
            let is_seen = needed.contains(&id) || analysed.contains(&id);
            if under_freeze.contains(&id) || (is_seen && is_float) {
                plan.exact.push((id, allowed(id)));
            } else if is_seen && !harmless.contains(&id) && can_have_more(rule, id) {
                // Facts hold "unless poison", so taking poison away could make them false.
                let can_strip =
                    analysed.is_empty() && !possible.intersects(Flags::POISON | Flags::FAST);
                if can_strip { &mut plan.stripped } else { &mut plan.exact }
                    .push((id, allowed(id)));
            }
        }

        if analysed.contains(&root) && !harmless.contains(&rule.root()) {
            plan.exact.push((root, allowed(root)));
        }

        let is_made = |id: &TermId| {
            rule[*id].inst().is_some() && (rule.target.contains(id) || depends(*id, frozen))
        };
        plan.built = needed.iter().copied().filter(is_made).map(|id| (id, root)).collect();
        plan.redirect(rule, root);
        plan
    }

    /// Moves the new definition of each inner value up to the old one, where that is possible. It
    /// is not if it needs something that may come later, and then only the root's users get it.
    fn redirect(&mut self, rule: &Rule, root: TermId) {
        let source = rule.source_terms();
        let counts_uses = |id: TermId| {
            let is_test = |&t: &TermId| {
                rule[t].kind == Kind::Function(super::syntax::Function::HasOneUse)
                    && rule.resolve(rule[t].args[0]) == id
            };
            rule.live_terms().iter().any(is_test)
        };
        for (old, new) in rule.replacements() {
            let (earlier, parts) = (rule.cone(rule[old].args.iter().copied()), rule.cone([new]));
            let is_ready = |part: &TermId| {
                let place =
                    self.built.iter().find(|step| step.0 == *part).map_or(root, |step| step.1);
                let is_matched = source.contains(part) && !rule.is_constant(*part);
                !self.frozen.contains(part)
                    && (!is_matched || earlier.contains(part))
                    && (place == root || earlier.contains(&place))
            };
            if old != root
                && rule[old].inst().is_some()
                && !counts_uses(old)
                && parts.iter().all(is_ready)
            {
                let moved =
                    self.built.iter_mut().filter(|step| step.1 == root && parts.contains(&step.0));
                moved.for_each(|step| step.1 = old);
                self.redirected.push((old, rule.resolve(new)));
            }
        }
    }
}

/// Whether an instruction can carry a flag or attribute that is not written on it.
fn can_have_more(rule: &Rule, id: TermId) -> bool {
    use Opcode::{And, Freeze, SExt, SRem, URem, Xor};
    !matches!(rule[id].inst(), Some(Inst::Int(And | Xor | SExt | URem | SRem | Freeze) | Inst::Phi))
}

/// The source terms that may be poison more often than the proof assumed: where one is, so is the
/// root or a condition, and then any target that cannot trap will do.
fn poison_is_harmless(rule: &Rule) -> Vec<TermId> {
    let traps = |id: &TermId| match &rule[*id].kind {
        Kind::Inst(Inst::Int(code)) => code.is_division() && rule.target.contains(id),
        Kind::Operator(op) => Operator::divides(*op),
        _ => false,
    };
    if rule.replacements().len() > 1 || rule.live_terms().iter().any(traps) {
        return Vec::new();
    }
    let mut reaching = vec![rule.root()];
    reaching.extend(rule.conditions().iter().filter(|it| it.edge.is_none()).map(|it| it.term));
    for &id in rule.source.iter().rev() {
        let passing = match rule[id].inst() {
            _ if !reaching.contains(&id) => 0,
            Some(Inst::Int(Opcode::Freeze) | Inst::Phi) => 0,
            Some(Inst::Int(Opcode::Select)) => 1,
            _ => rule[id].args.len(),
        };
        reaching.extend(&rule[id].args[..passing]);
    }
    reaching
}
