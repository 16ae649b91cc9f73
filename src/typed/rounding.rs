//! IEEE arithmetic on finite magnitudes, built from integer operations.
//!
//! A magnitude is a number's exponent and fraction fields, with no sign. Zeros, infinities, NaNs
//! and signs are the caller's business.

use crate::circuit::{Circuit, Wire};
use crate::ir::{Bits, FloatType, Opcode};

/// Holds, with its sign, any sum of two exponents and a shift.
const EXPONENT_WIDTH: u32 = 19;
/// The guard, round and sticky bits that make an addition round correctly.
const EXTRA_BITS: u32 = 3;

/// How an inexact result is rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// To the nearest, with ties to even.
    Nearest,
    TowardZero,
}

/// The number `significand * 2^exponent`.
#[derive(Clone, Copy)]
pub struct Scaled {
    significand: Wire,
    exponent: Wire,
}

pub fn bias(format: FloatType) -> u32 {
    (1 << (format.exponent_bits() - 1)) - 1
}

fn exponent(c: &Circuit, value: u32) -> Wire {
    c.number(EXPONENT_WIDTH, value.into())
}

/// The magnitude with this exponent field and no fraction.
pub fn power(c: &Circuit, format: FloatType, field: u32) -> Wire {
    c.constant(format.packed_bits() - 1, Bits::from(field) << (format.precision() - 1))
}

pub fn infinity(c: &Circuit, format: FloatType) -> Wire {
    power(c, format, 2 * bias(format) + 1)
}

pub fn one(c: &Circuit, format: FloatType) -> Wire {
    power(c, format, bias(format))
}

/// Shifts right, and sets the lowest bit if any set bit is lost.
fn shift_sticky(c: &Circuit, value: Wire, amount: Wire) -> Wire {
    let lost = c.and(value, c.not(c.shift(Opcode::Shl, c.not(c.number(value.width(), 0)), amount)));
    c.or(c.shift(Opcode::LShr, value, amount), c.resize(c.not(c.is(lost, 0)), value.width()))
}

impl Scaled {
    pub fn of(c: &Circuit, format: FloatType, magnitude: Wire) -> Self {
        let fraction_bits = format.precision() - 1;
        let field =
            c.resize(c.field(magnitude, fraction_bits, format.exponent_bits()), EXPONENT_WIDTH);
        let normal = c.not(c.is(field, 0));
        Self {
            significand: c.join(normal, c.resize(magnitude, fraction_bits)),
            exponent: c.sub(
                c.select(normal, field, exponent(c, 1)),
                exponent(c, bias(format) + fraction_bits),
            ),
        }
    }

    pub fn integer(c: &Circuit, significand: Wire) -> Self {
        Self { significand, exponent: exponent(c, 0) }
    }

    /// The same number, with the top bit of a `width`-bit significand set unless it is zero.
    fn normalized(self, c: &Circuit, width: u32) -> Self {
        let wide = c.resize(self.significand, width);
        let leading = c.op(Opcode::Ctlz, [wide]);
        let exponent = c.sub(self.exponent, c.resize(leading, EXPONENT_WIDTH));
        Self { significand: c.shift(Opcode::Shl, wide, leading), exponent }
    }

