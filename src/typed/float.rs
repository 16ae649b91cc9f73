//! Floating-point operations on bit patterns: signs, special values and comparisons.
//!
//! Most rules follow from these cases alone. The arithmetic that is left is marked opaque, so the
//! solver first tries without looking into it, and `fp128` costs little more than `half`.

use rustc_apfloat::ieee::{BFloat, Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert};

pub use super::rounding::Rounding;
use super::rounding::{Scaled, infinity, one};
use crate::circuit::{Circuit, Wire};
use crate::ir::{Bits, FloatOp, FloatType, Opcode, Predicate, Type};

/// Evaluates `$body` with `$F` standing for the software type of a format.
macro_rules! with_format {
    ($format:expr, $F:ident => $body:expr) => {
        match $format {
            FloatType::Half => {
                type $F = Half;
                $body
            }
            FloatType::Float => {
                type $F = Single;
                $body
            }
            FloatType::Double => {
                type $F = Double;
                $body
            }
            FloatType::X86Fp80 => {
                type $F = X87DoubleExtended;
                $body
            }
            FloatType::Fp128 => {
                type $F = Quad;
                $body
            }
            FloatType::BFloat => {
                type $F = BFloat;
                $body
            }
        }
    };
}
#[cfg(test)]
pub(super) use with_format;

/// The bits of the number nearest to a literal.
pub fn float_literal(format: FloatType, text: &str) -> Bits {
    parse_float(format, text)
        .unwrap_or_else(|| Bits::from(with_format!(format, F => F::NAN.to_bits())))
}

/// The same, unless the text is no number.
pub fn parse_float(format: FloatType, text: &str) -> Option<Bits> {
    Some(Bits::from(with_format!(format, F => text.parse::<F>().ok()?.to_bits())))
}

/// The bits of a double in another format, unless that cannot hold it.
pub fn float_from_double(format: FloatType, bits: u64) -> Option<Bits> {
    let mut is_lossy = false;
    let double = Double::from_bits(bits.into());
    let bits = with_format!(format, F => FloatConvert::<F>::convert(double, &mut is_lossy).value.to_bits());
    (!is_lossy).then(|| Bits::from(bits))
}

/// A bit pattern as a decimal number.
pub fn float_text(format: FloatType, bits: Bits) -> String {
    with_format!(format, F => F::from_bits(bits.wrapping_to()).to_string())
}

/// A floating-point value taken apart.
#[derive(Clone, Copy)]
pub struct Parts {
    pub(super) format: FloatType,
    pub(super) sign: Wire,
    pub(super) magnitude: Wire,
    pub zero: Wire,
    pub infinite: Wire,
    pub nan: Wire,
}

impl Parts {
    pub fn of(c: &Circuit, format: FloatType, bits: Wire) -> Self {
        let exponent_bits = format.exponent_bits();
        let magnitude = match format {
            FloatType::X86Fp80 => c.join(
                c.field(bits, format.precision(), exponent_bits),
                c.resize(bits, format.precision() - 1),
            ),
            _ => c.resize(bits, bits.width() - 1),
        };
        let (infinite, nan) =
            (c.eq(magnitude, infinity(c, format)), c.ult(infinity(c, format), magnitude));
        Self { format, sign: c.sign(bits), magnitude, zero: c.is(magnitude, 0), infinite, nan }
    }

    /// The fraction in another format, with its top bits kept in place.
    pub fn payload(self, c: &Circuit, to: FloatType) -> Wire {
        let (own, wanted) = (self.format.precision() - 1, to.precision() - 1);
        match own.checked_sub(wanted) {
            Some(excess) => c.field(self.magnitude, excess, wanted),
            None => c.join(c.resize(self.magnitude, own), c.number(wanted - own, 0)),
        }
    }
}

/// The stored form of sign, exponent and fraction: `x86_fp80` also stores the leading bit.
pub fn store(c: &Circuit, format: FloatType, packed: Wire) -> Wire {
    if format != FloatType::X86Fp80 {
        return packed;
    }
    let fraction_bits = format.precision() - 1;
    let top = c.field(packed, fraction_bits, format.exponent_bits() + 1);
    let leading = c.not(c.is(c.resize(top, format.exponent_bits()), 0));
    c.join(c.join(top, leading), c.resize(packed, fraction_bits))
}

pub fn negate(c: &Circuit, bits: Wire) -> Wire {
    c.op(Opcode::Xor, [bits, c.sign_bit(bits.width())])
}

/// A NaN with this sign and fraction, and with its quiet bit set as well if `quiets`.
pub fn nan(c: &Circuit, format: FloatType, sign: Wire, quiets: Wire, fraction: Wire) -> Wire {
    let fraction = c.or(fraction, c.join(quiets, c.number(fraction.width() - 1, 0)));
    let magnitude = c.or(infinity(c, format), c.resize(fraction, format.packed_bits() - 1));
    store(c, format, c.join(sign, magnitude))
}

