//! Looks for a valid instance that a precondition rejects: constants that are right on every input.
//!
//! Each candidate that some input refutes adds that input as a condition on the next. The input
//! is written as a formula of the constants where one can be found, by trying formulas on a batch
//! of negative examples, so that a few rounds cover what numbers alone never would.

use fastrand::Rng;

use super::instance::{Machine, pinned, values_at};
use super::space::Values;
use crate::circuit::{Circuit, Point, Wire};
use crate::ir::Opcode;
use crate::prove::{Answer, Budget, Effort};
use crate::rules::encode::Encoding;
use crate::semantics::{LANES, Mask};

/// The most inputs that are added before the rest is left to the verifier's general method.
const MAX_ROUNDS: usize = 40;
/// The most formulas that are tried for one input.
const MAX_HINTS: usize = 1_500;
/// How many random combinations of formulas are tried, for inputs that must change together.
const COMBINATIONS: usize = 1_000;

/// Values for `parameters` with which the rule of `encoding` fires, has a defined source, and is
/// right. `negatives` are some with which it is wrong. Unless the answer `is_needed`, it gives up soon.
pub fn valid_instance(
    encoding: &Encoding,
    parameters: &[Wire],
    negatives: Vec<Values>,
    budget: Budget,
    effort: &mut Effort,
    is_needed: bool,
) -> Answer<Values> {
    let (c, failure) = (&encoding.circuit, encoding.failure());
    let (choices, mut inputs): (Vec<Wire>, Vec<Wire>) =
        c.variables(failure).into_iter().partition(|wire| encoding.choices.contains(wire));
    inputs.retain(|wire| !parameters.contains(wire));
    let mut witnesses = Witnesses::new(encoding, parameters, &inputs, negatives);
    let mut conditions = c.and(encoding.fires, encoding.source_defined);
    let holds_on = |formulas: &[Wire]| {
        let fresh = choices.iter().map(|&choice| (choice, c.variable(choice.width())));
        let pairs: Vec<_> =
            inputs.iter().copied().zip(formulas.iter().copied()).chain(fresh).collect();
        c.not(c.substitute(failure, &pairs))
    };
    for _ in 0..if is_needed { MAX_ROUNDS } else { MAX_ROUNDS / 4 } {
        let values = match c.satisfy(conditions, budget, effort) {
            Answer::Sat(point) => values_at(&point, parameters),
            other => return other.and_then(|_| None),
        };
        let point = match encoding.refute(pinned(c, failure, parameters, &values), budget, effort) {
            Answer::Sat(point) => point,
            Answer::Unsat => return Answer::Sat(values),
            Answer::Unknown => return Answer::Unknown,
        };
        conditions = c.and(conditions, holds_on(&witnesses.generalize(values, &point)));
    }
    if !is_needed || !choices.is_empty() {
        return Answer::Unknown;
    }
    let any: Vec<Wire> = inputs.iter().map(|input| c.variable(input.width())).collect();
    let goal = c.and(conditions, holds_on(&any));
    c.satisfy_for_all(goal, &any, parameters, budget, effort)
        .and_then(|point| Some(values_at(&point, parameters)))
}

/// Finds inputs, as formulas of the constants, that show many negative examples wrong at once.
struct Witnesses<'a> {
    c: &'a Circuit,
    parameters: &'a [Wire],
    inputs: &'a [Wire],
    failure: Wire,
    machine: Machine,
    /// For each input, the formulas to try, and a machine that computes them all.
    hints: Option<(Vec<Vec<Wire>>, Machine)>,
    /// The negative examples that no witness covers yet, and then those that one does.
    negatives: Vec<Values>,
    rng: Rng,
}

impl<'a> Witnesses<'a> {
    fn new(
        encoding: &'a Encoding,
        parameters: &'a [Wire],
        inputs: &'a [Wire],
        negatives: Vec<Values>,
    ) -> Self {
        let (c, failure) = (&encoding.circuit, encoding.failure());
        let (machine, rng) = (Machine::new(c, &[failure]), Rng::with_seed(0));
        Witnesses { c, parameters, inputs, failure, machine, hints: None, negatives, rng }
    }

