//! Programs as goals for the ladder.

use super::budget::{Answer, Budget, Effort};
use super::counterexample::Point;
use super::record;
use crate::circuit::{self, Circuit, Term, Wire};
use crate::ir::NodeId;
use crate::semantics::{Logic, Observation, Program, Valuation, Value};

/// What stating one node costs, in units of work.
const WORK_PER_NODE: u64 = 2;

/// The kind of input that a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// One on which the left side is defined. There is none if the conditions contradict.
    Defined,
    /// One on which the left side is defined, and the root is not poison.
    Value,
    /// One on which the right side is wrong.
    Refutation,
}

impl Goal {
    /// Where `values` are an input of this kind.
    pub fn is_met<O: Observation>(self, program: &Program, values: &O) -> O::Truth {
        match self {
            Goal::Defined => program.is_defined(values),
            Goal::Value => program.is_defined(values).unless(&values.is_poison(program.spec.root)),
            Goal::Refutation => program.is_refuted(values),
        }
    }
}

/// One run of a program on unknown inputs.
pub struct Symbolic<'a> {
    circuit: &'a Circuit,
    program: &'a Program,
    pub values: Valuation<'a, Term<'a>>,
    /// The variables of each of the program's inputs.
    pub inputs: Vec<(NodeId, circuit::Value)>,
}

impl<'a> Symbolic<'a> {
    pub fn new(circuit: &'a Circuit, program: &'a Program) -> Self {
        let mut inputs = Vec::new();
        let values = Valuation::new(program, |id| {
            let node = &program.dag()[id];
            let may_be_poison = node.facts().is_some_and(|facts| facts.maybe_poison);
            let poison =
                if may_be_poison { circuit.term(circuit.variable(1)) } else { Term::truth(false) };
            let value = Value { bits: circuit.term(circuit.variable(node.width.bits())), poison };
            inputs.push((id, circuit.wires(&value)));
            value
        });
        Symbolic { circuit, program, values, inputs }
    }

    pub fn meets(&self, goal: Goal) -> Wire {
        self.circuit.wire(&goal.is_met(self.program, &self.values))
    }

    pub fn bits(&self, id: NodeId) -> Wire {
        self.circuit.wire(&self.values.value(id).bits)
    }

    /// The program's inputs at a point of the circuit.
    pub fn point(&self, found: &circuit::Point) -> Point {
        let mut point = Point::zeros(self.program);
        for &(id, circuit::Value { bits, poison }) in &self.inputs {
            point.0[id.index()] = Value { bits: found.get(bits), poison: found.is_true(poison) };
        }
        point
    }

    /// Names for the inputs' variables in SMT-LIB, after their nodes.
    pub fn names(&self) -> Vec<(Wire, String)> {
        let named = |&(id, value): &(NodeId, circuit::Value)| {
            [
                (value.bits, format!("v{}", id.index())),
                (value.poison, format!("poison{}", id.index())),
            ]
        };
        self.inputs.iter().flat_map(named).collect()
    }
}

/// Looks for an input of the kind `goal`.
pub fn find_input(
    program: &Program,
    goal: Goal,
    budget: Budget,
    effort: &mut Effort,
) -> Answer<Point> {
    record::note(program, goal == Goal::Refutation);
    let circuit = Circuit::default();
    let run = Symbolic::new(&circuit, program);
    effort.work += WORK_PER_NODE * program.dag().len() as u64;
    circuit.satisfy(run.meets(goal), budget, effort).and_then(|found| Some(run.point(&found)))
}

/// The same from Z3 alone, on the goal as it is written: the yardstick of the other rungs.
pub fn find_input_with_z3(program: &Program, goal: Goal, budget: Budget) -> Answer<Point> {
    let circuit = Circuit::verbatim();
    let run = Symbolic::new(&circuit, program);
    let answer = circuit.ask_z3(run.meets(goal), &[], budget, &mut Effort::default());
    answer.and_then(|found| Some(run.point(&found)))
}
