//! Finds the flags that a valid rule's source can lose, and those that its target can gain.

use super::{Options, Verdict, first_attempt};
use crate::ir::Opcode;
use crate::prove::Budget;
use crate::rules::syntax::{Class, Flags, Inst, Rule, TermId};
use crate::rules::typing::Typing;

/// Nearly every wrong flag fails by this width, where trying every input is quick.
const SCREENING_WIDTH: u32 = 4;
/// Advice is worth this much less work than a verdict.
const ADVICE_SHARE: u32 = 10;

/// Each list is proved as a whole. The two lists may not hold together.
#[derive(Clone, Debug, Default)]
pub struct Suggestions {
    pub removable: Vec<(TermId, Flags)>,
    pub addable: Vec<(TermId, Flags)>,
}

pub fn suggest_flags(rule: &Rule, typing: &Typing, options: &Options) -> Suggestions {
    let possible = |id: TermId| match rule[id].inst() {
        Some(Inst::Int(Opcode::Select))
            if typing.variables[typing.variable(id)].class != Class::FLOAT =>
        {
            Flags::NONE
        }
        inst => inst.map_or(Flags::NONE, Inst::allowed_flags),
    };
    let each = |id: TermId, flags: Flags| {
        flags.without(Flags::PERMISSIONS).iter().map(move |flag| (id, flag))
    };
    let present = rule.source.iter().flat_map(|&id| each(id, rule[id].flags));
    let absent = rule.target.iter().flat_map(|&id| each(id, possible(id).without(rule[id].flags)));
    Suggestions {
        removable: toggles(rule, typing, options, present),
        addable: toggles(rule, typing, options, absent),
    }
}

/// Those of `candidates` that can all be switched with the rule staying valid.
fn toggles(
    rule: &Rule,
    typing: &Typing,
    options: &Options,
    candidates: impl Iterator<Item = (TermId, Flags)>,
) -> Vec<(TermId, Flags)> {
    let budget = Budget { work: options.budget.work / ADVICE_SHARE, ..options.budget };
    let is_valid = |changes: &[(TermId, Flags)], max_width| {
        let mut changed = rule.clone();
        for &(id, flag) in changes {
            let flags = &mut changed.terms[id.index()].flags;
            *flags = if flags.contains(flag) { flags.without(flag) } else { *flags | flag };
        }
        matches!(
            first_attempt(
                &changed,
                typing,
                &Options { max_width, budget, checks_undef: false },
                u64::MAX
            )
            .verdict,
            Verdict::Valid
        )
    };
    let greedy = |candidates: &mut dyn Iterator<Item = (TermId, Flags)>, max_width| {
        candidates.fold(Vec::new(), |kept, candidate| {
            let more = [&kept[..], &[candidate]].concat();
            if is_valid(&more, max_width) { more } else { kept }
        })
    };
    let screened = greedy(&mut { candidates }, SCREENING_WIDTH.min(options.max_width));
    if screened.len() > 1 && is_valid(&screened, options.max_width) {
        return screened;
    }
    greedy(&mut screened.into_iter(), options.max_width)
}
