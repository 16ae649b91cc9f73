//! The floating-point intrinsics, on bit patterns. A NaN result is the preferred NaN.

use super::float::{self, Outcome, Parts, Rounding};
use super::rounding::{Scaled, bias, infinity, one, power};
use crate::circuit::{Circuit, Wire};
use crate::ir::{FloatOp, FloatType, Opcode, Predicate, Type};

/// The tags of opaque gates, beyond those of [`FloatOp`].
const ROOT_TAG: u8 = 64;
const FUSED_TAG: u8 = 65;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Math {
    Sqrt,
    Fma,
    /// `fmuladd`: fused or not.
    MulAdd,
    Min(Extremum),
    Max(Extremum),
    Round(Toward),
    Canonicalize,
    /// `fptosi.sat` or `fptoui.sat`.
    Saturate(FloatOp),
    /// `lrint` and `lround`.
    RoundToInteger(Toward),
    Ldexp,
    /// The two fields of `frexp`.
    Fraction,
    Exponent,
    /// A function such as `sin`, of which LLVM fixes no result.
    Inexact(&'static str),
}

/// What a minimum or a maximum makes of NaNs and zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extremum {
    /// `minimum`: any NaN gives a NaN.
    Propagating,
    /// `minimumnum`: a number beats a NaN.
    Number,
    /// `minnum`: the same, but a signalling NaN may win.
    Num,
    /// `minnum` as it was up to LLVM 20: a number beats a NaN, and either of two zeros may win.
    OlderNum,
}

/// The integer that a number is rounded to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Toward {
    Below,
    Above,
    Zero,
    NearestOrAway,
    NearestOrEven,
}

/// What else an operation may give.
pub enum Leeway {
    None,
    Instead(Wire),
    /// Any value, where this holds.
    Any(Wire),
}

impl Math {
    /// Whether its last operand is an integer.
    pub fn ends_in_integer(self) -> bool {
        matches!(self, Math::Ldexp | Math::Inexact("powi"))
    }
}

/// Whether a number is of one of the classes, as `llvm.is.fpclass` numbers them.
pub fn is_class(c: &Circuit, format: FloatType, bits: Wire, classes: u32) -> Wire {
    let x = Parts::of(c, format, bits);
    let has = |class: u32| c.truth(classes >> class & 1 == 1);
    let signed = |negative, positive| c.select(x.sign, has(negative), has(positive));
    let is_subnormal = c.ult(x.magnitude, power(c, format, 1));
    let finite = c.select(x.zero, signed(5, 6), c.select(is_subnormal, signed(4, 7), signed(3, 8)));
    let nan = c.select(c.field(bits, format.precision() - 2, 1), has(1), has(0));
    c.select(x.nan, nan, c.select(x.infinite, signed(2, 9), finite))
}

/// The result of an operation that is not inexact. `args` may have other NaNs than `floats`, which
/// are its floating-point operands as they are.
pub fn operate(
    c: &Circuit,
    op: Math,
    format: FloatType,
    to: Type,
    args: &[Wire],
    floats: &[Wire],
) -> (Wire, Leeway) {
    let (ty, x) = (Type::Float(format), Parts::of(c, format, args[0]));
    let basic = |op, to, args: &[Wire]| float::operate(c, op, ty, to, args, Rounding::Nearest);
    let sized = |magnitude| Outcome { sign: x.sign, magnitude, invalid: x.nan }.bits(c, format);
    let if_finite = |size| sized(c.select(c.or(x.zero, x.infinite), x.magnitude, size));
    let scaled = || Scaled::of(c, format, x.magnitude);
    let bits = match op {
        Math::Sqrt => root(c, x).bits(c, format),
        Math::Fma => fused(c, format, args).bits(c, format),
        Math::MulAdd => {
            let product = basic(FloatOp::Mul, ty, &args[..2]).0;
            let fused = fused(c, format, args).bits(c, format);
            return (basic(FloatOp::Add, ty, &[product, args[2]]).0, Leeway::Instead(fused));
        }
        Math::Min(kind) | Math::Max(kind) => {
            return extremum(c, format, matches!(op, Math::Max(_)), kind, args, floats);
        }
        Math::Round(toward) => sized(rounded(c, x, toward)),
        Math::Canonicalize => sized(x.magnitude),
        Math::Saturate(op) => basic(op, to, args).0,
        Math::RoundToInteger(toward) => {
            let (bits, overflows) = basic(FloatOp::ToSigned, to, &[sized(rounded(c, x, toward))]);
            return (bits, Leeway::Any(overflows));
        }
        Math::Ldexp => {
            if_finite(scaled().times_power(c, args[1]).round(c, format, Rounding::Nearest))
        }
        Math::Fraction => {
            let half = power(c, format, bias(format) - 1);
            if_finite(c.or(half, c.resize(scaled().split(c).0, half.width())))
        }
        Math::Exponent => {
            let exponent = c.resize_signed(scaled().split(c).1, to.width());
            let bits = c.select(x.zero, c.number(to.width(), 0), exponent);
            return (bits, Leeway::Any(c.or(x.nan, x.infinite)));
        }
        Math::Inexact(name) => unreachable!("`{name}` has no fixed result"),
    };
    (bits, Leeway::None)
}

fn root(c: &Circuit, x: Parts) -> Outcome {
    let special = [(c.or(x.zero, x.infinite), x.magnitude)];
    let general = Scaled::of(c, x.format, x.magnitude).root(c);
    let magnitude = float::cases(c, ROOT_TAG, x.format, &special, [x.magnitude; 2], general);
    Outcome { sign: x.sign, magnitude, invalid: c.or(x.nan, c.and(x.sign, c.not(x.zero))) }
}

