//! Evaluates a rule's guards and constants for one match, on the very circuit that was proved.

use super::{Binding, Code, knowledge};
use crate::circuit::{Point, Wire};
use crate::ir::Bits;
use crate::rules::encode::Encoding;
use crate::rules::syntax::{Kind, Literal, Relation, Rule, Term, TermId};
use crate::rules::typing::Types;

/// The compile-time part of a rule at one assignment of types.
pub struct Guard {
    encoding: Encoding,
    /// These wires take the compiler's claims as they are, and so depend on no run-time value.
    fires: Wire,
    constants: Vec<Option<Wire>>,
}

/// The value of each constant term of a match on which the guards hold.
pub struct Constants<'a> {
    guard: &'a Guard,
    point: Point,
}

impl Guard {
    pub fn new(rule: &Rule, types: &Types) -> Option<Self> {
        // A match has found its conditions already.
        let mut rule = rule.clone();
        for id in rule.conjuncts() {
            if matches!(rule[id].kind, Kind::Function(function) if function.outcome().is_some()) {
                rule.terms[id.index()] = Term::new(Kind::Literal(Literal::Bool(true)), []);
            }
        }
        let encoding = Encoding::new(&rule, types, &[])?;
        let claims: Vec<(Wire, Wire)> =
            encoding.questions.iter().map(|question| (question.answer, question.claim)).collect();
        let trusting = |wire| encoding.circuit.substitute(wire, &claims);
        let constant = |(id, term): (TermId, &Option<_>)| {
            term.filter(|_| rule.is_constant(id)).map(|_| trusting(encoding.value(id).bits))
        };
        let constants = (0..).map(TermId).zip(&encoding.terms).map(constant).collect();
        Some(Self { fires: trusting(encoding.fires), constants, encoding })
    }

    /// The constants of a match, if its guards are safe and true.
    pub fn evaluate<C: Code>(
        &self,
        rule: &Rule,
        code: &C,
        binding: &Binding<C::Value>,
    ) -> Option<Constants<'_>> {
        let mut constants = Constants { guard: self, point: Point::default() };
        for id in rule.source_terms().into_iter().filter(|&id| rule[id].kind == Kind::Symbol) {
            constants.point.set(self.encoding.value(id).bits, code.constant(binding.get(id)?)?);
        }
        for (index, &wire) in self.encoding.relations.iter().enumerate() {
            let held =
                binding.predicate(Relation::Variable { index, swapped: false, inverted: false });
            constants.point.set(wire, Bits::from(held.0));
        }
        for question in &self.encoding.questions {
            let mut subject = |&id: &TermId| match constants.get(id) {
                Some(bits) => {
                    Some(knowledge::Subject::Constant(bits, self.encoding.value(id).bits.width()))
                }
                None => binding.get(id).map(knowledge::Subject::Value),
            };
            let subjects: Vec<_> = question.args.iter().map(&mut subject).collect::<Option<_>>()?;
            constants
                .point
                .set(question.claim, knowledge::answer(code, question.function, &subjects)?);
        }
        self.encoding.circuit.holds(self.fires, &mut constants.point).then_some(constants)
    }
}

impl Constants<'_> {
    /// The value of a term, if it is a constant.
    pub fn get(&mut self, id: TermId) -> Option<Bits> {
        let wire = self.guard.constants[id.index()]?;
        self.guard.encoding.circuit.evaluate(&mut self.point, &[wire]);
        Some(self.point.get(wire))
    }
}
