//! Proves or refutes a rule at one assignment of types.

use super::Counterexample;
use crate::circuit::{Point, Wire};
use crate::ir::Opcode;
use crate::prove::{Answer, Budget, Effort};
use crate::rules::encode::Encoding;
use crate::rules::syntax::{Inst, Kind, Rule, TermId};
use crate::rules::typing::Types;

/// What is known of a rule at one assignment.
#[derive(Clone, Debug)]
pub enum Proof {
    /// It may be applied, once these inputs are frozen.
    Valid {
        frozen: Vec<TermId>,
    },
    Invalid(Box<Counterexample>),
    Unknown,
}

/// Checks one assignment. With `already_frozen`, also finds which other inputs need a `freeze`.
pub fn prove(
    rule: &Rule,
    types: &Types,
    already_frozen: Option<&[TermId]>,
    budget: Budget,
    effort: &mut Effort,
) -> Proof {
    let Some(encoding) = Encoding::new(rule, types, &[]) else { return Proof::Unknown };
    match encoding.decide(budget, effort) {
        Answer::Unknown => Proof::Unknown,
        Answer::Sat(point) => {
            let point = clearest(rule, &encoding, budget, effort).unwrap_or(point);
            let takes_two_uses = encoding.wrong.second_use.is_some()
                && matches!(
                    encoding.refute(encoding.wrong.first_use, budget, effort),
                    Answer::Unsat
                );
            Proof::Invalid(Box::new(Counterexample::new(
                rule,
                types,
                &encoding,
                point,
                takes_two_uses,
            )))
        }
        Answer::Unsat => Proof::Valid {
            frozen: already_frozen
                .map_or(Vec::new(), |frozen| needing_freeze(rule, types, frozen, budget, effort)),
        },
    }
}

/// The obligation of one assignment in SMT-LIB: if it is `unsat`, the rule may be applied once the
/// inputs `frozen` are. Gives `None` if it is too large to write out.
pub fn smtlib(rule: &Rule, types: &Types, frozen: &[TermId]) -> Option<String> {
    // Reads of undef may all agree, so this also covers inputs that are not undef.
    let encoding = Encoding::new(rule, types, &exposed_to_undef(rule, frozen))?;
    let (goal, choices) = encoding.wrong.doubt(&encoding.circuit);
    encoding.circuit.script(goal, &choices, &[])
}

impl Encoding {
    /// A point at which `failure` holds whatever the source chooses.
    pub fn refute(&self, failure: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        self.circuit.satisfy_for_all(failure, &self.choices, &self.hints(), budget, effort)
    }

    /// A point at which the rule is wrong. `Unsat` proves it.
    fn decide(&self, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        self.circuit.refute(&self.wrong, &self.hints(), budget, effort)
    }

    fn hints(&self) -> Vec<Wire> {
        self.terms.iter().rev().flatten().map(|term| term.value.bits).collect()
    }
}

fn inputs(rule: &Rule) -> impl Iterator<Item = TermId> {
    rule.source_terms().into_iter().filter(|&id| rule[id].kind == Kind::Input)
}

/// A point that fails the gravest check that can fail with no poison input, or else with one.
fn clearest(
    rule: &Rule,
    encoding: &Encoding,
    budget: Budget,
    effort: &mut Effort,
) -> Option<Point> {
    let c = &encoding.circuit;
    let no_poison = c.not(c.any(inputs(rule).map(|id| encoding.value(id).poison)));
    let each = |wish| encoding.failures.iter().map(move |failure| c.and(wish, failure.1));
    let goals: Vec<Wire> = each(no_poison).chain(each(c.truth(true))).collect();
    goals.into_iter().find_map(|goal| match encoding.refute(goal, budget, effort) {
        Answer::Sat(point) => Some(point),
        _ => None,
    })
}

/// The inputs, beside those `frozen`, for which it matters whether they are undef.
///
/// One that the target reads at most once is safe, as all the source's reads may agree with that
/// one, unless a `freeze` must agree with every use. Counting the source's reads is not enough:
/// `x & x & 0` is not `x ^ x`.
pub(super) fn exposed_to_undef(rule: &Rule, frozen: &[TermId]) -> Vec<TermId> {
    let reads: Vec<Vec<u32>> = rule.replacements().iter().map(|pair| rule.reads(pair.1)).collect();
    let freezes = rule.source.iter().any(|&id| rule[id].inst() == Some(&Inst::Int(Opcode::Freeze)));
    let is_reread = |id: &TermId| reads.iter().any(|reads| reads[id.index()] > u32::from(!freezes));
    inputs(rule).filter(|id| is_reread(id) && !frozen.contains(id) && !rule.uses_memory()).collect()
}

/// The inputs for which the rule, valid otherwise, is not proved when they are undef.
fn needing_freeze(
    rule: &Rule,
    types: &Types,
    already: &[TermId],
    budget: Budget,
    effort: &mut Effort,
) -> Vec<TermId> {
    let (mut undef, mut frozen) = (Vec::new(), Vec::new());
    for input in exposed_to_undef(rule, already) {
        undef.push(input);
        let encoding = Encoding::new(rule, types, &undef);
        if !encoding.is_some_and(|e| matches!(e.decide(budget, effort), Answer::Unsat)) {
            frozen.extend(undef.pop());
        }
    }
    frozen
}
