//! Each rung on its own, against the evaluator at small widths and against Z3 at real ones.

use fastrand::Rng;

use crate::circuit::{Circuit, Point, Simulator, Wire};
use crate::ir::{Bits, Op, Opcode, Shape};
use crate::prove::bits::Blasted;
use crate::prove::budget::Meter;
use crate::prove::integers::Integers;
use crate::prove::simplify::Simplified;
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::{LANES, Word};

const BUDGET: Budget = Budget::of(200_000);

/// How many times the usual number of goals to try.
fn scale() -> usize {
    std::env::var("SIMMER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn metered<R>(turn: impl FnOnce(&mut Meter) -> R) -> R {
    Meter::run(BUDGET, &mut Effort::default(), turn)
}

type Method = fn(&Circuit, Wire) -> Answer<Point>;

/// Each method, with the percentage of small goals that it must decide.
const METHODS: [(&str, usize, Method); 7] = [
    ("integers", 70, |c, goal| metered(|meter| Integers::new(c, goal).solve(meter))),
    ("sat", 100, |c, goal| metered(|meter| Blasted::new(c, goal).solve(meter))),
    ("every point", 100, |c, goal| metered(|meter| Blasted::new(c, goal).try_every_point(meter))),
    ("congruence", 20, |c, goal| {
        metered(|meter| Blasted::new(c, c.hide(goal, true)).solve(meter)).and_then(|_| None)
    }),
    ("simplification", 100, |c, goal| {
        let simple = metered(|meter| Simplified::new(c, goal, meter));
        metered(|meter| Blasted::new(c, simple.goal).solve(meter)).and_then(|mut point| {
            simple.restore(c, &mut point);
            Some(point)
        })
    }),
    ("cases", 10, |c, goal| {
        c.satisfy_by_cases(goal, (Circuit::climb, 1), BUDGET, &mut Effort::default())
            .unwrap_or(Answer::Unknown)
    }),
    ("ladder", 100, |c, goal| c.satisfy(goal, BUDGET, &mut Effort::default())),
];

fn edge(width: u32, random: &mut Rng) -> Bits {
    let (power, small) = (Bits::ONE << random.u32(..width), Bits::from(random.u8(..8)));
    let sign = Bits::ONE << (width - 1);
    let values = [small, small, !small, power, power - Bits::ONE, sign, Word::random(random)];
    values[random.usize(..values.len())] & crate::ir::Width::of(width).mask()
}

/// The bits of an operation, or zero where it is poison.
fn apply(c: &Circuit, op: Op, operands: [Wire; 3], other_width: u32) -> Wire {
    let ([a, b, _], width) = (operands, operands[0].width());
    let (operands, result) = match op.code.shape() {
        Shape::Compare | Shape::Overflow => (vec![a, b], 1),
        Shape::Extend if other_width < width => (vec![c.resize(a, other_width)], width),
        Shape::Truncate if other_width < width => (vec![a], other_width),
        Shape::Select => (vec![c.ult(operands[2], a), a, b], width),
        Shape::Extend | Shape::Truncate => return a,
        _ if op.code == Opcode::BSwap && !width.is_multiple_of(16) => return a,
        Shape::ThreeWay if width == 1 => return a,
        _ => (operands[..op.code.arity()].to_vec(), width),
    };
    let operands = Vec::from_iter(operands.into_iter().map(|x| c.defined(x)));
    let (value, _) = c.apply(op, &operands, result);
    c.resize(c.select(value.poison, c.number(result, 0), value.bits), width)
}

/// A few comparisons among a few terms, so that many goals have no point.
fn random_goal(c: &Circuit, variables: &[Wire], ops: &[Op], seed: u64) -> Wire {
    let (width, random) = (variables[0].width(), &mut Rng::with_seed(seed));
    let mut terms = variables.to_vec();
    let pick = |terms: &[Wire], random: &mut Rng| match random.u8(..4) {
        0 => c.constant(width, edge(width, random)),
        _ => terms[random.usize(..terms.len())],
    };
    for _ in 0..random.usize(1..9) {
        let operands = [(); 3].map(|()| pick(&terms, random));
        terms.push(apply(c, ops[random.usize(..ops.len())], operands, random.u32(1..=width)));
    }
    let mut goal = c.truth(true);
    for &term in terms.iter().rev().cycle().take(random.usize(2..6)) {
        let code =
            [Opcode::Eq, Opcode::Ne, Opcode::Ult, Opcode::Ule, Opcode::Slt][random.usize(..5)];
        let mut sides = [term, pick(&terms, random)];
        random.shuffle(&mut sides);
        let test = c.op(code, sides);
        goal = if random.u8(..6) == 0 { c.or(goal, test) } else { c.and(goal, test) };
    }
    goal
}

/// Every operation, and the commonest ones often.
fn operations(keep: fn(Opcode) -> bool) -> Vec<Op> {
    use Opcode::*;
    let common = [Add, Sub, Mul, And, Or, UDiv, SDiv, SRem, LShr, Shl, SExt, Trunc, Select];
    let ops = Op::all().chain(common.into_iter().flat_map(|code| [code.into(); 6]));
    ops.filter(|op| keep(op.code)).collect()
}

/// Gives whether the answer decides the goal.
fn check(c: &Circuit, goal: Wire, answer: Answer<Point>, has_point: bool, label: &str) -> bool {
    match answer {
        Answer::Sat(mut point) => assert!(has_point && c.holds(goal, &mut point), "{label}"),
        Answer::Unsat => assert!(!has_point, "{label} is wrongly proved"),
        Answer::Unknown => return false,
    }
    true
}

#[test]
fn every_rung_agrees_with_evaluation() {
    let goals = 2_000 * scale();
    let (ops, mut decided, mut with_points) = (operations(|_| true), [0; METHODS.len()], 0);
    for seed in 0..goals as u64 {
        let (width, count) = [(1, 3), (2, 3), (3, 2), (3, 3), (4, 2), (7, 1)][seed as usize % 6];
        let [(c, goal, _), (plain, plain_goal, variables)] =
            [Circuit::default(), Circuit::verbatim()].map(|c| {
                let variables = Vec::from_iter((0..count).map(|_| c.variable(width)));
                let goal = random_goal(&c, &variables, &ops, seed);
                (c, goal, variables)
            });
        let mut simulator = Simulator::<u64>::new(&plain, &[plain_goal]);
        let has_point = (0..1_u64 << (width * count)).step_by(LANES).any(|first| {
            for (i, &x) in (0..).zip(&variables) {
                simulator.fill(x, |lane| (first + lane as u64) >> (i * width) & u64::mask(x.width));
            }
            simulator.run();
            simulator.lanes_where(plain_goal) != 0
        });
        with_points += usize::from(has_point);
        for ((name, _, method), decided) in METHODS.iter().zip(&mut decided) {
            let label = format!("{name}, seed {seed}");
            *decided += usize::from(check(&c, goal, method(&c, goal), has_point, &label));
            check(&plain, plain_goal, method(&plain, plain_goal), has_point, &label);
        }
    }
    assert!((goals / 4..3 * goals / 4).contains(&with_points), "{with_points}");
    for ((name, least, _), decided) in METHODS.iter().zip(decided) {
        assert!(100 * decided >= least * goals, "{name} decides only {decided}");
    }
}

#[test]
fn every_rung_agrees_with_z3_at_real_widths() {
    let (ops, mut proofs) = ([operations(|_| true), operations(|code| !code.is_division())], 0);
    for seed in 0..240 * scale() as u64 {
        let width = [16, 32, 64, 65][seed as usize % 4];
        let [(c, goal), (plain, plain_goal)] = [Circuit::default(), Circuit::verbatim()].map(|c| {
            let variables = [c.variable(width), c.variable(width)];
            let goal = random_goal(&c, &variables, &ops[usize::from(width > 32)], seed);
            (c, goal)
        });
        let has_point = match plain.ask_z3(plain_goal, &[], BUDGET, &mut Effort::default()) {
            Answer::Unknown => continue,
            answer => matches!(answer, Answer::Sat(_)),
        };
        proofs += usize::from(!has_point);
        for (name, _, method) in METHODS {
            check(&c, goal, method(&c, goal), has_point, &format!("{name}, seed {seed}"));
        }
    }
    assert!(proofs > 50, "{proofs}");
}

/// With its operands pinned, each operation must have its real result, and on bits no other.
#[test]
fn every_operation_has_its_value_at_every_width() {
    let random = &mut Rng::with_seed(1);
    for (op, width) in Op::all().flat_map(|op| [16, 33, 64, 257, 512].map(|width| (op, width))) {
        let (c, mut point) = (Circuit::verbatim(), Point::default());
        let variables = [(); 3].map(|()| c.variable(width));
        let values = [(); 3].map(|()| edge(width, random));
        variables.into_iter().zip(values).for_each(|(x, value)| point.set(x, value));
        let result = apply(&c, op, variables, width / 2);
        c.evaluate(&mut point, &[result]);
        let pins = variables.map(|x| c.eq(x, c.constant(width, point.get(x))));
        let is_right = c.eq(result, c.constant(width, point.get(result)));
        let [right, wrong] = [is_right, c.not(is_right)].map(|claim| c.and(c.all(pins), claim));
        let label = format!("{op:?} at i{width} on {values:?}");
        for (name, _, method) in &METHODS[..2] {
            check(&c, right, method(&c, right), true, &format!("{name}: {label}"));
            check(&c, wrong, method(&c, wrong), false, &format!("{name}: {label}"));
        }
        if width <= 64 {
            let answer = c.ask_z3(wrong, &[], Budget::THOROUGH, &mut Effort::default());
            assert!(matches!(answer, Answer::Unsat), "{label}");
        }
    }
}

/// It takes thousands of conflicts, so restarts and forgetting are at work.
#[test]
fn sat_counts_pigeons_in_short_turns() {
    for (pigeons, holes) in [(9, 8), (12, 12)] {
        let c = Circuit::default();
        let places = Vec::from_iter((0..pigeons).map(|_| c.variable(4)));
        let fit = places.iter().map(|&x| c.ult(x, c.number(4, holes)));
        let pairs = (0..pigeons).flat_map(|i| (0..i).map(move |j| (i, j)));
        let goal = c.all(fit.chain(pairs.map(|(i, j)| c.ne(places[i], places[j]))));
        let mut blasted = Blasted::new(&c, goal);
        let mut turns = (0..2_000).map(|_| metered(|meter| blasted.solve(meter)));
        let answer = turns.find(|answer| !matches!(answer, Answer::Unknown)).unwrap();
        check(&c, goal, answer, pigeons as u64 <= holes, "pigeons");
    }
}
