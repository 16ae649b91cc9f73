//! Decides a goal in the arithmetic of integers, where the width hardly matters.
//!
//! A word is a sum of unknowns that has the word's bits as its lowest. It wraps only where it is
//! compared, divided or extended. What is no arithmetic is an unknown within bounds. So every real
//! run is a model, and a formula without one is a proof; a model counts only once it is evaluated.

mod arithmetic;
mod linear;
mod simplex;
mod sum;

use arithmetic::Arithmetic;
use dashu_int::IBig;
use dashu_int::ops::BitTest;
use sum::{Number, integer, power};

use super::budget::{Answer, Meter};
use super::sat::Lit;
use crate::circuit::{Circuit, Cone, Gate, Point, Wire};
use crate::ir::Opcode::{self, *};
use crate::ir::{Bits, Width};

/// A mask of more runs of ones than this is not worth its two divisions for each.
const MAX_MASK_RUNS: usize = 3;
/// How often a model with a wrong product is ruled out.
const MAX_REFINEMENTS: usize = 8;
/// What a gate on words costs to state, in ticks.
const TICKS_PER_GATE: usize = 40;

/// What the goal needs of a wire, and then has.
#[derive(Default)]
struct Encoded {
    needs_number: bool,
    needs_sign: bool,
    number: Option<Number>,
    /// The top bit, which is all of a truth. It stays exact through bitwise operations.
    sign: Option<Lit>,
    /// The number read as unsigned and as signed.
    readings: [Option<Number>; 2],
}

pub struct Integers<'c> {
    circuit: &'c Circuit,
    goal: Wire,
    cone: Cone,
    wires: Vec<Encoded>,
    /// How many gates of the cone are stated.
    stated: usize,
    math: Arithmetic,
    refinements: usize,
}

impl<'c> Integers<'c> {
    pub fn new(circuit: &'c Circuit, goal: Wire) -> Self {
        let cone = Cone::new(circuit, goal);
        let mut wires: Vec<Encoded> = cone.gates.iter().map(|_| Encoded::default()).collect();
        wires[cone.position(goal)].needs_sign = true;
        for (position, &(wire, gate)) in cone.gates.iter().enumerate().rev() {
            let own = &mut wires[position];
            own.needs_sign |= wire.width == Width::BOOL && own.needs_number;
            let signs = sign_inputs(circuit, gate).filter(|_| own.needs_sign);
            own.needs_number = match wire.width {
                Width::BOOL => own.needs_sign && signs.is_none(),
                _ => own.needs_number || own.needs_sign && signs.is_none(),
            };
            if own.needs_number {
                gate.inputs().for_each(|x| wires[cone.position(x)].needs_number = true);
            }
            signs.into_iter().flatten().for_each(|x| wires[cone.position(x)].needs_sign = true);
        }
        let math = Arithmetic::default();
        Integers { circuit, goal, cone, wires, stated: 0, math, refinements: 0 }
    }

    pub fn has_given_up(&self) -> bool {
        self.refinements > MAX_REFINEMENTS || self.math.linear.has_given_up()
    }

    /// One more turn.
    pub fn solve(&mut self, meter: &mut Meter) -> Answer<Point> {
        while let Some(&(wire, gate)) = self.cone.gates.get(self.stated) {
            if meter.is_spent() {
                return Answer::Unknown;
            }
            self.state(wire, gate);
            meter.spend(2 + std::mem::take(&mut self.math.linear.ticks));
            self.stated += 1;
            if wire == self.goal {
                let goal = self.sign(wire);
                self.math.linear.solver.require(&[goal]);
            }
        }
        while !self.has_given_up() {
            match self.math.linear.solve(meter) {
                Answer::Sat(()) => {}
                other => return other.and_then(|()| None),
            }
            let mut point = self.point();
            meter.spend(10 * self.wires.len());
            if self.circuit.holds(self.goal, &mut point) {
                return Answer::Sat(point);
            }
            let can_improve = !self.math.is_linear() && self.math.refine();
            self.refinements += if can_improve { 1 } else { MAX_REFINEMENTS + 1 };
        }
        Answer::Unknown
    }

    fn point(&self) -> Point {
        let (mut point, linear) = (Point::default(), &self.math.linear);
        for (&(wire, gate), encoded) in self.cone.gates.iter().zip(&self.wires) {
            let value = match (&encoded.number, encoded.sign) {
                _ if gate != Gate::Variable => continue,
                (Some(number), _) => sum::bits(linear.value(&number.sum)),
                (None, sign) => sign.map(|sign| Bits::from(linear.solver.is_true(sign))),
            };
            point.set(wire, value.unwrap_or_default());
        }
        point
    }

