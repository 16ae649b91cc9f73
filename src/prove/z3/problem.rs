//! Circuits as Z3 formulas.

use rustc_hash::FxHashMap;
use z3::Model;
use z3::ast::{Ast, BV, Bool};

use super::terms::model_bits;
use crate::circuit::{Circuit, Gate, Point, Wire};
use crate::ir::{Bits, Opcode, Width};
use crate::semantics::{self, BitVec, Logic, Widths};

/// A goal with all that it depends on, which can go to another thread.
pub struct Problem<'a> {
    gates: Vec<(Wire, Gate, Option<Bits>)>,
    goal: Wire,
    /// It must hold for all values of these variables.
    choices: &'a [Wire],
    names: &'a [(Wire, String)],
}

/// The Z3 terms of some gates.
#[derive(Default)]
pub struct Terms {
    /// A truth stays a formula, so that Z3 sees the equalities that a precondition asserts.
    truths: FxHashMap<Wire, Bool>,
    vectors: FxHashMap<Wire, BV>,
}

impl Terms {
    fn vector(&self, wire: Wire) -> BV {
        let of_truth = || BV::from_truth(Width::BOOL, &self.truths[&wire]);
        self.vectors.get(&wire).cloned().unwrap_or_else(of_truth)
    }

    fn truth(&self, wire: Wire) -> Bool {
        let of_vector = || self.vectors[&wire].is_number(Width::BOOL, 1);
        self.truths.get(&wire).cloned().unwrap_or_else(of_vector)
    }

    /// The formula of a gate that is plain logic.
    fn logic(&self, wire: Wire, gate: Gate) -> Option<Bool> {
        let truth = |x| self.truth(x);
        Some(match gate {
            _ if wire.width != Width::BOOL => return None,
            Gate::Op(Opcode::And, [a, b, _]) => truth(a).both(&truth(b)),
            Gate::Op(Opcode::Or, [a, b, _]) => truth(a).either(&truth(b)),
            Gate::Op(Opcode::Xor, [a, b, _]) => truth(a).xor(truth(b)),
            Gate::Op(Opcode::Select, [a, b, c]) => truth(a).ite(&truth(b), &truth(c)),
            _ => return None,
        })
    }
}

impl<'a> Problem<'a> {
    pub fn new(c: &Circuit, goal: Wire, choices: &'a [Wire], names: &'a [(Wire, String)]) -> Self {
        let gates = c.cone(&[goal]).into_iter().map(|(x, gate)| (x, gate, c.constant_of(x)));
        Problem { gates: gates.collect(), goal, choices, names }
    }

    fn variables(&self, are_choices: bool) -> impl Iterator<Item = Wire> {
        let all = self.gates.iter().filter(|gate| gate.1 == Gate::Variable).map(|gate| gate.0);
        all.filter(move |variable| self.choices.contains(variable) == are_choices)
    }

    pub fn is_quantified(&self) -> bool {
        self.variables(true).next().is_some()
    }

    pub fn translate(&self) -> (Bool, Terms) {
        let mut terms = Terms::default();
        for (index, &(wire, gate, constant)) in self.gates.iter().enumerate() {
            if let Some(truth) = terms.logic(wire, gate) {
                terms.truths.insert(wire, truth);
                continue;
            }
            let vector = match gate {
                Gate::Constant(_) => BitVec::from_bits(wire.width, &constant.unwrap_or_default()),
                Gate::Op(code, operands) => {
                    let widths = Widths { operand: operands[1].width, result: wire.width };
                    let operands = operands.map(|x| terms.vector(x));
                    semantics::compute(code.into(), widths, operands.each_ref()).0
                }
                Gate::Opaque { value, .. } => terms.vector(value),
                Gate::Variable => match self.names.iter().find(|named| named.0 == wire) {
                    Some((_, name)) => BV::new_const(name.as_str(), wire.width()),
                    None => BV::new_const(format!("w{index}"), wire.width()),
                },
            };
            terms.vectors.insert(wire, vector);
        }
        let bound: Vec<&dyn Ast> = self.variables(true).map(|x| &terms.vectors[&x] as _).collect();
        let goal = terms.truth(self.goal);
        (if bound.is_empty() { goal } else { z3::ast::forall_const(&bound, &[], &goal) }, terms)
    }

    pub fn point(&self, terms: &Terms, model: &Model) -> Option<Point> {
        let mut point = Point::default();
        for variable in self.variables(false) {
            point.set(variable, model_bits(model, &terms.vectors[&variable])?);
        }
        Some(point)
    }
}