    /// The magnitude of `format` that this number rounds to.
    pub fn round(self, c: &Circuit, format: FloatType, rounding: Rounding) -> Wire {
        let precision = format.precision();
        let width = self.significand.width().max(precision + 2);
        let normal = self.normalized(c, width);
        let top = c.resize(
            shift_sticky(c, normal.significand, exponent(c, width - precision - 2)),
            precision + 2,
        );
        // One less than the exponent field: adding the significand's leading bit makes it up.
        let field = c.add(normal.exponent, exponent(c, width - 2 + bias(format)));
        let subnormal = c.sign(field);
        let lacking = c.select(subnormal, c.sub(exponent(c, 0), field), exponent(c, 0));
        let bits = shift_sticky(c, top, lacking);
        let [sticky, half, odd] = [0, 1, 2].map(|position| c.field(bits, position, 1));
        let up = c.all([c.truth(rounding == Rounding::Nearest), half, c.or(sticky, odd)]);

        let placed = c.join(c.select(subnormal, exponent(c, 0), field), c.number(precision - 1, 0));
        let wide = |part| c.resize(part, placed.width());
        let sum = c.add(c.add(placed, wide(c.field(bits, 2, precision))), wide(up));
        let largest =
            c.sub(wide(infinity(c, format)), wide(c.truth(rounding == Rounding::TowardZero)));
        let magnitude = c.resize(c.op(Opcode::UMin, [sum, largest]), format.packed_bits() - 1);
        c.select(c.is(self.significand, 0), c.number(magnitude.width(), 0), magnitude)
    }

    /// `self + smaller`, or `self - smaller`, close enough to round correctly.
    pub fn sum(self, c: &Circuit, smaller: Self, subtracts: Wire) -> Self {
        let width = self.significand.width() + EXTRA_BITS + 1;
        let padded = |x: Self| c.resize(c.join(x.significand, c.number(EXTRA_BITS, 0)), width);
        let aligned = shift_sticky(c, padded(smaller), c.sub(self.exponent, smaller.exponent));
        Self {
            significand: c.select(
                subtracts,
                c.sub(padded(self), aligned),
                c.add(padded(self), aligned),
            ),
            exponent: c.sub(self.exponent, exponent(c, EXTRA_BITS)),
        }
    }

    pub fn product(self, c: &Circuit, other: Self) -> Self {
        let factors = [self, other].map(|x| c.resize(x.significand, 2 * x.significand.width()));
        Self {
            significand: c.op(Opcode::Mul, factors),
            exponent: c.add(self.exponent, other.exponent),
        }
    }

    /// `self / divisor`, close enough to round correctly.
    pub fn quotient(self, c: &Circuit, divisor: Self) -> Self {
        let precision = self.significand.width();
        let [a, b] = [self, divisor].map(|x| x.normalized(c, precision));
        let dividend = c.join(a.significand, c.number(precision + 2, 0));
        let operands = [dividend, c.resize(b.significand, dividend.width())];
        let inexact = c.not(c.is(c.op(Opcode::URem, operands), 0));
        Self {
            significand: c.join(c.resize(c.op(Opcode::UDiv, operands), precision + 3), inexact),
            exponent: c.sub(c.sub(a.exponent, b.exponent), exponent(c, precision + 3)),
        }
    }

    /// The square root, close enough to round correctly.
    pub fn root(self, c: &Circuit) -> Self {
        let precision = self.significand.width();
        let (x, digits) = (self.normalized(c, precision), precision + 2);
        let lowered = c.sub(x.exponent, exponent(c, precision + 4));
        let is_odd = c.resize(lowered, 1);
        let raised = c.join(x.significand, c.number(precision + 4, 0));
        let radicand = c.select(is_odd, c.shift(Opcode::LShr, raised, c.truth(true)), raised);
        let append = |x: Wire, low: Wire| c.join(c.resize(x, digits + 3 - low.width()), low);
        let (mut root, mut rest) = (c.number(digits + 3, 0), c.number(digits + 3, 0));
        for digit in (0..digits).rev() {
            rest = append(rest, c.field(radicand, 2 * digit, 2));
            let trial = append(root, c.number(2, 1));
            let fits = c.not(c.ult(rest, trial));
            (rest, root) = (c.select(fits, c.sub(rest, trial), rest), append(root, fits));
        }
        let even = c.add(lowered, c.resize(is_odd, EXPONENT_WIDTH));
        Self {
            significand: c.join(c.resize(root, digits), c.not(c.is(rest, 0))),
            exponent: c.sub(c.op(Opcode::AShr, [even, exponent(c, 1)]), exponent(c, 1)),
        }
    }

