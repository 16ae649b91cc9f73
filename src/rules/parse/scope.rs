//! The scope rules that need a whole rule: the roots agree and every statement has a purpose.

use crate::rules::syntax::{Inst, Kind, Rule, RuleError, TermId};

/// Checks a rule whose `=>` is at byte `arrow`.
pub fn check(rule: &Rule, arrow: usize) -> Result<(), RuleError> {
    check_roots(rule, arrow)?;
    let effects = |side: &[TermId]| -> Vec<TermId> {
        side.iter().copied().filter(|&id| rule[id].inst().is_some_and(Inst::uses_memory)).collect()
    };
    check_used(rule, &rule.source, effects(&rule.source).into_iter().chain([rule.root()]))?;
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
