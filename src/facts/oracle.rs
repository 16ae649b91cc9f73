//! Answers whether a fact holds of the root: from values seen so far if it can, else by proof.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::circuit::{self, Circuit, Wire};
use crate::ir::{Bits, Facts, Node, NodeId, Width};
use crate::prove::{Answer, Budget, Effort, Goal, Point, Symbolic};
use crate::semantics::{InputFacts, Program};

/// Random inputs to evaluate before the solver is asked. They cost about as much as one query.
const SAMPLES: usize = 512;
/// Fewer are tried on a spec of more nodes than this, to keep that cost.
const SAMPLED_NODES: usize = 200;
/// The work for one query, about two seconds, and for all those of a spec.
const QUERY_WORK: u32 = 10_000_000;
const SPEC_WORK: u64 = 100_000_000;
/// The work for a quantified query. One that is not quick seldom ends at all.
const QUANTIFIED_WORK: u32 = 300_000;

/// One symbolic run of the program.
pub struct Run {
    /// The unknown of each of the program's inputs.
    pub inputs: Vec<(NodeId, circuit::Value)>,
    /// The left side is defined, and the root is not poison.
    pub has_value: Wire,
    pub root: Wire,
}

impl Run {
    pub fn new(c: &Circuit, program: &Program) -> Run {
        let run = Symbolic::new(c, program);
        Run {
            has_value: run.meets(Goal::Value),
            root: run.bits(program.spec.root),
            inputs: run.inputs,
        }
    }
}

pub struct Oracle<'a> {
    pub circuit: &'a Circuit,
    pub program: &'a Program,
    pub run: Run,
    /// Inputs on which the root has a value, and that value.
    pub samples: Vec<(Point, Bits)>,
    values: BTreeSet<Bits>,
    budget: Budget,
    effort: Effort,
    has_doubt: bool,
}

impl<'a> Oracle<'a> {
    pub fn new(circuit: &'a Circuit, program: &'a Program, timeout: Option<Duration>) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let count = SAMPLES * SAMPLED_NODES / program.dag().len().max(SAMPLED_NODES);
        let sample = |_| {
            let mut point = Point::zeros(program);
            for id in program.inputs() {
                point.0[id.index()].bits = random_bits(&program.dag()[id], &mut random);
            }
            root_value(program, &point).map(|value| (point, value))
        };
        let samples: Vec<(Point, Bits)> = (0..count).filter_map(sample).collect();
        Oracle {
            program,
            circuit,
            run: Run::new(circuit, program),
            values: samples.iter().map(|&(_, value)| value).collect(),
            samples,
            budget: Budget::of(QUERY_WORK).or_timeout(timeout),
            effort: Effort::default(),
            has_doubt: false,
        }
    }

    pub fn width(&self) -> Width {
        self.program.spec.width()
    }

    /// The values that the root has been seen to take.
    pub fn values(&self) -> &BTreeSet<Bits> {
        &self.values
    }

    /// Whether a query has been left undecided since [`Oracle::take_doubt`].
    pub fn has_doubt(&self) -> bool {
        self.has_doubt
    }

    pub fn take_doubt(&mut self) -> bool {
        std::mem::take(&mut self.has_doubt)
    }

    pub fn first_value(&mut self) -> Answer<Bits> {
        match self.values.first() {
            Some(&value) => Answer::Sat(value),
            None => self.find_value(self.circuit.truth(true)),
        }
    }

    /// Whether `facts` are proved. If they are refuted, [`Oracle::values`] has a value that does.
    pub fn proves(&mut self, facts: &Facts) -> bool {
        if !facts.constrains_bits() {
            return true;
        }
        let concrete = InputFacts::<Bits>::new(facts, self.width());
        if !self.values.iter().all(|value| concrete.admit(value)) {
            return false;
        }
        let c = self.circuit;
        let admitted = InputFacts::new(facts, self.width()).admit(&c.term(self.run.root));
        self.find_value(c.not(c.wire(&admitted))) == Answer::Unsat
    }

    fn find_value(&mut self, wanted: Wire) -> Answer<Bits> {
        let answer =
            self.solve(self.circuit.and(self.run.has_value, wanted)).and_then(|mut point| {
                self.circuit.evaluate(&mut point, &[self.run.root]);
                Some(point.get(self.run.root))
            });
        match answer {
            Answer::Sat(value) => self.values.extend([value]),
            Answer::Unknown => self.has_doubt = true,
            Answer::Unsat => {}
        }
        answer
    }

    pub fn solve(&mut self, goal: Wire) -> Answer<circuit::Point> {
        let is_spent = self.budget.deadline.is_none() && self.effort.work > SPEC_WORK;
        let answer = match is_spent {
            true => Answer::Unknown,
            false => self.circuit.satisfy(goal, self.budget, &mut self.effort),
        };
        self.has_doubt |= matches!(answer, Answer::Unknown);
        answer
    }

    /// Looks for an `unknown` such that `never` is false of the root on every input.
    pub fn exclude(&mut self, unknown: Wire, never: Wire) -> Answer<Bits> {
        let bound = Vec::from_iter(self.run.inputs.iter().flat_map(|(_, x)| [x.bits, x.poison]));
        let goal = self.circuit.not(self.circuit.and(self.run.has_value, never));
        let budget = match self.budget.deadline {
            Some(_) => self.budget,
            None => Budget::of(QUANTIFIED_WORK),
        };
        let answer =
            self.circuit.satisfy_for_all(goal, &bound, &[unknown], budget, &mut self.effort);
        answer.and_then(|point| Some(point.get(unknown)))
    }

    /// Notes that a search gave up.
    pub fn give_up(&mut self) {
        self.has_doubt = true;
    }
}

/// The root's value on `point`, if it has one.
pub fn root_value(program: &Program, point: &Point) -> Option<Bits> {
    let values = point.evaluate(program);
    Goal::Value.is_met(program, &values).then(|| values.value(program.spec.root).bits)
}

/// A value of any magnitude, often an extreme one, that is likely to meet the input's facts.
fn random_bits(node: &Node, random: &mut fastrand::Rng) -> Bits {
    let (width, mask) = (node.width, node.width.mask());
    let bits = crate::semantics::sample(random, width, &[]);
    let Some(facts) = node.facts() else { return bits };
    let bits = match facts.range {
        _ if facts.power_of_two => Bits::ONE << random.u32(..width.bits()),
        Some((low, high)) => low.wrapping_add(bits % (high.wrapping_sub(low) & mask)),
        None => bits,
    };
    (bits & !facts.known_zero | facts.known_one) & mask
}