    fn state(&mut self, wire: Wire, gate: Gate) {
        let position = self.cone.position(wire);
        let Encoded { needs_number, needs_sign, .. } = self.wires[position];
        if needs_number && !(wire.width == Width::BOOL && gate == Gate::Variable) {
            self.math.linear.ticks += TICKS_PER_GATE;
            if let Some(truth) = self.comparison(gate) {
                return self.wires[position].sign = Some(truth);
            }
            self.wires[position].number = Some(self.compute(wire, gate));
        }
        if needs_sign {
            self.wires[position].sign = Some(self.compute_sign(wire, gate));
        }
    }

    fn sign(&self, wire: Wire) -> Lit {
        self.wires[self.cone.position(wire)].sign.expect("a sign that was asked for")
    }

    fn compute_sign(&mut self, wire: Wire, gate: Gate) -> Lit {
        if let (Gate::Op(code, _), Some(inputs)) = (gate, sign_inputs(self.circuit, gate)) {
            let ([a, b, c], gates) =
                (inputs.map(|x| self.sign(x)), &mut self.math.linear.solver.gates);
            return match code {
                And => gates.and(a, b),
                Or => gates.or(a, b),
                Xor => gates.xor(a, b),
                Select => gates.select(a, b, c),
                _ => a,
            };
        }
        if gate == Gate::Variable && wire.width == Width::BOOL {
            return self.math.linear.solver.gates.input();
        }
        let signed = self.reading(wire, true);
        !self.math.linear.not_negative(&signed)
    }

    /// A number that has the wire's bits as its lowest.
    fn number(&mut self, wire: Wire) -> Number {
        let Encoded { number, sign, .. } = &mut self.wires[self.cone.position(wire)];
        let of_truth = || {
            let truth = sign.expect("a word's number was asked for");
            self.math.select(truth, &Number::constant(1), &Number::default())
        };
        number.get_or_insert_with(of_truth).clone()
    }

    /// The wire's value as a signed or an unsigned integer.
    fn reading(&mut self, wire: Wire, is_signed: bool) -> Number {
        let position = self.cone.position(wire);
        if let Some(known) = &self.wires[position].readings[usize::from(is_signed)] {
            return known.clone();
        }
        let read = if is_signed { Arithmetic::signed } else { Arithmetic::unsigned };
        let number = self.number(wire);
        let value = read(&mut self.math, &number, wire.width());
        self.wires[position].readings[usize::from(is_signed)].insert(value).clone()
    }

    /// Reads two wires alike: as signed if that is how both are at hand.
    fn readings(&mut self, wires: [Wire; 2]) -> [Number; 2] {
        let (half, numbers) = (power(wires[0].width() - 1), wires.map(|x| self.number(x)));
        match numbers.iter().all(|x| x.fits(&-&half, &half)) {
            true => numbers,
            false => wires.map(|x| self.reading(x, false)),
        }
    }

    fn comparison(&mut self, gate: Gate) -> Option<Lit> {
        let Gate::Op(code, [a, b, _]) = gate else { return None };
        Some(match code {
            Eq => {
                let difference = self.number(a).minus(&self.number(b));
                if let Some(constant) = self.math.reduced(difference, a.width()).as_constant() {
                    return Some(Lit::constant((constant % power(a.width())).is_zero()));
                }
                let [a, b] = self.readings([a, b]);
                self.math.linear.equal(&a, &b)
            }
            Ult | Slt => {
                let [a, b] = [a, b].map(|x| self.reading(x, code == Slt));
                self.math.linear.less(&a, &b)
            }
            UMulOverflow | SMulOverflow => {
                let is_signed = code == SMulOverflow;
                let end = power(a.width() - u32::from(is_signed));
                let [a, b] = [a, b].map(|x| self.reading(x, is_signed));
                let (product, linear) = (self.math.product(&a, &b), &mut self.math.linear);
                let (above, not_below) =
                    (linear.at_least(&product, &end), linear.at_least(&product, &-end));
                linear.solver.gates.or(above, !not_below)
            }
            _ => return None,
        })
    }

