//! The one-use tests that keep a rule from making code longer.

use crate::rules::Rule;
use crate::rules::infer::join;
use crate::rules::plan::uses_in_source;
use crate::rules::syntax::{Function, Kind, Term, TermId};

/// Requires as many instructions to die as the target makes: the root, and then those nearest to it.
pub fn require_single_uses(rule: &mut Rule) {
    let made = rule.target.iter().filter(|&&id| rule[id].inst().is_some()).count();
    let staying = [rule.target_terms(), rule.context()].concat();
    let can_die = |&id: &TermId| {
        rule[id].inst().is_some() && !staying.contains(&id) && uses_in_source(rule, id) == 1
    };
    let (mut dying, mut next) = (vec![rule.root()], 0);
    while let Some(&user) = dying.get(next) {
        dying.extend(rule[user].args.iter().copied().filter(can_die));
        next += 1;
    }
    for id in dying.into_iter().take(made).skip(1) {
        let test = rule.push(Term::new(Kind::Function(Function::HasOneUse), [id]));
        rule.pre = join(rule, Kind::And, rule.pre, Some(test));
    }
}
