//! Finding a sketch's constants with the solver: the last resort, after inversion and pruning.

use super::options::Technique;
use super::verifier::{Ruling, Verifier};
use crate::circuit::{Circuit, Term};
use crate::ir::{Bits, Kind, Node, NodeId, Rhs};
use crate::prove::{Answer, Budget, Effort, Point};
use crate::semantics::{Logic, Program, Valuation, Value, Word};

/// How hard to try for one sketch.
#[derive(Clone, Copy)]
pub enum Patience {
    /// It is one of many in an enumeration.
    Brief,
    /// It is the one that the user asked about.
    Thorough,
}

/// Inputs that the first query has. More make it slower; fewer let more wrong guesses through.
const FIRST_EXAMPLES: usize = 6;

/// Guesses constants that fit some examples, and adds the counterexample to each wrong guess,
/// until a guess is proved or none is left.
pub fn solve_for_constants<W: Word>(verifier: &mut Verifier<W>, sketch: &Rhs, patience: Patience) {
    let (rounds, share) = match patience {
        Patience::Brief => (64, 16),
        Patience::Thorough => (1024, 1),
    };
    let program = Program::new(&verifier.program.spec, sketch);

    let wanted = if verifier.options.uses(Technique::Tests) { FIRST_EXAMPLES } else { 1 };
    let population = &verifier.inputs.population().batch;
    let mut examples: Vec<Point> =
        (0..wanted).map(|lane| Point::of_lane(population, lane)).collect();
    for _ in 0..rounds {
        if verifier.is_spent() {
            return;
        }
        let budget = verifier.proof_budget();
        let budget = Budget { work: budget.work / share, ..budget };
        let effort = &mut verifier.effort;
        let guess = match guess_constants(&program, sketch, &examples, budget, effort) {
            Answer::Sat(guess) => guess,
            Answer::Unsat => return,
            Answer::Unknown => break,
        };
        if verifier.submit(&guess) != Ruling::Refuted {
            return;
        }
        let Some((batch, lane)) = verifier.inputs.failing_lane(&guess) else { break };
        examples.push(Point::of_lane(&verifier.inputs.pool[batch].batch, lane));
    }
    verifier.leave_undecided(verifier.costs.right(sketch));
}

fn guess_constants(
    program: &Program,
    sketch: &Rhs,
    examples: &[Point],
    budget: Budget,
    effort: &mut Effort,
) -> Answer<Rhs> {
    let (c, dag) = (Circuit::default(), program.dag());
    let unknowns = Vec::from_iter(dag.nodes().iter().map(|node| c.variable(node.width.bits())));
    let mut fits = Term::truth(true);
    for example in examples {
        let input = |id: NodeId| match example.0.get(id.index()) {
            _ if dag[id].kind == Kind::ReservedConst => {
                Value::defined(c.term(unknowns[id.index()]))
            }
            value => {
                let Value { bits, poison } = value.copied().unwrap_or(Value::defined(Bits::ZERO));
                Value { bits: Term::Constant(dag[id].width, bits), poison: Logic::truth(poison) }
            }
        };
        let [ub, poison, value] = program.failures(&Valuation::new(program, input));
        fits = fits.unless(&ub.either(&poison).either(&value));
    }
    c.satisfy(c.wire(&fits), budget, effort).and_then(|point| {
        let mut guess = sketch.clone();
        for (index, node) in
            guess.nodes.iter_mut().enumerate().filter(|(_, node)| node.kind == Kind::ReservedConst)
        {
            *node = Node::constant(node.width, point.get(unknowns[program.left_len + index]));
        }
        Some(guess)
    })
}