    fn compute(&mut self, wire: Wire, gate: Gate) -> Number {
        let (width, largest) = (wire.width(), integer(wire.width.mask()));
        let (code, [a, b, c]) = match gate {
            Gate::Op(code, operands) => (code, operands),
            Gate::Opaque { value, .. } => return self.number(value),
            Gate::Variable => return self.math.linear.unknown(IBig::ZERO, largest),
            Gate::Constant(_) => {
                let value = integer(self.circuit.constant_of(wire).unwrap_or_default());
                return self.math.signed(&Number::constant(value), width);
            }
        };
        let count = self.circuit.constant_of(b).and_then(|count| u32::try_from(count).ok());
        match (code, count.filter(|&count| count < width)) {
            (Add, _) => self.number(a).plus(&IBig::ONE, &self.number(b)),
            (Sub, _) => self.number(a).minus(&self.number(b)),
            (Mul, _) => {
                let [mut x, mut y] = [a, b].map(|x| self.number(x));
                if Arithmetic::is_unwieldy(&x, &y) || Arithmetic::is_unwieldy(&y, &x) {
                    [x, y] = self.readings([a, b]);
                }
                self.math.product(&x, &y)
            }
            (Shl, Some(count)) => self.number(a).scaled(&power(count)),
            (LShr | AShr, Some(count)) => {
                let x = self.reading(a, code == AShr);
                self.math.divide_by(&x, &power(count)).0
            }
            (LShr, None) => {
                let x = self.reading(a, false);
                self.at_most(&[&x])
            }
            (UDiv | URem | SDiv | SRem, _) => {
                let [x, y] = [a, b].map(|x| self.reading(x, matches!(code, SDiv | SRem)));
                let (quotient, remainder) = self.math.divide(&x, &y);
                if matches!(code, UDiv | SDiv) { quotient } else { remainder }
            }
            (And | Or | Xor, _) => self.bitwise(code, a, b),
            (ZExt | SExt, _) => self.reading(a, code == SExt),
            (Trunc, _) => self.number(a),
            (Select, _) => {
                let [then, otherwise] = self.readings([b, c]);
                self.math.select(self.sign(a), &then, &otherwise)
            }
            (CtPop | Ctlz | Cttz, _) => {
                let (x, all) = (self.reading(a, false), Number::constant(width));
                let count = self.at_most(&[&all]);
                let counted = if code == CtPop { count.clone() } else { all.minus(&count) };
                let [is_set, counts] = [x, counted].map(|x| self.math.linear.positive(&x));
                self.math.linear.solver.require(&[!is_set, counts]);
                self.math.linear.solver.require(&[is_set, !counts]);
                count
            }
            _ => self.math.linear.unknown(IBig::ZERO, largest),
        }
    }

    /// An unknown between zero and each of `limits`.
    fn at_most(&mut self, limits: &[&Number]) -> Number {
        let high = limits.iter().map(|limit| &limit.high).min().cloned().unwrap_or_default();
        let value = self.math.linear.unknown(IBig::ZERO, high);
        limits.iter().for_each(|limit| self.math.require_not_negative(&[], &limit.minus(&value)));
        value
    }

    fn bitwise(&mut self, code: Opcode, a: Wire, b: Wire) -> Number {
        let mask = self.circuit.constant_of(b);
        if code == Xor && mask == Some(b.width.mask()) {
            return Number::constant(-1).minus(&self.number(a));
        }
        let masked = mask.and_then(|mask| self.masked(a, mask));
        if let (And, Some(masked)) = (code, &masked) {
            return masked.clone();
        }
        let [x, y] = [a, b].map(|x| self.reading(x, false));
        let total = x.plus(&IBig::ONE, &y);
        let largest = power(x.high.bit_len().max(y.high.bit_len()) as u32) - IBig::ONE;
        let common = masked.unwrap_or_else(|| {
            if x.high.bit_len() <= y.low_zeros() || y.high.bit_len() <= x.low_zeros() {
                return Number::default();
            }
            let common = self.at_most(&[&x, &y]);
            self.math.require_not_negative(&[], &common.minus(&total).offset(&largest));
            common
        });
        match code {
            And => common,
            Or => total.minus(&common).within(x.low.max(y.low), largest),
            _ => total.plus(&IBig::from(-2), &common).within(IBig::ZERO, largest),
        }
    }

    /// `x & mask`, as a sum of bit fields.
    fn masked(&mut self, x: Wire, mask: Bits) -> Option<Number> {
        let is_set = |bit: u32| bit < x.width() && mask.bit(bit as usize);
        let is_edge = |&bit: &u32| is_set(bit) != (bit > 0 && is_set(bit - 1));
        let edges: Vec<u32> = (0..=x.width()).filter(is_edge).collect();
        let number = (edges.len() <= 2 * MAX_MASK_RUNS).then(|| self.number(x))?;
        Some(edges.chunks(2).fold(Number::default(), |total, run| {
            let (low_bits, unit) = (self.math.unsigned(&number, run[1]), power(run[0]));
            total.plus(&unit, &self.math.divide_by(&low_bits, &unit).0)
        }))
    }
}

/// The wires whose top bits give that of a gate, if logic alone does.
fn sign_inputs(circuit: &Circuit, gate: Gate) -> Option<[Wire; 3]> {
    match gate {
        Gate::Op(And | Or | Xor, operands) => Some(operands),
        Gate::Op(Select, operands) if operands[1].width == Width::BOOL => Some(operands),
        Gate::Op(Slt, [x, zero, _]) if circuit.constant_of(zero)?.is_zero() => Some([x; 3]),
        _ => None,
    }
}
