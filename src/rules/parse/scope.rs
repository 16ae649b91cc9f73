//! The scope rules that need a whole rule: the roots agree and every statement has a purpose.

use crate::rules::syntax::{Inst, Kind, Rule, RuleError, TermId};

/// Checks a rule whose `=>` is at byte `arrow`.
pub fn check(rule: &Rule, arrow: usize) -> Result<(), RuleError> {
    check_roots(rule, arrow)?;
    let effects = |side: &[TermId]| -> Vec<TermId> {
        side.iter().copied().filter(|&id| rule[id].inst().is_some_and(Inst::uses_memory)).collect()
    };
    let mut used = effects(&rule.source);
    if !rule.uses_memory() && rule.replacements().len() == 1 {
        used.extend(
            rule.target_terms().into_iter().chain(rule.conditions().iter().map(|it| it.term)),
        );
    }
    check_used(rule, &rule.source, used.into_iter().chain([rule.root()]))?;
    check_context(rule)?;
    check_phi(rule)?;
    let features = || rule.features.iter().copied();
    let redefined = rule.replacements().into_iter().map(|pair| pair.1);
    check_used(
        rule,
        &rule.target,
        effects(&rule.target).into_iter().chain(redefined).chain(rule.guards()).chain(features()),
    )?;
    rule.live_terms()
        .into_iter()
        .chain(rule.cone(features()))
        .try_for_each(|id| check_inspection(rule, id))
}

fn check_roots(rule: &Rule, arrow: usize) -> Result<(), RuleError> {
    let Some(root) = &rule[rule.root()].name else { return Ok(()) };
    // Stores have no names, so one may follow the root's new definition.
    match rule.target.iter().rev().find_map(|&id| Some((rule[id].place, rule[id].name.as_ref()?))) {
        Some((_, last)) if last == root => Ok(()),
        other => Err(RuleError::new(
            other.map_or(arrow, |(place, _)| place),
            format!("the target must end by defining `{root}`, the root of the source"),
        )),
    }
}

/// What is known at the root is known nowhere else, and an applier must be able to find it.
fn check_context(rule: &Rule) -> Result<(), RuleError> {
    let (conjuncts, edges) = (rule.conjuncts(), rule.phi().map_or(0, |phi| rule[phi].args.len()));
    for id in rule.cone(rule.guards().chain(rule.features.iter().copied())) {
        if let Kind::Function(function) = rule[id].kind
            && function.outcome().is_some()
        {
            let fault = if !conjuncts.contains(&id) {
                "must be joined to the rest of the precondition by `&&`"
            } else if rule.uses_memory() || rule.replacements().len() != 1 {
                "needs a rule that replaces only its root, and uses no memory"
            } else if rule.is_constant(rule[id].args[0]) {
                "needs a value that is no constant"
            } else if rule.condition(id).and_then(|it| it.edge).is_some_and(|edge| edge >= edges) {
                "needs the number of an operand of a `phi`, counted from 0"
            } else {
                continue;
            };
            return Err(RuleError::new(rule[id].place, format!("`{}` {fault}", function.name())));
        }
    }
    let fault = |id: TermId, cause: &str| {
        RuleError::new(rule[id].place, format!("`{}` {cause}", rule.text(id)))
    };
    if rule.context().contains(&rule.resolve(rule.root())) {
        return Err(fault(rule.root(), "is the root, so nothing before it can depend on it"));
    }
    let lookups = if rule.uses_memory() { Ok(Vec::new()) } else { rule.lookups() };
    lookups.map(drop).map_err(|id| fault(id, "shares no value with the root or a condition"))
}

/// A proof takes a phi for a choice among values that exist. Only that of the edge taken need exist.
fn check_phi(rule: &Rule) -> Result<(), RuleError> {
    let (dominating, needed) = (rule.dominating(), rule.target_terms());
    for id in rule.live_terms() {
        let fault = match rule[id].inst() {
            Some(Inst::Phi) if rule.phi() != Some(id) => "a rule can have one `phi`, in its source",
            Some(Inst::Phi) if needed.contains(&id) => "the target cannot use a `phi`",
            Some(Inst::Phi) if rule.uses_memory() || rule.replacements().len() != 1 => {
                "a `phi` needs a rule that replaces only its root, and uses no memory"
            }
            Some(Inst::Phi) if !rule.cone([rule.root()]).contains(&id) => {
                "the root must use the `phi`"
            }
            Some(Inst::Int(code)) if code.is_division() && rule.phi().is_some() => {
                match dominating.contains(&id) || needed.contains(&id) {
                    true => continue,
                    false => "a division cannot be on the way to just one edge of a `phi`",
                }
            }
            _ => continue,
        };
        return Err(RuleError::new(rule[id].place, fault));
    }
    Ok(())
}

fn check_used(
    rule: &Rule,
    side: &[TermId],
    roots: impl Iterator<Item = TermId>,
) -> Result<(), RuleError> {
    let used = rule.cone(roots);
    match side.iter().find(|id| !used.contains(id)) {
        Some(&id) => {
            Err(RuleError::new(rule[id].place, format!("`{}` is never used", rule.text(id))))
        }
        None => Ok(()),
    }
}

/// A function can inspect only what exists before the rule fires, and only flags that can exist.
fn check_inspection(rule: &Rule, id: TermId) -> Result<(), RuleError> {
    let Kind::Function(function) = rule[id].kind else { return Ok(()) };
    let subject = rule.resolve(rule[id].args[0]);
    let fault = |cause: String| {
        Err(RuleError::new(rule[id].place, format!("`{}` {cause}", function.name())))
    };
    if let Some(flag) = function.tested_flag()
        && !rule[subject].inst().is_some_and(|inst| inst.allowed_flags().contains(flag))
    {
        return fault(format!("needs a source instruction that can have the flag `{flag}`"));
    }
    let inspects = function.reads_values() || function.is_predicate();
    let source = rule.source_terms();
    let is_new = |arg: &&TermId| !rule.is_constant(**arg) && !source.contains(&rule.resolve(**arg));
    match rule[id].args.iter().find(is_new) {
        Some(&arg) if inspects => {
            fault(format!("cannot inspect `{}`, which is not in the source", rule.text(arg)))
        }
        _ => Ok(()),
    }
}
