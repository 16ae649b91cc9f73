use super::*;
use crate::ir::Shape;

/// Every point of two variables and a truth, as `(x, y, truth)`.
fn points(bits: u32) -> impl Iterator<Item = [u64; 3]> {
    (0..2 << (2 * bits)).map(move |n: u64| [n >> (bits + 1), n >> 1 & !(u64::MAX << bits), n & 1])
}

#[test]
fn shortcuts_change_no_value() {
    for bits in [1, 3] {
        let c = Circuit::default();
        let (x, y, truth) = (c.variable(bits), c.variable(bits), c.variable(1));
        let (three, narrow) =
            (c.number(bits, 3), |x| c.resize(c.resize(x, bits.div_ceil(2)), bits));
        let mut wires = vec![x, y, c.not(x), narrow(x), narrow(y), c.and(x, y)];
        wires.push(c.and(x, c.resize_signed(truth, bits)));
        wires.extend((0..1 << bits).map(|value| c.number(bits, value)));
        let nested = [Opcode::Add, Opcode::And, Opcode::Or, Opcode::Xor, Opcode::Mul];
        wires.extend(nested.map(|code| c.op(code, [x, three])));
        let mut claims = Vec::new();
        for &code in Opcode::ALL {
            for (a, b) in wires.iter().flat_map(|&a| wires.iter().map(move |&b| (a, b))) {
                let operands = match code.shape() {
                    Shape::Binary | Shape::Compare | Shape::Overflow => [a, b, b],
                    Shape::Select => [if a < b { truth } else { c.not(truth) }, a, b],
                    _ => continue,
                };
                let short = c.op(code, operands);
                claims.push((
                    code,
                    operands,
                    short,
                    c.intern(Gate::Op(code, operands), short.width),
                ));
            }
        }
        let outputs: Vec<Wire> = claims.iter().flat_map(|claim| [claim.2, claim.3]).collect();
        for values in points(bits) {
            let mut point = Point::default();
            [x, y, truth].into_iter().zip(values).for_each(|(x, n)| point.set(x, Bits::from(n)));
            c.evaluate(&mut point, &outputs);
            for &(code, [_, b, _], short, plain) in &claims {
                let is_arbitrary = code.is_division() && point.get(b).is_zero()
                    || code.is_shift() && point.get(b) >= Bits::from(bits);
                assert!(
                    is_arbitrary || point.get(short) == point.get(plain),
                    "{code:?} {values:?}"
                );
            }
        }
    }
}

#[test]
fn casts_of_casts_change_no_value() {
    let c = Circuit::default();
    let x = c.variable(3);
    let casts = || {
        [Opcode::ZExt, Opcode::SExt].into_iter().flat_map(|code| (1..7).map(move |to| (code, to)))
    };
    let cast =
        |x, (code, to)| if code == Opcode::ZExt { c.resize(x, to) } else { c.resize_signed(x, to) };
    for (first, second) in casts().flat_map(|first| casts().map(move |second| (first, second))) {
        let short = cast(cast(x, first), second);
        for value in (0..8).map(|value| c.number(3, value)) {
            assert_eq!(c.substitute(short, &[(x, value)]), cast(cast(value, first), second));
        }
    }
}
