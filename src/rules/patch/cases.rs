//! Chooses the cases of a lit test, in the categories of LLVM's InstCombine contributor guide.

use super::case::{Case, Change, Sample};
use super::listing::{Lanes, Listing};
use crate::ir::{Bits, Flags, Spec};
use crate::rules::codegen::{Fold, commutes};
use crate::rules::matcher::first_match;
use crate::rules::plan::{source_instructions, uses_in_source};
use crate::rules::syntax::{Function, Inst, Kind, Rule, TermId};

/// The most cases of one kind.
const MAX_ALIKE: usize = 3;

/// A test of the fold on its finding, and on functions that differ from that in one way each.
pub fn lit_test(fold: &Fold, finding: &Spec) -> String {
    let rule = fold.rule;
    let sample = first_match(rule, fold.typing, finding, finding.root, |binding, _, _| {
        let node = |id| Some((id, finding.dag[binding.get(id)?].clone()));
        rule.source_terms().into_iter().filter_map(node).collect()
    });
    let sample = sample.expect("a general rule covers its finding");
    let mut test = Test { fold, sample, listing: Listing::default(), names: Vec::new() };
    test.add("positive", "It folds.", Change::None, None);
    test.negatives();
    test.other_uses();
    test.commuted();
    test.flags();
    test.vectors();
    let passes = format!("-passes='simmer-rules<once={}>'", fold.name);
    format!(
        "; RUN: opt -load-pass-plugin %plugin {passes} -S %s | FileCheck %s\n\
         ; In LLVM's tree, run -passes=instcombine instead, and then update_test_checks.py.\n{}",
        test.listing
    )
}

struct Test<'a> {
    fold: &'a Fold<'a>,
    sample: Sample,
    listing: Listing,
    names: Vec<&'static str>,
}

