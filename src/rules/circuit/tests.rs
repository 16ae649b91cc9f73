use super::*;
use crate::ir::Shape;
use crate::prove::{Answer, Budget, Effort};

const BUDGET: Budget = Budget::of(5_000_000);

#[test]
fn shortcuts_change_no_value() {
    let c = Circuit::default();
    let (x, y, condition) = (c.variable(4), c.variable(4), c.variable(1));
    let wires =
        [x, y, c.number(4, 0), c.number(4, 1), c.number(4, 4), c.number(4, 8), c.number(4, 15)];
    let is_total = |code: &&Opcode| {
        matches!(code.shape(), Shape::Binary | Shape::Compare | Shape::Overflow | Shape::Select)
    };
    for &code in Opcode::ALL.iter().filter(is_total) {
        for (a, b) in wires.iter().flat_map(|&a| wires.map(|b| (a, b))) {
            let operands = if code == Opcode::Select { [condition, a, b] } else { [a, b, b] };
            let short = c.op(code, operands);
            let plain = c.intern(Gate::Bits(code, operands), short.width);
            assert!(
                matches!(
                    c.satisfy(c.ne(short, plain), BUDGET, &mut Effort::default()),
                    Answer::Unsat
                ),
                "{code:?}"
            );
        }
    }
}

#[test]
fn a_product_with_flags_is_poison_where_the_core_says() {
    let c = Circuit::default();
    let operands = [(); 2].map(|()| Value { bits: c.variable(4), poison: c.variable(1) });
    for flags in [Flags::NSW, Flags::NUW, Flags::NO_WRAP] {
        let op = Op::new(Opcode::Mul, flags);
        let call = Call { op, result: Width::of(4), operands: padded(&operands) };
        let differs =
            c.ne(c.apply(op, &operands, 4).0.poison, c.intern(Gate::Poison(call), Width::BOOL));
        assert!(matches!(c.satisfy(differs, BUDGET, &mut Effort::default()), Answer::Unsat));
    }
}

#[test]
fn a_wide_product_by_a_shifted_one_is_cheap_to_decide() {
    let c = Circuit::default();
    let [x, count, one] = [c.variable(64), c.variable(64), c.number(64, 1)].map(|x| c.defined(x));
    let checked = |code, operands| c.apply(Op::new(code, Flags::NSW), operands, 64).0;
    let (to_power, shift) = ([one, count], [x, count]);
    let factors = [x, checked(Opcode::Shl, &to_power)];
    let (product, shifted) = (checked(Opcode::Mul, &factors), checked(Opcode::Shl, &shift));
    let fails =
        c.and(c.not(product.poison), c.or(shifted.poison, c.ne(product.bits, shifted.bits)));
    let mut effort = Effort::default();
    assert!(matches!(c.satisfy(fails, BUDGET, &mut effort), Answer::Unsat));
    assert!(effort.work < 2_000_000, "{effort:?}");
}

#[test]
fn the_solver_opens_an_opaque_gate_before_it_believes_a_model() {
    let c = Circuit::default();
    let (x, y) = (c.variable(40), c.variable(40));
    let hidden = c.opaque(0, [x, y], c.and(x, y));
    let mut effort = Effort::default();
    assert!(matches!(c.satisfy(c.ult(x, hidden), BUDGET, &mut effort), Answer::Unsat));
    assert_eq!(effort.solver_calls, 2);
}

#[test]
fn the_cases_of_a_wide_division_miss_no_point() {
    let c = Circuit::default();
    let (x, y) = (c.variable(48), c.variable(48));
    let less_one = c.sub(y, c.number(48, 1));
    let is_power = c.and(c.not(c.is(y, 0)), c.is(c.and(y, less_one), 0));
    let remainder = c.op(Opcode::URem, [x, y]);
    let decide = |goal| c.satisfy(c.and(is_power, goal), BUDGET, &mut Effort::default());
    assert!(matches!(decide(c.ne(remainder, c.and(x, less_one))), Answer::Unsat));
    let Answer::Sat(point) = decide(c.is(c.add(remainder, y), 0x7000_0000_1234)) else {
        panic!("2^46 fits")
    };
    assert_eq!(point.get(y), Bits::ONE << 46);
}

#[test]
fn choices_are_quantified() {
    let c = Circuit::default();
    let (x, y, choice) = (c.variable(64), c.variable(64), c.variable(64));
    let escapes = |reached| {
        c.satisfy_for_all(c.ne(reached, y), &[choice], &[x, y], BUDGET, &mut Effort::default())
    };
    assert!(matches!(escapes(c.add(x, choice)), Answer::Unsat));
    let Answer::Sat(point) = escapes(c.and(x, choice)) else { panic!("`and` cannot set a bit") };
    assert!(!(point.get(y) & !point.get(x)).is_zero());
}
