//! Linear relations between a program's values, which need not be computed anywhere in it.

use smallvec::{SmallVec, smallvec};

use crate::ir::Opcode;
use crate::pass::llvm::Value;

/// Values times factors, and a number, wrapping. The values are integers or addresses of one width.
#[derive(Clone, PartialEq)]
pub struct Sum<'f> {
    pub terms: SmallVec<[(Value<'f>, i64); 2]>,
    pub offset: u64,
}

/// A comparison of two sums, which together have some value.
#[derive(Clone, PartialEq)]
pub struct Relation<'f> {
    pub code: Opcode,
    pub sides: [Sum<'f>; 2],
}

/// A relation that is true or poison wherever `since` has run. None of its values can be undef.
#[derive(Clone, PartialEq)]
pub struct Lemma<'f> {
    pub since: Value<'f>,
    pub relation: Relation<'f>,
}

impl<'f> Sum<'f> {
    pub fn of(terms: &[(Value<'f>, i64)]) -> Self {
        Sum { terms: terms.into(), offset: 0 }
    }

    pub fn number(offset: u64) -> Self {
        Sum { terms: SmallVec::new(), offset }
    }
}

impl<'f> From<Value<'f>> for Sum<'f> {
    fn from(value: Value<'f>) -> Self {
        Sum { terms: smallvec![(value, 1)], offset: 0 }
    }
}

impl<'f> Relation<'f> {
    pub fn new(left: impl Into<Sum<'f>>, code: Opcode, right: impl Into<Sum<'f>>) -> Self {
        Relation { code, sides: [left.into(), right.into()] }
    }

    pub fn values(&self) -> impl Iterator<Item = Value<'f>> {
        self.sides.iter().flat_map(|side| &side.terms).map(|term| term.0)
    }

    pub fn map(&self, map: impl Fn(Value<'f>) -> Value<'f>) -> Self {
        let mut mapped = self.clone();
        mapped
            .sides
            .iter_mut()
            .flat_map(|side| &mut side.terms)
            .for_each(|term| term.0 = map(term.0));
        mapped
    }

    /// The same with equality allowed, if it is strict.
    pub fn weakened(&self) -> Option<Self> {
        let code = match self.code {
            Opcode::Ult => Opcode::Ule,
            Opcode::Slt => Opcode::Sle,
            _ => return None,
        };
        Some(Relation { code, ..self.clone() })
    }
}

impl<'f> Lemma<'f> {
    /// The values that it says something new about: those defined with `since`, if it has any.
    pub fn subjects(&self) -> impl Iterator<Item = Value<'f>> {
        let has_own = self.relation.values().any(|value| value == self.since);
        self.relation.values().filter(move |value| !has_own || value.block() == self.since.block())
    }
}
