use std::collections::{BTreeSet, HashMap};

use super::oracle::root_value;
use super::*;
use crate::ir::{Item, Op, Shape};
use crate::prove::Point;
use crate::semantics::InputFacts;

fn inferred(text: &str) -> (Spec, Inference) {
    let spec = Item::from_text(text).spec;
    let inference = infer(&spec, Options { demanded_bits: true, timeout: None });
    (spec, inference)
}

fn found(text: &str) -> (Spec, Inferred) {
    match inferred(text) {
        (spec, Inference::Found(found)) => (spec, *found),
        _ => panic!("no facts for {text}"),
    }
}

/// The root's value on each pair of 4-bit inputs that gives it one.
fn table(spec: &Spec) -> Vec<([u64; 2], u64)> {
    let program = Program::of_spec(spec);
    let row = |both: u64| {
        let (inputs, mut point) = ([both & 15, both >> 4], Point::zeros(&program));
        program
            .inputs()
            .zip(inputs)
            .for_each(|(id, bits)| point.0[id.index()].bits = Bits::from(bits));
        Some((inputs, root_value(&program, &point)?.to()))
    };
    (0..256).filter_map(row).collect()
}

fn is_enough(table: &[([u64; 2], u64)], masks: [u64; 2]) -> bool {
    let mut seen = HashMap::new();
    table
        .iter()
        .all(|&([x, y], value)| *seen.entry([x & masks[0], y & masks[1]]).or_insert(value) == value)
}

#[test]
fn facts_are_exactly_those_of_the_whole_table() {
    let binary: Vec<Op> = Op::all().filter(|op| op.code.shape() == Shape::Binary).collect();
    let mut random = fastrand::Rng::with_seed(6);
    for first in &binary {
        let (second, constant) = (binary[random.usize(..binary.len())], random.u8(1..4));
        let fact = ["", "(powerOfTwo)", "(range=[-3,2))", "(knownBits=x1x0)"][random.usize(..4)];
        let text = format!(
            "%x:i4 = var {fact}\n%y:i4 = var\n%t = {first} %x, %y\n%r = {second} %t, {constant}\ninfer %r"
        );
        let (spec, inference) = inferred(&text);
        let table = table(&spec);
        let Inference::Found(found) = inference else {
            assert!(table.is_empty(), "{text}");
            continue;
        };
        let values: BTreeSet<u64> = table.iter().map(|&(_, value)| value).collect();
        let facts = &found.facts;
        let admits = InputFacts::<u64>::new(facts, spec.width());
        assert!(
            values.iter().all(|value| admits.admit(value)) && found.undecided.is_empty(),
            "{text}"
        );

        let all = |test: fn(u64) -> bool| values.iter().copied().all(test);
        let constant_bits =
            (0..4).filter(|bit| values.iter().all(|v| (v ^ table[0].1) >> bit & 1 == 0));
        let sign_bits = |&v: &u64| ((if v < 8 { v } else { 15 - v }) as u8).leading_zeros() - 4;
        let span_from = |low: &u64| values.iter().map(|v| v.wrapping_sub(*low) & 15).max();
        assert_eq!(
            (facts.known_zero | facts.known_one).count_ones(),
            constant_bits.count(),
            "{text}"
        );
        assert_eq!(Some(facts.sign_bits), values.iter().map(sign_bits).min(), "{text}");
        assert_eq!(
            Some(span(facts.range, spec.width()).to()),
            values.iter().filter_map(span_from).min(),
            "{text}"
        );
        assert_eq!(
            (facts.non_zero, facts.power_of_two),
            (all(|v| v != 0), all(u64::is_power_of_two))
        );

        let [x, y]: [u64; 2] = [0, 1].map(|input| found.demanded[input].1.to());
        assert!(is_enough(&table, [x, y]), "{text}");
        for fewer in (0..4).flat_map(|bit| [[x & !(1 << bit), y], [x, y & !(1 << bit)]]) {
            assert!(fewer == [x, y] || !is_enough(&table, fewer), "{text}");
        }
    }
}

#[test]
fn one_missing_value_of_a_wide_root_is_found() {
    let (_, found) = found("%x:i32 = var (nonZero)\n%r = add %x, 123456\ninfer %r");
    assert_eq!(found.facts.range, Some((Bits::from(123_457), Bits::from(123_456))));
}

#[test]
fn the_widest_root_has_a_range() {
    let (_, found) = found("%x:i8 = var\n%r:i512 = sext %x\ninfer %r");
    assert_eq!(found.facts.range, Some((Bits::from(128).wrapping_neg(), Bits::from(128))));
    assert_eq!(found.facts.sign_bits, 505);
}

#[test]
fn a_root_that_is_always_poison_has_no_facts() {
    assert!(matches!(inferred("%x:i32 = var\n%r = shl %x, 40\ninfer %r").1, Inference::NoValue));
}