pub fn compare(c: &Circuit, format: FloatType, predicate: Predicate, a: Wire, b: Wire) -> Wire {
    let (a, b) = (Parts::of(c, format, a), Parts::of(c, format, b));
    let equal = c.and(c.eq(a.magnitude, b.magnitude), c.or(a.zero, c.eq(a.sign, b.sign)));
    let less =
        c.select(c.eq(a.sign, b.sign), c.ne(a.sign, c.ult(a.magnitude, b.magnitude)), a.sign);
    let wants = |outcome| c.truth(predicate.has(outcome));
    let ordered = c.select(
        equal,
        wants(Predicate::EQUAL),
        c.select(less, wants(Predicate::LESS), wants(Predicate::GREATER)),
    );
    c.select(c.or(a.nan, b.nan), wants(Predicate::SIGNED_OR_UNORDERED), ordered)
}

/// Whether rounding to an integer changes nothing, as for an infinity.
pub fn is_integer(c: &Circuit, format: FloatType, bits: Wire) -> Wire {
    let x = Parts::of(c, format, bits);
    c.and(c.not(x.nan), Scaled::of(c, format, x.magnitude).is_integer(c))
}

/// The result of an operation, and whether it is a conversion to an integer that does not fit.
/// Arithmetic gives the preferred NaN; conversions round as told, and saturate at an integer's ends.
pub fn operate(
    c: &Circuit,
    op: FloatOp,
    from: Type,
    to: Type,
    args: &[Wire],
    rounding: Rounding,
) -> (Wire, Wire) {
    let with_sign = |sign| c.join(sign, c.resize(args[0], args[0].width() - 1));
    let bits = match (op, from, to) {
        (FloatOp::Neg, ..) => negate(c, args[0]),
        (FloatOp::Abs, ..) => with_sign(c.truth(false)),
        (FloatOp::CopySign, ..) => with_sign(c.sign(args[1])),
        (_, Type::Float(format), Type::Int(width)) => {
            return to_integer(c, Parts::of(c, format, args[0]), width, op == FloatOp::ToSigned);
        }
        (_, Type::Int(_), Type::Float(format)) => {
            let sign = c.and(c.truth(op == FloatOp::FromSigned), c.sign(args[0]));
            let size = c.select(sign, c.op(Opcode::Abs, [args[0]]), args[0]);
            store(c, format, c.join(sign, Scaled::integer(c, size).round(c, format, rounding)))
        }
        (_, Type::Float(from), Type::Float(format)) => {
            let (a, b) = (Parts::of(c, from, args[0]), Parts::of(c, from, args[args.len() - 1]));
            let outcome = match op {
                FloatOp::Add => add(c, a, b),
                FloatOp::Sub => add(c, a, Parts { sign: c.not(b.sign), ..b }),
                FloatOp::Mul => multiply(c, a, b),
                FloatOp::Div => divide(c, a, b),
                FloatOp::Rem => remainder(c, a, b),
                _ => convert(c, a, format, rounding),
            };
            Outcome { invalid: c.any([a.nan, b.nan, outcome.invalid]), ..outcome }.bits(c, format)
        }
        _ => unreachable!("typing gives {op:?} a floating-point side"),
    };
    (bits, c.truth(false))
}

/// The result of arithmetic on operands that are not NaN.
pub(super) struct Outcome {
    pub sign: Wire,
    pub magnitude: Wire,
    /// The result is NaN.
    pub invalid: Wire,
}

impl Outcome {
    /// The number, or the preferred NaN.
    pub fn bits(self, c: &Circuit, format: FloatType) -> Wire {
        let preferred =
            nan(c, format, c.truth(false), c.truth(true), c.number(format.precision() - 1, 0));
        let number = store(c, format, c.join(self.sign, self.magnitude));
        c.select(self.invalid, preferred, number)
    }
}

/// The value of the first case that holds, or else the rounded `general` one. That is opaque: all
/// that shows from outside is that it is a function of `operands`, and no NaN.
pub(super) fn cases(
    c: &Circuit,
    tag: u8,
    format: FloatType,
    special: &[(Wire, Wire)],
    operands: [Wire; 2],
    general: Scaled,
) -> Wire {
    let rounded = c.opaque(tag, operands, general.round(c, format, Rounding::Nearest));
    let bounded = c.op(Opcode::UMin, [rounded, infinity(c, format)]);
    special
        .iter()
        .rev()
        .fold(bounded, |otherwise, &(holds, value)| c.select(holds, value, otherwise))
}

