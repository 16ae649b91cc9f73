//! The most precise dataflow facts of a spec's root, found with the solver.
//!
//! Every fact is proved, for all inputs on which the left side is defined and the root is not
//! poison. Where a budget runs out a fact may be weaker than the truth, and is named as undecided.

mod demanded;
mod oracle;
mod range;

use std::time::Duration;

use crate::circuit::Circuit;
use crate::ir::{Bits, Facts, NodeId, Spec, Width};
use crate::prove::Answer;
use crate::semantics::Program;
use oracle::Oracle;

/// Which facts to infer, and for how long.
#[derive(Clone, Copy)]
pub struct Options {
    pub demanded_bits: bool,
    /// A limit on the time for one spec, in place of the default amount of work.
    pub timeout: Option<Duration>,
}

pub enum Inference {
    Found(Box<Inferred>),
    /// The conditions contradict each other, or the root is always poison.
    NoValue,
    /// Not even one value of the root was found.
    Unknown,
}

pub struct Inferred {
    pub facts: Facts,
    /// For each input, bits that decide the root's demanded bits. None of them can be left out.
    pub demanded: Vec<(NodeId, Bits)>,
    /// The kinds of fact that are true, but not shown to be the best.
    pub undecided: Vec<&'static str>,
}

pub fn infer(spec: &Spec, options: Options) -> Inference {
    let (circuit, program) = (Circuit::default(), Program::of_spec(spec));
    let mut oracle = Oracle::new(&circuit, &program, options.timeout);
    match oracle.first_value() {
        Answer::Sat(_) => Inference::Found(Box::new(infer_all(&mut oracle, options))),
        Answer::Unsat => Inference::NoValue,
        Answer::Unknown => Inference::Unknown,
    }
}

fn infer_all(oracle: &mut Oracle, options: Options) -> Inferred {
    let mut undecided = Vec::new();
    let mut done =
        |oracle: &mut Oracle, name| undecided.extend(oracle.take_doubt().then_some(name));
    let non_zero = oracle.proves(&Facts { non_zero: true, ..Facts::default() });
    done(oracle, "nonZero");
    let power_of_two = oracle.proves(&Facts { power_of_two: true, ..Facts::default() });
    done(oracle, "powerOfTwo");
    let sign_bits = sign_bits(oracle);
    done(oracle, "signBits");
    let known = known_bits(oracle);
    done(oracle, "knownBits");
    let demanded = if options.demanded_bits { demanded::infer(oracle) } else { Vec::new() };
    done(oracle, "demandedBits");
    let range = range::infer(oracle);
    done(oracle, "range");
    Inferred {
        facts: Facts { range, sign_bits, non_zero, power_of_two, ..known },
        demanded,
        undecided,
    }
}

fn sign_bits(oracle: &mut Oracle) -> u32 {
    let (mut proved, mut limit) = (1, oracle.width().bits());
    while proved < limit {
        let sign_bits = (proved + limit).div_ceil(2);
        match oracle.proves(&Facts { sign_bits, ..Facts::default() }) {
            true => proved = sign_bits,
            false => limit = sign_bits - 1,
        }
    }
    proved
}

/// Guesses that the bits on which all values so far agree are known, until that is proved.
fn known_bits(oracle: &mut Oracle) -> Facts {
    let agreed = |oracle: &Oracle, mask: Bits| Facts {
        known_zero: oracle.values().iter().fold(mask, |zeros, &value| zeros & !value),
        known_one: oracle.values().iter().fold(mask, |ones, &value| ones & value),
        ..Facts::default()
    };
    let all = oracle.width().mask();
    while !oracle.has_doubt() {
        let guess = agreed(oracle, all);
        if oracle.proves(&guess) {
            return guess;
        }
    }
    // One hard bit must not hide the easy ones.
    oracle.take_doubt();
    let proved = single_bits(oracle.width()).filter(|&bit| oracle.proves(&agreed(oracle, bit)));
    let proved = proved.fold(Bits::ZERO, |mask, bit| mask | bit);
    agreed(oracle, proved)
}

fn single_bits(width: Width) -> impl DoubleEndedIterator<Item = Bits> {
    (0..width.bits()).map(|position| Bits::ONE << position)
}

/// How many values a range holds, less one, so that the count of a full range fits too.
pub fn span(range: Option<(Bits, Bits)>, width: Width) -> Bits {
    let span = |(low, high): (Bits, Bits)| high.wrapping_sub(low).wrapping_sub(Bits::ONE);
    range.map_or(Bits::MAX, span) & width.mask()
}

#[cfg(test)]
mod tests;
