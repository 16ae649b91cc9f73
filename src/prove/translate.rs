//! Gives circuits to Z3.

use rustc_hash::FxHashMap;
use z3::ast::{Ast, BV, Bool};
use z3::{Model, Params, Solver, Tactic};

use crate::circuit::{Circuit, Gate, Point, Wire};
use crate::ir::{Bits, Opcode, Width};
use crate::prove::{Answer, Budget, Effort, check, in_fresh_context};
use crate::semantics::{self, BitVec, Logic, Widths, model_bits};

/// How a goal is put to Z3. Hiding a gate leaves only that it is a function of its operands, which
/// can prove a goal false but also give a false alarm.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Hides opaque gates, substitutes what the precondition fixes, and multiplies out.
    Algebra,
    /// Also hides the operations that are hard for SAT, for goals in which both sides do the same.
    Congruence,
    /// Hides only opaque gates, and keeps the goal's structure.
    Plain,
    /// Hides nothing.
    Open,
}

/// A hidden gate: which function it is, its operands and its result.
struct Application {
    function: Result<Opcode, u8>,
    operands: [Wire; 2],
    result: Wire,
}

impl Strategy {
    fn hides(self, circuit: &Circuit, result: Wire, gate: Gate) -> Option<Application> {
        match gate {
            Gate::Opaque { tag, operands, .. } if self != Self::Open => {
                Some(Application { function: Err(tag), operands, result })
            }
            Gate::Op(code, [a, b, _]) if self == Self::Congruence && a.width != Width::BOOL => {
                circuit.is_hard(gate).then_some(Application {
                    function: Ok(code),
                    operands: [a, b],
                    result,
                })
            }
            _ => None,
        }
    }

    fn solver(self) -> Solver {
        let mut tactic = Tactic::new("simplify");
        if self == Self::Algebra {
            let mut expand = Params::new();
            expand.set_bool("som", true);
            expand.set_bool("hoist_mul", false);
            tactic = tactic
                .and_then(&Tactic::new("solve-eqs"))
                .and_then(&Tactic::new("simplify").with(&expand));
        }
        tactic.and_then(&Tactic::new("bit-blast")).and_then(&Tactic::new("sat")).solver()
    }
}

/// The Z3 terms of some gates.
#[derive(Default)]
struct Translation {
    /// A truth stays a formula, so that Z3 sees the equalities that a precondition asserts.
    truths: FxHashMap<Wire, Bool>,
    vectors: FxHashMap<Wire, BV>,
}

impl Translation {
    /// Translates `gates`, with an unknown for each of those in `hidden`.
    fn new(
        constants: &FxHashMap<Wire, Bits>,
        gates: &[(Wire, Gate)],
        hidden: &[Application],
    ) -> Self {
        let mut terms = Self::default();
        for &(wire, gate) in gates {
            if let Some(truth) = terms.logic(wire, gate) {
                terms.truths.insert(wire, truth);
                continue;
            }
            let vector = match gate {
                _ if hidden.iter().any(|application| application.result == wire) => {
                    BV::new_const(wire.index() as u32, wire.width())
                }
                Gate::Constant(_) => BitVec::from_bits(wire.width, &constants[&wire]),
                Gate::Op(code, operands) => {
                    let widths = Widths { operand: operands[1].width, result: wire.width };
                    semantics::compute(
                        code.into(),
                        widths,
                        operands.map(|x| terms.vector(x)).each_ref(),
                    )
                    .0
                }
                Gate::Opaque { value, .. } => terms.vector(value),
                _ => BV::new_const(wire.index() as u32, wire.width()),
            };
            terms.vectors.insert(wire, vector);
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
        let truth = |x| self.truth(x);
        Some(match gate {
            _ if wire.width != Width::BOOL => return None,
            Gate::Variable => Bool::new_const(wire.index() as u32),
            Gate::Op(Opcode::And, [a, b, _]) => truth(a).both(&truth(b)),
            Gate::Op(Opcode::Or, [a, b, _]) => truth(a).either(&truth(b)),
            Gate::Op(Opcode::Xor, [a, b, _]) => truth(a).xor(truth(b)),
            Gate::Op(Opcode::Select, [a, b, c]) => truth(a).ite(&truth(b), &truth(c)),
            _ => return None,
        })
    }

    /// That one function gives equal results on equal operands.
    fn congruence(&self, a: &Application, b: &Application) -> Bool {
        let signature = |of: &Application| (of.function, of.operands[0].width, of.result.width);
        if signature(a) != signature(b) {
            return Bool::truth(true);
        }
        let equal = |x, y| self.vector(x).equals(&self.vector(y));
        let agree = |first: usize| {
            equal(a.operands[0], b.operands[first])
                .both(&equal(a.operands[1], b.operands[1 - first]))
        };
        let same = if a.function.is_ok_and(Opcode::is_commutative) {
            agree(0).either(&agree(1))
        } else {
            agree(0)
        };
        Logic::implies(&same, &equal(a.result, b.result))
    }

    /// That `goal` holds for all values of those of `choices` that it depends on.
    fn for_all(&self, goal: Wire, choices: &[Wire]) -> Bool {
        let variable = |x: &Wire| {
            let truth = self.truths.get(x).map(|truth| truth as &dyn Ast);
            truth.or(self.vectors.get(x).map(|vector| vector as &dyn Ast))
        };
        z3::ast::forall_const(
            &Vec::from_iter(choices.iter().filter_map(variable)),
            &[],
            &self.truth(goal),
        )
    }

    fn point(&self, gates: &[(Wire, Gate)], model: &Model) -> Option<Point> {
        let mut point = Point::default();
        for &(wire, _) in gates.iter().filter(|(_, gate)| matches!(gate, Gate::Variable)) {
            point.set(wire, model_bits(model, &self.vector(wire))?);
        }
        Some(point)
    }
}

impl Circuit {
    fn constants_in(&self, gates: &[(Wire, Gate)]) -> FxHashMap<Wire, Bits> {
        gates.iter().filter_map(|&(wire, _)| Some((wire, self.constant_of(wire)?))).collect()
    }

