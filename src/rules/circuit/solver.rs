//! Gives circuits to Z3.

use rustc_hash::FxHashMap;
use z3::ast::{Ast, BV, Bool};
use z3::{Model, Params, Solver, Tactic};

use super::{Circuit, Gate, Point, Wire};
use crate::ir::{Opcode, Width};
use crate::prove::{Answer, Budget, Effort, check, in_fresh_context};
use crate::semantics::{self, BitVec, Logic, Widths, model_bits};

/// The Z3 terms of some gates.
#[derive(Default)]
struct Translation {
    /// A truth stays a formula, so that Z3 sees the equalities that a precondition asserts.
    truths: FxHashMap<Wire, Bool>,
    vectors: FxHashMap<Wire, BV>,
    /// That opaque gates left closed give equal results on equal operands.
    congruences: Vec<Bool>,
}

impl Translation {
    /// Translates `gates`. An opaque one whose inside is not among them becomes an unknown.
    fn new(gates: &[(Wire, Gate)], closed: bool) -> Self {
        let mut terms = Self::default();
        for (position, &(wire, gate)) in gates.iter().enumerate() {
            if let Some(truth) = terms.logic(wire, gate) {
                terms.truths.insert(wire, truth);
                continue;
            }
            let vector = match gate {
                Gate::Constant(bits) => BitVec::from_bits(wire.width, &bits),
                Gate::Bits(code, operands) => {
                    let widths = Widths { operand: operands[1].width, result: wire.width };
                    semantics::compute(
                        code.into(),
                        widths,
                        operands.map(|x| terms.vector(x)).each_ref(),
                    )
                    .0
                }
                Gate::Opaque { value, .. } if !closed => terms.vector(value),
                _ => BV::new_const(wire.index, wire.width()),
            };
            terms.vectors.insert(wire, vector);
            if closed {
                gates[..position].iter().for_each(|&earlier| terms.relate((wire, gate), earlier));
            }
        }
        terms
    }

    fn vector(&self, wire: Wire) -> BV {
        self.vectors
            .get(&wire)
            .cloned()
            .unwrap_or_else(|| BV::from_truth(Width::BOOL, &self.truths[&wire]))
    }

    fn truth(&self, wire: Wire) -> Bool {
        self.truths
            .get(&wire)
            .cloned()
            .unwrap_or_else(|| self.vectors[&wire].is_number(Width::BOOL, 1))
    }

    /// The formula of a gate that is plain logic.
    fn logic(&self, wire: Wire, gate: Gate) -> Option<Bool> {
        let (vector, truth) = (|x| self.vector(x), |x| self.truth(x));
        Some(match gate {
            _ if wire.width != Width::BOOL => return None,
            Gate::Variable(_) => Bool::new_const(wire.index),
            Gate::Constant(bits) => Bool::truth(!bits.is_zero()),
            Gate::Poison(call) => call.meaning(vector, truth).0.poison,
            Gate::Ub(call) => call.meaning(vector, truth).1,
            Gate::Bits(Opcode::And, [a, b, _]) => truth(a).both(&truth(b)),
            Gate::Bits(Opcode::Or, [a, b, _]) => truth(a).either(&truth(b)),
            Gate::Bits(Opcode::Xor, [a, b, _]) => truth(a).xor(truth(b)),
            Gate::Bits(Opcode::Select, [a, b, c]) => truth(a).ite(&truth(b), &truth(c)),
            _ => return None,
        })
    }

    fn relate(&mut self, (a, first): (Wire, Gate), (b, second): (Wire, Gate)) {
        if let (
            Gate::Opaque { tag, operands: xs, .. },
            Gate::Opaque { tag: other, operands: ys, .. },
        ) = (first, second)
            && (tag, a.width) == (other, b.width)
        {
            let equal = |x, y| self.vector(x).equals(&self.vector(y));
            let congruence =
                Logic::implies(&equal(xs[0], ys[0]).both(&equal(xs[1], ys[1])), &equal(a, b));
            self.congruences.push(congruence);
        }
    }

    fn point(&self, gates: &[(Wire, Gate)], model: &Model) -> Option<Point> {
        let mut point = Point::default();
        for &(wire, _) in gates.iter().filter(|(_, gate)| matches!(gate, Gate::Variable(_))) {
            point.set(wire, model_bits(model, &self.vector(wire))?);
        }
        Some(point)
    }
}

/// Substitutes what the precondition fixes and multiplies out, which settles most rules, and blasts
/// what is left to SAT.
fn rewriting_solver() -> Solver {
    let mut expand = Params::new();
    expand.set_bool("som", true);
    expand.set_bool("hoist_mul", false);
    let steps = [
        Tactic::new("solve-eqs"),
        Tactic::new("simplify").with(&expand),
        Tactic::new("bit-blast"),
        Tactic::new("sat"),
    ];
    steps.iter().fold(Tactic::new("simplify"), |all, step| all.and_then(step)).solver()
}

impl Circuit {
    /// Solves with the opaque gates closed, and opens them only if that gives a false alarm.
    pub(super) fn solve(&self, goal: Wire, budget: Budget, effort: &mut Effort) -> Answer<Point> {
        for closed in [true, false] {
            let gates = self.cone(&[goal], closed);
            effort.solver_calls += 1;
            let answer = in_fresh_context(|| {
                let terms = Translation::new(&gates, closed);
                let formula =
                    terms.congruences.iter().fold(terms.truth(goal), |all, one| all.both(one));
                check(&rewriting_solver(), &formula, budget, effort)
                    .and_then(|model| terms.point(&gates, &model))
            });
            match answer {
                Answer::Sat(mut point) => {
                    if self.holds(goal, &mut point) {
                        return Answer::Sat(point);
                    }
                }
                other => return other,
            }
        }
        Answer::Unknown
    }

    /// Hands Z3 the whole quantified problem.
    pub(super) fn solve_for_all(
        &self,
        goal: Wire,
        choices: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let gates = self.cone(&[goal], false);
        effort.solver_calls += 1;
        in_fresh_context(|| {
            let terms = Translation::new(&gates, false);
            let variable = |x: &Wire| {
                terms.truths.get(x).map_or_else(|| &terms.vectors[x] as &dyn Ast, |truth| truth)
            };
            let formula = z3::ast::forall_const(
                &choices.iter().map(variable).collect::<Vec<_>>(),
                &[],
                &terms.truth(goal),
            );
            let solver = Solver::new_for_logic("BV").unwrap_or_default();
            check(&solver, &formula, budget, effort).and_then(|model| terms.point(&gates, &model))
        })
    }
}
