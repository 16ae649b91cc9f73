//! Checks the floating-point circuits against a port of LLVM's own `APFloat`.

use rustc_apfloat::ieee::{BFloat, Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};

use super::float::{self, Rounding, with_format};
use crate::circuit::{Circuit, Wire};
use crate::ir::{Bits, FloatOp, FloatType, Predicate, Type};

const TRIALS: usize = 400;
const ROUNDINGS: [(Rounding, Round); 2] =
    [(Rounding::Nearest, Round::NearestTiesToEven), (Rounding::TowardZero, Round::TowardZero)];

/// A constant whose exponent is often extreme or near that of 1, and whose fraction has long runs.
fn sample(c: &Circuit, format: FloatType, random: &mut fastrand::Rng) -> Wire {
    let top = (1u64 << format.exponent_bits()) - 1;
    let exponent = [
        0,
        1,
        top,
        top - 1,
        top / 2,
        top / 2 + random.u64(..14),
        top / 2 - random.u64(..15),
        random.u64(..top),
    ];
    let run = (u128::MAX >> random.u32(..128)) << random.u32(..format.precision());
    let fraction = [0, run, !run, random.u128(..)][random.usize(..4)];
    let head = c.join(
        c.truth(random.bool()),
        c.number(format.exponent_bits(), exponent[random.usize(..8)]),
    );
    float::store(c, format, c.join(head, c.constant(format.precision() - 1, Bits::from(fraction))))
}

fn bits(c: &Circuit, wire: Wire) -> u128 {
    c.constant_of(wire).expect("constants fold").to()
}

fn for_samples(check: impl Fn(&Circuit, FloatType, Wire, Wire)) {
    let mut random = fastrand::Rng::with_seed(1);
    for format in FloatType::ALL.into_iter().cycle().take(TRIALS * FloatType::ALL.len()) {
        let c = Circuit::default();
        check(&c, format, sample(&c, format, &mut random), sample(&c, format, &mut random));
    }
}

fn preferred<F: Float>(value: F) -> u128 {
    if value.is_nan() { F::NAN.to_bits() } else { value.to_bits() }
}

#[test]
fn arithmetic_and_comparisons_agree_with_llvm() {
    for_samples(|c, format, a, b| {
        with_format!(format, F => {
            let (x, y, ty) = (F::from_bits(bits(c, a)), F::from_bits(bits(c, b)), Type::Float(format));
            let expected = [
                (FloatOp::Add, x + y), (FloatOp::Sub, x - y), (FloatOp::Mul, x * y),
                (FloatOp::Div, x / y), (FloatOp::Rem, x.c_fmod(y)),
            ];
            for (op, result) in expected {
                let got = float::operate(c, op, ty, ty, &[a, b], Rounding::Nearest).0;
                assert_eq!(bits(c, got), preferred(result.value), "{op:?} {ty} {x} {y}");
            }
            for (outcome, holds) in [(1, x == y), (2, x > y), (4, x < y), (8, x.partial_cmp(&y).is_none())] {
                assert_eq!(float::compare(c, format, Predicate(outcome), a, b), c.truth(holds), "{x} {y}");
            }
            assert_eq!(float::is_integer(c, format, a), c.truth(x.is_integer() || x.is_infinite()), "{x}");
        });
    });
}

#[test]
fn conversions_agree_with_llvm() {
    for_samples(|c, format, a, b| {
        let (ty, width) =
            (Type::Float(format), [2, 3, 8, 13, 64, 100][(bits(c, b) % 251) as usize % 6]);
        let (int, mask) = (c.resize(b, width), u128::MAX >> (128 - width));
        with_format!(format, F => {
            let x = F::from_bits(bits(c, a));
            let signed = x.to_i128_r(width as usize, Round::TowardZero, &mut false).map(|n| n as u128 & mask);
            let unsigned = x.to_u128_r(width as usize, Round::TowardZero, &mut false);
            for (op, expected) in [(FloatOp::ToSigned, signed), (FloatOp::ToUnsigned, unsigned)] {
                let (got, overflows) = float::operate(c, op, ty, Type::Int(width), &[a], Rounding::Nearest);
                assert_eq!(overflows, c.truth(expected.status.contains(Status::INVALID_OP)), "{op:?} {x} i{width}");
                assert_eq!(bits(c, got), expected.value, "{op:?} {x} i{width}");
            }
            for (rounding, round) in ROUNDINGS {
                let from_int = |op| bits(c, float::operate(c, op, Type::Int(width), ty, &[int], rounding).0);
                let extended = bits(c, c.resize_signed(int, 128)) as i128;
                assert_eq!(from_int(FloatOp::FromSigned), F::from_i128_r(extended, round).value.to_bits());
                assert_eq!(from_int(FloatOp::FromUnsigned), F::from_u128_r(bits(c, int), round).value.to_bits());
                for to in FloatType::ALL {
                    let got = float::operate(c, FloatOp::Truncate, ty, Type::Float(to), &[a], rounding).0;
                    let expected = with_format!(to, G => preferred::<G>(x.convert_r(round, &mut false).value));
                    assert_eq!(bits(c, got), expected, "{x} to {to:?}");
                }
            }
        });
    });
}