    /// One query. If a gate is hidden, `goal` may be false at the point that it finds.
    pub(super) fn solve(
        &self,
        goal: Wire,
        strategy: Strategy,
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let gates =
            if strategy == Strategy::Open { self.cone(&[goal]) } else { self.outer_cone(&[goal]) };
        let hidden: Vec<Application> =
            gates.iter().filter_map(|&(wire, gate)| strategy.hides(self, wire, gate)).collect();
        if strategy == Strategy::Congruence
            && hidden.iter().all(|application| application.function.is_err())
        {
            return Answer::Unknown;
        }
        effort.solver_calls += 1;
        let constants = self.constants_in(&gates);
        in_fresh_context(|| {
            let terms = Translation::new(&constants, &gates, &hidden);
            let pairs = hidden
                .iter()
                .enumerate()
                .flat_map(|(position, a)| hidden[..position].iter().map(move |b| (a, b)));
            let formula =
                pairs.fold(terms.truth(goal), |all, (a, b)| all.both(&terms.congruence(a, b)));
            check(&strategy.solver(), &formula, budget, effort)
                .and_then(|model| terms.point(&gates, &model))
        })
    }

    /// SMT-LIB that is `sat` if `goal` holds at some point for all values of `choices`.
    pub fn script(&self, goal: Wire, choices: &[Wire]) -> String {
        let gates = self.cone(&[goal]);
        let is_quantified = gates.iter().any(|(wire, _)| choices.contains(wire));
        let constants = self.constants_in(&gates);
        let assertions = in_fresh_context(|| {
            let solver = Solver::new();
            solver.assert(Translation::new(&constants, &gates, &[]).for_all(goal, choices));
            solver.to_string()
        });
        let logic = if is_quantified { "BV" } else { "QF_BV" };
        format!("(set-logic {logic})\n{assertions}(check-sat)\n")
    }

    /// Hands Z3 the whole quantified problem.
    pub(super) fn solve_for_all(
        &self,
        goal: Wire,
        choices: &[Wire],
        budget: Budget,
        effort: &mut Effort,
    ) -> Answer<Point> {
        let gates = self.cone(&[goal]);
        effort.solver_calls += 1;
        let constants = self.constants_in(&gates);
        in_fresh_context(|| {
            let terms = Translation::new(&constants, &gates, &[]);
            let formula = terms.for_all(goal, choices);
            let solver = Solver::new_for_logic("BV").unwrap_or_default();
            check(&solver, &formula, budget, effort).and_then(|model| terms.point(&gates, &model))
        })
    }
}