    /// A formula for each input that shows `values` wrong, as the numbers of `point` do.
    fn generalize(&mut self, values: Values, point: &Point) -> Vec<Wire> {
        let (c, inputs, parameters) = (self.c, self.inputs, self.parameters);
        let (hints, computer) = self.hints.get_or_insert_with(|| {
            let hints: Vec<_> =
                inputs.iter().map(|input| formulas(c, parameters, input.width())).collect();
            let computer = Machine::new(c, &hints.concat());
            (hints, computer)
        });
        self.negatives.insert(0, values);
        for (position, &parameter) in parameters.iter().enumerate() {
            let value = |lane: usize| self.negatives[lane % self.negatives.len()][position];
            computer.fill(parameter, value);
            self.machine.fill(parameter, value);
        }
        computer.run();

        // A choice is a hint for each input, or none where it keeps its number.
        let numbers = values_at(point, inputs);
        let mut refuted = |choice: &[Option<Wire>]| -> Mask {
            for ((&input, hint), &number) in inputs.iter().zip(choice).zip(&numbers) {
                let lanes = hint.map_or([number; LANES], |hint| computer.lanes(hint));
                self.machine.fill(input, |lane| lanes[lane]);
            }
            self.machine.run();
            self.machine.lanes_where(self.failure)
        };
        let mut best = vec![None; inputs.len()];
        let mut covered = refuted(&best);
        let mut attempt = |best: &mut Vec<Option<Wire>>, choice: Vec<Option<Wire>>| {
            let lanes = refuted(&choice);
            if lanes & 1 != 0 && lanes.count_ones() > covered.count_ones() {
                (*best, covered) = (choice, lanes);
            }
        };
        for pass in 0..2 {
            for (position, own) in hints.iter().enumerate() {
                for &hint in own {
                    let mut choice = best.clone();
                    choice[position] = Some(hint);
                    attempt(&mut best, choice);
                }
            }
            if inputs.iter().filter(|input| input.width() > 1).count() < 2 {
                break;
            }
            for _ in (0..COMBINATIONS).filter(|_| pass == 0) {
                // A power of a fraction favours the first formulas, which are the simplest.
                let mut pick = |own: &Vec<Wire>| {
                    own.get((self.rng.f32().powi(4) * own.len() as f32) as usize).copied()
                };
                attempt(&mut best, hints.iter().map(&mut pick).collect());
            }
        }
        let mut lanes = 0..;
        self.negatives.retain(|_| {
            lanes.next().is_some_and(|lane| lane == 0 || lane >= LANES || covered >> lane & 1 == 0)
        });
        let formula = |(&input, hint): (&Wire, Option<Wire>)| {
            hint.unwrap_or_else(|| c.constant(input.width(), point.get(input)))
        };
        inputs.iter().zip(best).map(formula).collect()
    }
}

/// Formulas of `parameters` that an input of `width` bits often has to equal, simplest first.
fn formulas(c: &Circuit, parameters: &[Wire], width: u32) -> Vec<Wire> {
    let (zero, one, sign) = (c.number(width, 0), c.number(width, 1), c.sign_bit(width));
    if width > u64::BITS {
        return Vec::new();
    }
    let resized = parameters.iter().flat_map(|&p| [c.resize(p, width), c.resize_signed(p, width)]);
    let mut leaves: Vec<Wire> = resized.collect();
    leaves.dedup();
    let mut plain = [&[zero, sign], &leaves[..]].concat();
    for &a in &leaves {
        let lowest = c.and(a, c.sub(zero, a));
        let (trailing, leading) = (c.op(Opcode::Cttz, [a]), c.op(Opcode::Ctlz, [a]));
        let highest = c.shift(Opcode::LShr, sign, leading);
        plain.extend([
            lowest,
            highest,
            c.op(Opcode::Abs, [a]),
            c.op(Opcode::Xor, [a, sign]),
            trailing,
            leading,
        ]);
        plain.extend([
            c.shift(Opcode::Shl, one, a),
            c.shift(Opcode::AShr, a, one),
            c.shift(Opcode::LShr, sign, a),
        ]);
        for &b in leaves.iter().filter(|&&b| b != a) {
            plain.extend([
                c.sub(a, b),
                c.add(a, b),
                c.op(Opcode::Xor, [a, b]),
                c.and(a, b),
                c.and(a, c.not(b)),
            ]);
            plain.extend([c.or(a, b), c.shift(Opcode::LShr, a, b), c.shift(Opcode::Shl, a, b)]);
        }
    }
    let near = |x: Wire| [x, c.not(x), c.add(x, one), c.sub(x, one), c.sub(zero, x)];
    let mut seen = rustc_hash::FxHashSet::default();
    plain.into_iter().flat_map(near).filter(|&wire| seen.insert(wire)).take(MAX_HINTS).collect()
}
