//! A rule at one assignment of types, which tells positive examples from negative ones.
//!
//! The batch evaluator does that where it can. The solver only confirms what sampling suggests.

use std::rc::Rc;

use fastrand::Rng;

use super::space::{Example, Space, Values};
use crate::circuit::{Circuit, Point, Simulator, Wire};
use crate::ir::{Bits, Width};
use crate::prove::{Answer, Budget, Effort};
use crate::rules::encode::Encoding;
use crate::rules::syntax::{Kind, Term, TermId};
use crate::rules::{Rule, Types};
use crate::semantics::{LANES, Mask, Word, sample};

/// Inputs of up to this many bits in all are tried in full: sixteen batches.
const EXHAUSTIVE_INPUT_BITS: u32 = 10;
/// The batches of inputs that are tried otherwise.
const SAMPLED_BATCHES: usize = 3;

/// What is known of an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    Positive,
    /// No input that was tried shows a fault.
    Plausible,
    Negative,
    /// It breaks `Assume:`, or its source is never defined, so a precondition may say anything.
    Irrelevant,
}

/// A simulator that takes and gives machine words, however wide the wires between are.
pub enum Machine {
    Narrow(Simulator<u64>),
    Wide(Simulator<Bits>),
}

impl Machine {
    pub fn new(circuit: &Circuit, outputs: &[Wire]) -> Machine {
        match circuit.is_narrow(outputs) {
            true => Machine::Narrow(Simulator::new(circuit, outputs)),
            false => Machine::Wide(Simulator::new(circuit, outputs)),
        }
    }

    /// Gives a variable a value in each lane, cut to its width.
    pub fn fill(&mut self, variable: Wire, mut value: impl FnMut(usize) -> u64) {
        let mask = u64::low_bits(variable.width());
        match self {
            Machine::Narrow(inner) => inner.fill(variable, |lane| value(lane) & mask),
            Machine::Wide(inner) => inner.fill(variable, |lane| Bits::from(value(lane) & mask)),
        }
    }

    pub fn run(&mut self) {
        match self {
            Machine::Narrow(inner) => inner.run(),
            Machine::Wide(inner) => inner.run(),
        }
    }

    pub fn lanes(&self, wire: Wire) -> [u64; LANES] {
        match self {
            Machine::Narrow(inner) => *inner.lanes(wire),
            Machine::Wide(inner) => inner.lanes(wire).map(Word::low_word),
        }
    }

    pub fn lanes_where(&self, truth: Wire) -> Mask {
        match self {
            Machine::Narrow(inner) => inner.lanes_where(truth),
            Machine::Wide(inner) => inner.lanes_where(truth),
        }
    }
}

pub struct Instance {
    pub types: Types,
    pub widths: Rc<[Width]>,
    pub parameters: Vec<Wire>,
    encoding: Encoding,
    /// Every other variable.
    inputs: Vec<Wire>,
    failure: Wire,
    /// The assumptions hold and the source is defined.
    relevant: Wire,
    machine: Machine,
    /// For each group of facts, an encoding in which they are live, if they fit these types.
    with_facts: Vec<Option<Encoding>>,
}

impl Instance {
    /// Fails where a constant is wider than a machine word, or the rule cannot be encoded.
    pub fn new(space: &Space, types: Types) -> Option<Instance> {
        let encoding = Encoding::new(&space.rule, &types, &[])?;
        let (c, parameters) = (&encoding.circuit, space.parameters(&encoding));
        if parameters.iter().any(|wire| wire.width() > u64::BITS) {
            return None;
        }
        let (failure, relevant) =
            (encoding.failure(), c.and(encoding.fires, encoding.source_defined));
        let mut inputs = [c.variables(failure), c.variables(relevant)].concat();
        inputs.sort_unstable();
        inputs.dedup();
        inputs.retain(|wire| !parameters.contains(wire));
        let encode = |facts: &[TermId]| {
            let join = |rule: &mut Rule| {
                let either = |all, &fact| rule.push(Term::new(Kind::Or, [all, fact]));
                facts[1..].iter().fold(facts[0], either)
            };
            space.guarded(join).ok()?.encode(&types)
        };
        let with_facts = space.fact_groups().map(encode).collect();
        let widths = types.of_variable.iter().map(|ty| ty.width()).chain([u64::BITS]);
        let (widths, machine) =
            (widths.map(Width::of).collect(), Machine::new(c, &[failure, relevant]));
        Some(Instance {
            types,
            widths,
            parameters,
            encoding,
            inputs,
            failure,
            relevant,
            machine,
            with_facts,
        })
    }