impl Test<'_> {
    /// Adds a case, unless it is known whether it must fold and it does otherwise.
    fn add(
        &mut self,
        kind: &'static str,
        comment: &str,
        change: Change,
        must_fold: Option<bool>,
    ) -> bool {
        let case = Case::new(self.fold.rule, &self.sample, change);
        let folded = case.folded(self.fold);
        let is_fit = must_fold.is_none_or(|must| must == folded.is_some())
            && (folded.is_some() || !case.fires_elsewhere(self.fold))
            && self.names.iter().filter(|&&name| name == kind).count() < MAX_ALIKE;
        if is_fit {
            self.write(kind, comment, &case, folded.as_ref(), Lanes::Scalar);
        }
        is_fit
    }

    fn write(
        &mut self,
        kind: &'static str,
        comment: &str,
        case: &Case,
        folded: Option<&Case>,
        lanes: Lanes,
    ) {
        let name = match self.names.iter().filter(|&&name| name == kind).count() {
            0 => kind.to_owned(),
            earlier => format!("{kind}_{}", earlier + 1),
        };
        self.names.push(kind);
        self.listing.add(&name, comment, case, folded.unwrap_or(case), lanes);
    }

    fn refuse(&mut self, kind: &'static str, cause: String, change: Change) -> bool {
        self.add(kind, &format!("Negative test: {cause}."), change, Some(false))
    }

    fn negatives(&mut self) {
        let rule = self.fold.rule;
        for id in rule.conditions().into_iter().map(|condition| condition.term) {
            let cause = format!("{} goes the other way", rule.text(id));
            self.refuse("negative_other_branch", cause, Change::Outcome(id));
        }
        for id in rule.source_terms() {
            let (name, node) = (rule.text(id), self.sample[&id].clone());
            if let Some(bits) = node.as_constant().filter(|_| rule.is_constant(id)) {
                let near =
                    [bits + Bits::ONE, bits.wrapping_sub(Bits::ONE), bits + Bits::from(2), !bits];
                let mut others = near.into_iter().map(|other| other & node.width.mask());
                others.any(|other| {
                    let cause = format!("{name} is {}", node.width.signed_decimal(other));
                    self.refuse("negative_constant", cause, Change::Constant(id, other))
                });
            } else if rule[id].kind == Kind::Input {
                self.refuse(
                    "negative_unknown",
                    format!("nothing is known of {name}"),
                    Change::NoFacts(id),
                );
            }
            for flag in rule[id].flags.iter() {
                self.refuse(
                    "negative_flag",
                    format!("{name} lacks `{flag}`"),
                    Change::Flag(id, flag),
                );
            }
            if matches!(rule[id].inst(), Some(Inst::ICmp(_))) {
                self.refuse(
                    "negative_predicate",
                    format!("{name} is inverted"),
                    Change::Inverted(id),
                );
            }
        }
        let is_repeated = |id: TermId| !rule.is_constant(id) && uses_in_source(rule, id) > 1;
        let mut operands = operands(rule);
        operands.sort_by_key(|&(user, at)| !is_repeated(rule[user].args[at]));
        operands.into_iter().any(|(user, at)| {
            let cause = format!("{} has another operand", rule.text(user));
            self.refuse("negative_operand", cause, Change::Operand(user, at))
        });
    }

    fn other_uses(&mut self) {
        let rule = self.fold.rule;
        let is_tested = |id: TermId| {
            let tests = |&test: &TermId| {
                rule[test].kind == Kind::Function(Function::HasOneUse) && rule[test].args == [id]
            };
            rule.conjuncts().iter().any(tests)
        };
        let mut inner = source_instructions(rule);
        inner.retain(|&id| id != rule.root());
        let (tested, others): (Vec<_>, Vec<_>) =
            inner.into_iter().rev().partition(|&id| is_tested(id));
        for id in tested {
            let comment = format!("{} has another use, so the fold would add code.", rule.text(id));
            self.add("multi_use", &comment, Change::OtherUse(id), Some(false));
        }
        others.into_iter().any(|id| {
            let comment = format!("Another use of {} does no harm.", rule.text(id));
            self.add("multi_use_folds", &comment, Change::OtherUse(id), Some(true))
        });
    }

    fn commuted(&mut self) {
        let rule = self.fold.rule;
        for id in source_instructions(rule) {
            let is_free = !rule[id].args.iter().any(|&arg| rule.is_constant(arg));
            if rule[id].inst().is_some_and(commutes) && is_free {
                let comment = format!("The operands of {} are exchanged.", rule.text(id));
                self.add("commuted", &comment, Change::Commuted(id), Some(true));
            }
        }
    }

    /// A flag that the rule does not need must not reach its result.
    fn flags(&mut self) {
        let rule = self.fold.rule;
        let reused = self.fold.plan.stripped.iter().map(|entry| entry.0);
        reused.chain(source_instructions(rule).into_iter().rev()).any(|id| {
            let possible = rule[id].inst().map_or(Flags::NONE, Inst::allowed_flags);
            let spare = possible - rule[id].flags - Flags::FAST - Flags::POISON - Flags::SAMESIGN;
            spare.iter().next().is_some_and(|flag| {
                let comment = format!("{} has `{flag}` too.", rule.text(id));
                self.add("extra_flag", &comment, Change::Flag(id, flag), None)
            })
        });
    }

    fn vectors(&mut self) {
        let (fold, case) = (self.fold, Case::new(self.fold.rule, &self.sample, Change::None));
        if !fold.takes_vectors() || !Lanes::suit(&case) {
            return;
        }
        self.write(
            "vector_splat",
            "Each lane folds.",
            &case,
            case.folded(fold).as_ref(),
            Lanes::Splat,
        );
        let has_constant = case.program.dag.nodes().iter().any(|node| node.as_constant().is_some());
        if has_constant {
            self.write(
                "vector_non_splat",
                "Constants that differ by lane do not fold.",
                &case,
                None,
                Lanes::Unequal,
            );
        }
    }
}

/// Each operand of the source, from the root down, as its user and its position.
fn operands(rule: &Rule) -> Vec<(TermId, usize)> {
    let each = |user: TermId| (0..rule[user].args.len()).map(move |at| (user, at));
    source_instructions(rule).into_iter().rev().flat_map(each).collect()
}