/// `a * b + z`, rounded once.
fn fused(c: &Circuit, format: FloatType, args: &[Wire]) -> Outcome {
    let [a, b, z] = [0, 1, 2].map(|at| Parts::of(c, format, args[at]));
    let (sign, zero, infinite) =
        (c.ne(a.sign, b.sign), c.or(a.zero, b.zero), c.or(a.infinite, b.infinite));
    let subtracts = c.ne(sign, z.sign);
    let [large, small] =
        [Opcode::UMax, Opcode::UMin].map(|op| c.op(op, [a.magnitude, b.magnitude]));
    let scaled = |magnitude| Scaled::of(c, format, magnitude);
    let product = scaled(large).product(c, scaled(small));
    let (sum, is_smaller, are_equal) = product.sum_in_any_order(c, scaled(z.magnitude), subtracts);
    let operands = [c.join(large, small), c.join(subtracts, z.magnitude)];
    let order = c.opaque(FUSED_TAG + 1, operands, c.join(is_smaller, are_equal));
    let cancels = c.and(subtracts, c.resize(order, 1));
    let factors = [a, b].map(|x| float::store(c, format, c.join(c.truth(false), x.magnitude)));
    let ty = Type::Float(format);
    let alone = float::operate(c, FloatOp::Mul, ty, ty, &factors, Rounding::Nearest).0;
    let special = [
        (c.or(infinite, z.infinite), infinity(c, format)),
        (zero, z.magnitude),
        (z.zero, Parts::of(c, format, alone).magnitude),
    ];
    let signs = [
        (infinite, sign),
        (z.infinite, z.sign),
        (zero, c.and(z.sign, c.or(sign, c.not(z.zero)))),
        (z.zero, sign),
        (cancels, c.truth(false)),
        (c.sign(order), z.sign),
    ];
    let clashes = c.and(infinite, c.or(zero, c.and(z.infinite, subtracts)));
    Outcome {
        sign: signs.iter().rev().fold(sign, |rest, &(holds, sign)| c.select(holds, sign, rest)),
        magnitude: float::cases(c, FUSED_TAG, format, &special, operands, sum),
        invalid: c.any([a.nan, b.nan, z.nan, clashes]),
    }
}

fn extremum(
    c: &Circuit,
    format: FloatType,
    is_max: bool,
    kind: Extremum,
    args: &[Wire],
    floats: &[Wire],
) -> (Wire, Leeway) {
    const SIGNALLING: u32 = 1;
    let [a, b] = [0, 1].map(|at| Parts::of(c, format, args[at]));
    let zeros = c.and(a.zero, b.zero);
    let is_less = float::compare(c, format, Predicate(Predicate::LESS), args[0], args[1]);
    let a_wins = c.ne(c.select(zeros, a.sign, is_less), c.truth(is_max));
    let picked = |takes_a, invalid| {
        let magnitude = c.select(takes_a, a.magnitude, b.magnitude);
        Outcome { sign: c.select(takes_a, a.sign, b.sign), magnitude, invalid }.bits(c, format)
    };
    let (takes_a, both_nan) = (c.or(b.nan, c.and(c.not(a.nan), a_wins)), c.and(a.nan, b.nan));
    let usual = picked(takes_a, both_nan);
    match kind {
        Extremum::Propagating => (picked(takes_a, c.or(a.nan, b.nan)), Leeway::None),
        Extremum::Number => (usual, Leeway::None),
        Extremum::Num => {
            let signals = c.any(floats.iter().map(|&x| is_class(c, format, x, SIGNALLING)));
            (usual, Leeway::Instead(picked(takes_a, c.or(both_nan, signals))))
        }
        Extremum::OlderNum => (usual, Leeway::Instead(picked(c.ne(takes_a, zeros), both_nan))),
    }
}

/// The magnitude of the integer that a number rounds to. A carry out of the fraction is right as it is.
fn rounded(c: &Circuit, x: Parts, toward: Toward) -> Wire {
    let (format, width, fraction_bits) = (x.format, x.magnitude.width(), x.format.precision() - 1);
    let (zero, unit) = (c.number(width, 0), c.number(width, 1));
    let (one, half) = (one(c, format), power(c, format, bias(format) - 1));
    let field = c.field(x.magnitude, fraction_bits, format.exponent_bits());
    let whole = bias(format) + fraction_bits;
    let step = c.shift(Opcode::Shl, unit, c.sub(c.number(field.width(), whole.into()), field));
    let (mask, half_step) = (c.sub(step, unit), c.op(Opcode::LShr, [step, unit]));
    let away = |goes| (c.select(goes, mask, zero), c.and(goes, c.not(x.zero)));
    let (increment, small_goes_up) = match toward {
        Toward::Below => away(x.sign),
        Toward::Above => away(c.not(x.sign)),
        Toward::Zero => away(c.truth(false)),
        Toward::NearestOrAway => (half_step, c.not(c.ult(x.magnitude, half))),
        Toward::NearestOrEven => {
            let is_even = c.is(c.and(x.magnitude, step), 0);
            (c.sub(half_step, c.resize(is_even, width)), c.ult(half, x.magnitude))
        }
    };
    let middling = c.and(c.add(x.magnitude, increment), c.not(mask));
    let large = c.select(c.ult(x.magnitude, power(c, format, whole)), middling, x.magnitude);
    c.select(c.ult(x.magnitude, one), c.select(small_goes_up, one, zero), large)
}