    /// The example with these values. `index` is this instance's own position.
    pub fn example(
        &self,
        space: &Space,
        index: usize,
        values: Values,
        is_positive: bool,
    ) -> Example {
        let mut holds = Vec::new();
        for (facts, encoding) in space.fact_groups().zip(&self.with_facts) {
            let Some(encoding) = encoding else {
                holds.extend(facts.iter().map(|_| false));
                continue;
            };
            let mut point = Point::default();
            for (wire, &value) in space.parameters(encoding).into_iter().zip(&values) {
                point.set(wire, Bits::from(value));
            }
            let truths: Vec<Wire> = facts.iter().map(|&id| encoding.value(id).bits).collect();
            encoding.circuit.evaluate(&mut point, &truths);
            holds.extend(truths.iter().map(|&truth| point.is_true(truth)));
        }
        let facts = holds.iter().rev().fold(0, |all, &holds| all << 1 | u128::from(holds));
        Example { instance: index, widths: self.widths.clone(), values, facts, is_positive }
    }

    /// Labels by evaluation alone.
    pub fn test(&mut self, values: &[u64], rng: &mut Rng) -> Label {
        for (&wire, &value) in self.parameters.iter().zip(values) {
            self.machine.fill(wire, |_| value);
        }
        let bits: u32 = self.inputs.iter().map(|wire| wire.width()).sum();
        let is_exhaustive = bits <= EXHAUSTIVE_INPUT_BITS;
        let batches =
            if is_exhaustive { (1usize << bits).div_ceil(LANES) } else { SAMPLED_BATCHES };
        // A fault on one choice of the source's says nothing, as another may escape it.
        let has_choices = !self.encoding.choices.is_empty();
        let mut is_relevant = false;
        for batch in 0..batches {
            let mut low = 0;
            for &input in &self.inputs {
                self.machine.fill(input, |lane| match (is_exhaustive, input.width()) {
                    (true, _) => (batch * LANES + lane) as u64 >> low,
                    // Most single bits say that an input is poison, which settles too much.
                    (false, 1) => u64::from(rng.u8(..4) == 0),
                    (false, width) => related_value(width.min(u64::BITS), values, rng),
                });
                low += input.width();
            }
            self.machine.run();
            if !has_choices && self.machine.lanes_where(self.failure) != 0 {
                return Label::Negative;
            }
            is_relevant |= self.machine.lanes_where(self.relevant) != 0;
        }
        match (is_relevant, is_exhaustive && !has_choices) {
            (false, _) => Label::Irrelevant,
            (true, true) => Label::Positive,
            (true, false) => Label::Plausible,
        }
    }

    /// Decides a plausible example. One that the solver cannot decide is irrelevant.
    pub fn confirm(&self, values: &[u64], budget: Budget, effort: &mut Effort) -> Label {
        let failure = pinned(&self.encoding.circuit, self.failure, &self.parameters, values);
        match self.encoding.refute(failure, budget, effort) {
            Answer::Sat(_) => Label::Negative,
            Answer::Unsat => Label::Positive,
            Answer::Unknown => Label::Irrelevant,
        }
    }
}

/// `goal` with `values` in place of `variables`.
pub fn pinned(c: &Circuit, goal: Wire, variables: &[Wire], values: &[u64]) -> Wire {
    let pin = |(&wire, &value): (&Wire, &u64)| (wire, c.number(wire.width(), value));
    c.substitute(goal, &variables.iter().zip(values).map(pin).collect::<Vec<_>>())
}

pub fn values_at(point: &Point, variables: &[Wire]) -> Values {
    variables.iter().map(|&wire| point.get(wire).low_word()).collect()
}

/// A value near an edge, or in some simple relation to `others`.
pub fn related_value(width: u32, others: &[u64], rng: &mut Rng) -> u64 {
    let (w, noise) = (Width::of(width), rng.u64(..));
    let [a, b] = [(); 2].map(|()| rng.choice(others).copied().unwrap_or(0));
    let related = [
        a,
        !a,
        a ^ 1 << (noise % u64::from(width)),
        [a & noise, a | noise][rng.usize(..2)],
        [a.wrapping_add(b), a.wrapping_sub(b)][rng.usize(..2)],
        [a & b, a | b, a ^ b, a & !b][rng.usize(..4)],
        [a << (b % 64), a >> (b % 64), u64::MAX << (a % 64), a.wrapping_mul(b)][rng.usize(..4)],
    ];
    match rng.choice(related).filter(|_| !others.is_empty() && rng.u8(..3) == 0) {
        Some(value) => value & u64::mask(w),
        None => sample(rng, w, &[a, b, u64::MAX << (noise % u64::from(width))]),
    }
}
