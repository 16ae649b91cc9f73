//! Where a division or a blockpc counts, as a formula over selects' conditions and blocks' edges.
//!
//! The formulas come from running the semantics itself on them, so the two cannot drift apart.

use std::rc::Rc;

use crate::ir::{Bits, NodeId};
use crate::semantics::{Logic, Need, Observation, Program};

pub enum Term {
    Constant(bool),
    /// This block takes this edge, or this condition of a select has this value.
    Is(NodeId, u32),
    Not(When),
    And(When, When),
    Or(When, When),
}

#[derive(Clone)]
pub struct When(pub Rc<Term>);

impl When {
    pub fn constant(&self) -> Option<bool> {
        match *self.0 {
            Term::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Joins two formulas by the connective that `dominant` decides alone.
    fn join(&self, other: &When, dominant: bool, connective: fn(When, When) -> Term) -> When {
        match (self.constant(), other.constant()) {
            (Some(value), _) => if value == dominant { self } else { other }.clone(),
            (_, Some(value)) => if value == dominant { other } else { self }.clone(),
            _ if Rc::ptr_eq(&self.0, &other.0) => self.clone(),
            _ => When(Rc::new(connective(self.clone(), other.clone()))),
        }
    }
}

impl Logic for When {
    fn truth(value: bool) -> When {
        When(Rc::new(Term::Constant(value)))
    }

    fn both(&self, other: &When) -> When {
        self.join(other, false, Term::And)
    }

    fn either(&self, other: &When) -> When {
        self.join(other, true, Term::Or)
    }

    fn negated(&self) -> When {
        let open = || When(Rc::new(Term::Not(self.clone())));
        self.constant().map_or_else(open, |value| When::truth(!value))
    }
}

/// What a program can observe of its choices. It cannot test for poison, so a select whose
/// condition is poison counts as taking either arm.
struct Choices;

impl Observation for Choices {
    type Truth = When;

    fn is_number(&self, id: NodeId, number: u32) -> When {
        When(Rc::new(Term::Is(id, number)))
    }

    fn is_poison(&self, _: NodeId) -> When {
        When::truth(false)
    }

    fn is_ub(&self, _: NodeId) -> When {
        unreachable!("needs follow from choices alone")
    }

    fn agree(&self, _: NodeId, _: NodeId, _: Option<&Bits>) -> When {
        unreachable!("needs follow from choices alone")
    }

    fn inputs_are_admitted(&self) -> When {
        unreachable!("needs follow from choices alone")
    }
}

/// Each division and blockpc that can count, with where it does.
pub fn needs(program: &Program) -> Vec<(Need, When)> {
    let mut needs = Vec::new();
    program.each_need(&Choices, |need, when| needs.push((need, when.clone())));
    needs
}