/// The larger and the smaller magnitude.
fn ordered(c: &Circuit, a: Parts, b: Parts) -> [Wire; 2] {
    [Opcode::UMax, Opcode::UMin].map(|code| c.op(code, [a.magnitude, b.magnitude]))
}

fn add(c: &Circuit, a: Parts, b: Parts) -> Outcome {
    let ([large, small], format) = (ordered(c, a, b), a.format);
    let subtracts = c.ne(a.sign, b.sign);
    let cancels = c.and(subtracts, c.eq(a.magnitude, b.magnitude));
    let special = [
        (cancels, c.number(large.width(), 0)),
        (c.any([a.zero, b.zero, a.infinite, b.infinite]), large),
    ];
    let general = Scaled::of(c, format, large).sum(c, Scaled::of(c, format, small), subtracts);
    Outcome {
        sign: c.and(c.not(cancels), c.select(c.ult(a.magnitude, b.magnitude), b.sign, a.sign)),
        magnitude: cases(
            c,
            FloatOp::Add as u8,
            format,
            &special,
            [large, c.join(subtracts, small)],
            general,
        ),
        invalid: c.and(cancels, a.infinite),
    }
}

fn multiply(c: &Circuit, a: Parts, b: Parts) -> Outcome {
    let ([large, small], format) = (ordered(c, a, b), a.format);
    let (zero, infinite) = (c.or(a.zero, b.zero), c.or(a.infinite, b.infinite));
    let is_one = |x| c.eq(x, one(c, format));
    let special = [(c.or(zero, is_one(large)), small), (c.or(infinite, is_one(small)), large)];
    let general = Scaled::of(c, format, large).product(c, Scaled::of(c, format, small));
    let magnitude = cases(c, FloatOp::Mul as u8, format, &special, [large, small], general);
    Outcome { sign: c.ne(a.sign, b.sign), magnitude, invalid: c.and(zero, infinite) }
}

fn divide(c: &Circuit, a: Parts, b: Parts) -> Outcome {
    let (format, same) = (a.format, c.eq(a.magnitude, b.magnitude));
    let special = [
        (c.any([a.zero, a.infinite, c.eq(b.magnitude, one(c, format))]), a.magnitude),
        (b.zero, infinity(c, format)),
        (b.infinite, c.number(a.magnitude.width(), 0)),
        (same, one(c, format)),
    ];
    let general =
        Scaled::of(c, format, a.magnitude).quotient(c, Scaled::of(c, format, b.magnitude));
    let magnitude =
        cases(c, FloatOp::Div as u8, format, &special, [a.magnitude, b.magnitude], general);
    Outcome {
        sign: c.ne(a.sign, b.sign),
        magnitude,
        invalid: c.and(same, c.or(a.zero, a.infinite)),
    }
}

fn remainder(c: &Circuit, a: Parts, b: Parts) -> Outcome {
    let (format, operands) = (a.format, [a.magnitude, b.magnitude]);
    let zero = c.number(a.magnitude.width(), 0);
    let special =
        [(c.ult(a.magnitude, b.magnitude), a.magnitude), (c.eq(a.magnitude, b.magnitude), zero)];
    let general =
        Scaled::of(c, format, a.magnitude).remainder(c, format, Scaled::of(c, format, b.magnitude));
    let magnitude = cases(c, FloatOp::Rem as u8, format, &special, operands, general);
    // It is below the divisor anyway; saying so lets the solver see that from outside.
    let below = c.op(Opcode::UMin, [magnitude, c.sub(b.magnitude, c.number(zero.width(), 1))]);
    Outcome { sign: a.sign, magnitude: below, invalid: c.or(a.infinite, b.zero) }
}

fn convert(c: &Circuit, x: Parts, to: FloatType, rounding: Rounding) -> Outcome {
    let finite = Scaled::of(c, x.format, x.magnitude).round(c, to, rounding);
    Outcome {
        sign: x.sign,
        magnitude: c.select(x.infinite, infinity(c, to), finite),
        invalid: c.truth(false),
    }
}

fn to_integer(c: &Circuit, x: Parts, width: u32, signed: bool) -> (Wire, Wire) {
    let (size, too_long) = Scaled::of(c, x.format, x.magnitude).truncated(c, width);
    let zero = c.number(width, 0);
    let lowest = if signed { c.sign_bit(width) } else { zero };
    // Read as unsigned, the end of the range on the number's side is also its greatest size.
    let end = c.select(x.sign, lowest, c.not(lowest));
    let overflows = c.any([too_long, x.infinite, x.nan, c.ult(end, size)]);
    let exact = c.select(x.sign, c.sub(zero, size), size);
    (c.select(x.nan, zero, c.select(overflows, end, exact)), overflows)
}
