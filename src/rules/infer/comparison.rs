//! How an inferred precondition compares with the one that a rule came with.

use std::fmt;

use super::instance::values_at;
use super::space::Space;
use crate::prove::Answer;
use crate::rules::syntax::{Kind, Term, TermId};
use crate::rules::{Allowance, Rule, Types};

/// The work for one query: a fifth of a second.
const QUERY_WORK: u32 = 1_000_000;

/// An example of each way in which two preconditions differ, where the source is defined.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// One that only the inferred precondition accepts.
    pub gained: Option<String>,
    /// One that only the rule's own accepts.
    pub lost: Option<String>,
    /// No query ran out of budget.
    is_decided: bool,
}

impl Comparison {
    /// Compares the precondition of `new`, a rule of `space`, with `old`, one of its unused terms.
    pub(super) fn new(
        space: &Space,
        new: &Rule,
        old: TermId,
        at: &[&Types],
        allowance: &Allowance,
    ) -> Self {
        let mut is_decided = true;
        let mut only = |accepts: Option<TermId>, rejects: Option<TermId>| {
            let rejects = rejects?;
            let guarded = space.guarded(|rule| {
                rule.terms.clone_from(&new.terms);
                let negated = rule.push(Term::new(Kind::Not, [rejects]));
                accepts
                    .map_or(negated, |accepts| rule.push(Term::new(Kind::And, [accepts, negated])))
            });
            is_decided &= guarded.is_ok();
            let guarded = guarded.ok()?;
            at.iter().find_map(|types| {
                let encoding = guarded.encode(types)?;
                let goal = encoding.circuit.and(encoding.fires, encoding.source_defined);
                let answer = allowance.query(QUERY_WORK, |budget, effort| {
                    encoding.circuit.satisfy(goal, budget, effort)
                });
                is_decided &= !matches!(answer, Answer::Unknown);
                let Answer::Sat(point) = answer else { return None };
                Some(space.describe(types, &values_at(&point, &space.parameters(&encoding))))
            })
        };
        let (gained, lost) = (only(new.pre, Some(old)), only(Some(old), new.pre));
        Comparison { gained, lost, is_decided }
    }

    /// `weaker`, `equal`, `stronger`, `incomparable` or `unknown`.
    pub fn word(&self) -> &'static str {
        match (&self.gained, &self.lost) {
            (Some(_), Some(_)) => "incomparable",
            _ if !self.is_decided => "unknown",
            (Some(_), None) => "weaker",
            (None, Some(_)) => "stronger",
            (None, None) => "equal",
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.word() {
            "incomparable" => "neither weaker nor stronger than the rule's own",
            "weaker" => "weaker than the rule's own",
            "stronger" => "stronger than the rule's own",
            "equal" => "equal to the rule's own",
            _ => "the comparison with the rule's own is undecided",
        })?;
        for (verb, example) in [("also accepts", &self.gained), ("rejects", &self.lost)] {
            match example.as_deref() {
                Some("") | None => {}
                Some(example) => write!(f, "; it {verb} {example}")?,
            }
        }
        Ok(())
    }
}