    /// The size of the sum or difference of two numbers above zero, close enough to round correctly,
    /// then whether `other` is the larger, and whether they are equal.
    pub fn sum_in_any_order(self, c: &Circuit, other: Self, subtracts: Wire) -> (Self, Wire, Wire) {
        let width = self.significand.width().max(other.significand.width());
        let [a, b] = [self, other].map(|x| x.normalized(c, width));
        let rank = |x: Self| c.join(x.exponent, x.significand);
        let swaps = c.op(Opcode::Slt, [rank(a), rank(b)]);
        let pick = |x: Self, y: Self| Self {
            significand: c.select(swaps, y.significand, x.significand),
            exponent: c.select(swaps, y.exponent, x.exponent),
        };
        (pick(a, b).sum(c, pick(b, a), subtracts), swaps, c.eq(rank(a), rank(b)))
    }

    /// The number times two to a signed power of any width.
    pub fn times_power(self, c: &Circuit, power: Wire) -> Self {
        /// Beyond this, every number of every format overflows or vanishes.
        const FARTHEST: u64 = 1 << 16;
        let width = power.width().max(EXPONENT_WIDTH);
        let farthest = c.number(width, FARTHEST);
        let capped = c.op(Opcode::SMin, [c.resize_signed(power, width), farthest]);
        let clamped = c.op(Opcode::SMax, [capped, c.sub(c.number(width, 0), farthest)]);
        Self { exponent: c.add(self.exponent, c.resize(clamped, EXPONENT_WIDTH)), ..self }
    }

    /// The bits below the leading one, and the signed power of two that is next above the number.
    pub fn split(self, c: &Circuit) -> (Wire, Wire) {
        let precision = self.significand.width();
        let normal = self.normalized(c, precision);
        (
            c.resize(normal.significand, precision - 1),
            c.add(normal.exponent, exponent(c, precision)),
        )
    }

    /// What is left of `self` after dividing by a number that is no larger; it is exact.
    pub fn remainder(self, c: &Circuit, format: FloatType, divisor: Self) -> Self {
        let precision = format.precision();
        let wide = |x| c.resize(x, 2 * precision + 1);
        let reduce = |x| c.op(Opcode::URem, [x, wide(divisor.significand)]);
        let gap = c.sub(self.exponent, divisor.exponent);
        // 2^gap modulo the divisor, by squaring.
        let scale = (0..format.exponent_bits()).rev().fold(wide(c.truth(true)), |scale, bit| {
            let square = c.op(Opcode::Mul, [scale, scale]);
            reduce(c.select(c.field(gap, bit, 1), c.add(square, square), square))
        });
        let rest = reduce(c.op(Opcode::Mul, [scale, wide(self.significand)]));
        Self { significand: c.resize(rest, precision), exponent: divisor.exponent }
    }

    /// The integer part, in `width` bits, and whether it needs more.
    pub fn truncated(self, c: &Circuit, width: u32) -> (Wire, Wire) {
        let wide = c.resize(self.significand, self.significand.width() + width);
        let fractional = c.sign(self.exponent);
        let lowered = c.shift(Opcode::LShr, wide, c.sub(exponent(c, 0), self.exponent));
        let raised =
            c.shift(Opcode::Shl, wide, c.op(Opcode::UMin, [self.exponent, exponent(c, width)]));
        let whole = c.select(fractional, lowered, raised);
        (c.resize(whole, width), c.not(c.is(c.field(whole, width, self.significand.width()), 0)))
    }

    pub fn is_integer(self, c: &Circuit) -> Wire {
        let ones = c.not(c.number(self.significand.width(), 0));
        let whole_bits = c.shift(Opcode::Shl, ones, c.sub(exponent(c, 0), self.exponent));
        c.or(c.not(c.sign(self.exponent)), c.is(c.and(self.significand, c.not(whole_bits)), 0))
    }
}
