//! A precondition as a person would write it: one conjunction, for the case at hand.
//!
//! The weakest precondition also has an alternative for each odd corner, such as a mask of one bit.

use super::Generalized;
use crate::ir::{Bits, Width};
use crate::rules::matcher::{covers, first_match};
use crate::rules::syntax::{Kind, Term, TermId};
use crate::rules::typing::MAX_CHECKED_WIDTH;
use crate::rules::verify::{self, Verdict};
use crate::rules::{Allowance, Rule, Typing, parse_one};

/// A test with more operations than this is long: `C == (-1 u>> 1)` has two.
const MAX_PLAIN_OPERATIONS: usize = 2;
/// The work for proving the rule again: about two seconds.
const PROOF_WORK: u64 = 10_000_000;

/// The test that a symbol has this value, if the value means the same at every width.
fn named_value(symbol: &str, value: Bits, width: Width) -> Option<String> {
    let tests = [
        (Bits::ZERO, "C == 0"),
        (Bits::ONE, "C == 1"),
        (width.mask(), "C == -1"),
        (width.sign_bit(), "isSignBit(C)"),
        (width.sign_bit() - Bits::ONE, "isSignBit(~C)"),
        (width.sign_bit() + Bits::ONE, "isSignBit(C - 1)"),
    ];
    tests.iter().find(|test| test.0 == value).map(|test| test.1.replace('C', symbol))
}

impl Generalized {
    /// The rule with a plainer precondition, which still holds for its finding.
    pub fn plain(mut self) -> Generalized {
        while let Some((rule, typing)) = self.narrower().or_else(|| self.with_named_values()) {
            self = Generalized { rule, typing, is_full: false, ..self };
        }
        self
    }

    /// The rule with the finding's own values in place of a long test on constants that all have
    /// names, such as the signed maximum. Such a test has only a few other, accidental solutions.
    fn with_named_values(&self) -> Option<(Rule, Typing)> {
        let (rule, spec) = (&self.rule, &self.finding.spec);
        let binding = first_match(rule, &self.typing, spec, spec.root, |it, _, _| it.clone())?;
        let named = |id: TermId| {
            let node = &spec.dag[binding.get(id)?];
            named_value(&rule.text(id), node.as_constant()?, node.width)
        };
        let plainer = |test: TermId| {
            let parts = rule.cone([test]);
            let symbols = parts.iter().copied().filter(|&id| rule[id].kind == Kind::Symbol);
            let tests: Vec<String> = symbols.map(named).collect::<Option<_>>()?;
            let is_operation = |id: &&TermId| !rule[**id].args.is_empty();
            let is_long = parts.iter().filter(is_operation).count() > MAX_PLAIN_OPERATIONS;
            let asks = parts.iter().any(|&id| rule.is_analysis(id));
            (is_long && !asks && !tests.is_empty()).then_some(tests)
        };
        let mut tests = Vec::new();
        for test in
            rule.conjuncts().into_iter().flat_map(|id| plainer(id).unwrap_or(vec![rule.text(id)]))
        {
            tests.extend((!tests.contains(&test)).then_some(test));
        }
        let lines: String = tests.iter().map(|test| format!("Pre: {test}\n")).collect();
        let bare = Rule { name: None, pre: None, assume: None, ..rule.clone() };
        let new = Rule { name: rule.name.clone(), ..parse_one(&format!("{lines}{bare}")).ok()? };
        let typing = Typing::of(&new).ok().filter(|_| new.to_string() != rule.to_string())?;
        let allowance = Allowance::new(None).with_work(PROOF_WORK);
        let verdict = verify::within(&new, &typing, MAX_CHECKED_WIDTH, &allowance);
        (matches!(verdict, Verdict::Valid) && covers(&new, &typing, spec)).then_some((new, typing))
    }

    /// The rule with just one operand of an `||`. It fires less often, and so needs no new proof.
    fn narrower(&self) -> Option<(Rule, Typing)> {
        let (rule, count) =
            (&self.rule, |it: &Typing| it.assignments(MAX_CHECKED_WIDTH).list.len());
        // The left operand may be what keeps the right one from dividing by zero.
        let divides = |id: &TermId| matches!(rule[*id].kind, Kind::Operator(op) if op.divides());
        let choices = rule.conjuncts().into_iter().filter(|&id| rule[id].kind == Kind::Or);
        let choices = choices.filter(|&id| !rule.cone([id]).iter().any(divides));
        // Inference puts the special cases first.
        let mut choices =
            choices.flat_map(|id| rule[id].args.iter().rev().map(move |&arg| (id, arg)));
        choices.find_map(|(id, kept)| {
            let mut narrowed = rule.clone();
            narrowed.terms[id.index()] = Term::clone(&rule[kept]);
            let narrowed = parse_one(&narrowed.to_string()).ok()?;
            // A literal that is gone may have ruled out some widths.
            let typing =
                Typing::of(&narrowed).ok().filter(|new| count(new) == count(&self.typing))?;
            covers(&narrowed, &typing, &self.finding.spec).then_some((narrowed, typing))
        })
    }
}
