//! Holds the lowering to the processor's own floats. The `lanes` campaign covers `half` and the flags.

use std::num::FpCategory;

use super::*;
use crate::ir::Spec;
use crate::semantics::{Program, Valuation, Value, sample, sample_float};

/// Checks an operation on sampled operands. `expected` gives `None` for poison, and any NaN for any.
fn check(code: FloatCode, operands: &[u32], result: u32, expected: impl Fn(&[u64]) -> Option<u64>) {
    let (mut dag, mut rng) = (Dag::default(), fastrand::Rng::with_seed(1));
    let widths = Vec::from_iter(operands.iter().map(|&bits| Width::of(bits)));
    let inputs = Vec::from_iter(widths.iter().map(|&width| dag.var(width, Facts::default())));
    let (flags, result) = (FloatFlags::default(), Width::of(result));
    let root = FloatLowering::new(&mut dag).lower(code, flags, result, &inputs);
    let program = Program::of_spec(&Spec::new(dag, root));
    let edges = [0.5, 128.0, 256.0, 2f64.powi(31), 2f64.powi(63), 2f64.powi(64), 2f64.powi(-150)];
    let edges = edges.into_iter().chain([f32::MIN_POSITIVE, f32::MAX, 1e-42].map(f64::from));
    let hints = Vec::from_iter(edges.map(|edge| float(edge, widths[0].bits())));
    for _ in 0..3_000 {
        let values = Vec::from_iter(widths.iter().map(|&width| match code.takes_float(0) {
            true => sample_float(&mut rng, width, &hints),
            false => sample(&mut rng, width, &[(1 << 24) + 1, (1 << 53) + 1]),
        }));
        let input = |id: NodeId| Value::defined(values.get(id.index()).copied().unwrap_or(0));
        let got = *Valuation::<u64>::new(&program, input).value(root);
        let (got, expected) = ((!got.poison).then_some(got.bits), expected(&values));
        let is_nan = |bits: Option<u64>| {
            matches!(code, FloatCode::Resize | FloatCode::Extremum { .. })
                && bits.is_some_and(|bits| real(bits, result.bits()).is_nan())
        };
        assert!(
            got == expected || is_nan(got) && is_nan(expected),
            "{code:?} {values:x?}: {got:x?}"
        );
    }
}

fn real(bits: u64, width: u32) -> f64 {
    if width == 32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

fn float(real: f64, width: u32) -> u64 {
    if width == 32 { (real as f32).to_bits().into() } else { real.to_bits() }
}

#[test]
fn comparisons_and_extrema_are_the_processors() {
    for width in [32, 64] {
        for predicate in Predicate::all(true) {
            check(FloatCode::Compare(predicate), &[width; 2], 1, |x| {
                let order = real(x[0], width).partial_cmp(&real(x[1], width));
                let outcome = order.map_or(8, |order| [4, 1, 2][(order as i8 + 1) as usize]);
                Some((predicate.0 & outcome != 0).into())
            });
        }
        for (is_max, on_nan) in [(false, OnNan::Propagates), (true, OnNan::Ignores)] {
            check(FloatCode::Extremum { is_max, on_nan }, &[width; 2], width, |x| {
                let mut both = [x[0], x[1]].map(|bits| real(bits, width));
                if let Some(nan) = both.iter().position(|value| value.is_nan()) {
                    return Some(x[nan ^ usize::from(on_nan == OnNan::Ignores)]);
                }
                both.sort_by(f64::total_cmp);
                Some(float(both[usize::from(is_max)], width))
            });
        }
    }
}

#[test]
fn each_number_is_in_its_own_class() {
    for class in 0..CLASSES {
        check(FloatCode::IsClass(1 << class), &[64], 1, |x| {
            let value = f64::from_bits(x[0]);
            let size = match value.classify() {
                FpCategory::Nan => return Some((x[0] >> 51 & 1 == u64::from(class)).into()),
                FpCategory::Zero => 0,
                FpCategory::Subnormal => 1,
                FpCategory::Normal => 2,
                FpCategory::Infinite => 3,
            };
            Some((class == if value.is_sign_negative() { 5 - size } else { 6 + size }).into())
        });
    }
}

#[test]
fn conversions_round_as_the_processor_does() {
    for (from, to) in [(32, 64), (64, 32)] {
        check(FloatCode::Resize, &[from], to, |x| Some(float(real(x[0], from), to)));
    }
    for (width, is_signed) in [(32, false), (32, true), (64, false), (64, true)] {
        for bits in [1, 8, 25, 32, 64] {
            let least = if is_signed { -(1i128 << (bits - 1)) } else { 0 };
            check(FloatCode::FromInt { is_signed }, &[bits], width, |x| {
                let number = (i128::from(x[0]) - least) % (1 << bits) + least;
                Some(if width == 32 {
                    (number as f32).to_bits().into()
                } else {
                    (number as f64).to_bits()
                })
            });
            check(FloatCode::ToInt { is_signed }, &[width], bits, |x| {
                let value = real(x[0], width);
                let fits =
                    !value.is_nan() && (least..least + (1 << bits)).contains(&(value as i128));
                fits.then_some((value as i128 & ((1 << bits) - 1)) as u64)
            });
        }
    }
}
