//! Preconditions as decision lists, which nest `&&` and `||` as people do.

use std::rc::Rc;

use super::expression::Atom;
use super::space::{Example, Guarded, Space};
use crate::rules::syntax::{Kind, Literal, Term, TermId};
use crate::rules::{Rule, RuleError};

/// If each atom has the truth beside it, the answer is `verdict`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    pub atoms: Vec<(Rc<Atom>, bool)>,
    pub verdict: bool,
}

/// The verdict of the first case that applies, or else `otherwise`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    pub cases: Vec<Case>,
    pub otherwise: bool,
}

impl Formula {
    pub fn accepts(&self, example: &Example) -> bool {
        let applies =
            |case: &&Case| case.atoms.iter().all(|(atom, truth)| atom.holds(example) == *truth);
        self.cases.iter().find(applies).map_or(self.otherwise, |case| case.verdict)
    }

    /// How many atoms it has.
    pub fn size(&self) -> usize {
        self.cases.iter().map(|case| case.atoms.len()).sum()
    }

    /// Whether it has no case, and always gives `verdict`.
    pub fn is_always(&self, verdict: bool) -> bool {
        self.cases.is_empty() && self.otherwise == verdict
    }

    pub fn write(&self, space: &Space, rule: &mut Rule) -> TermId {
        let mut rest = None;
        let last = self.cases.iter().rposition(|case| case.verdict != self.otherwise);
        for case in self.cases[..last.map_or(0, |last| last + 1)].iter().rev() {
            // A case that accepts reads `a && b || rest`; one that rejects, `(!a || !b) && rest`.
            let (inner, outer) =
                if case.verdict { (Kind::And, Kind::Or) } else { (Kind::Or, Kind::And) };
            let mut own = None;
            for (atom, truth) in &case.atoms {
                let next = atom.write(space, rule, *truth == case.verdict);
                own = join(rule, inner.clone(), own, Some(next));
            }
            rest = join(rule, outer, own, rest);
        }
        rest.unwrap_or_else(|| {
            rule.push(Term::new(Kind::Literal(Literal::Bool(self.otherwise)), []))
        })
    }

    /// The rule of `space` with this precondition, or with none if it accepts everything.
    pub fn guard(&self, space: &Space) -> Result<Guarded, RuleError> {
        let mut guarded = space.guarded(|rule| self.write(space, rule))?;
        guarded.rule.pre = guarded.rule.pre.filter(|_| !self.is_always(true));
        Ok(guarded)
    }
}

/// Joins those of two predicates that are present with `&&` or `||`.
pub fn join(rule: &mut Rule, logic: Kind, a: Option<TermId>, b: Option<TermId>) -> Option<TermId> {
    a.zip(b).map(|(a, b)| rule.push(Term::new(logic, [a, b]))).or(a).or(b)
}
