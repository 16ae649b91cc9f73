//! A first try at a proof, in linear integer arithmetic.
//!
//! That a bounds check or an overflow check cannot fail is mostly a matter of sums and
//! comparisons. At 64 bits a bit-blaster needs some hundred milliseconds for what simplex sees at once.

use z3::ast::Bool;
use z3::{Params, Tactic};

use super::solver::{Answer, Budget, Effort, check};
use super::{Point, in_fresh_context};
use crate::ir::{Node, Opcode::*, Shape, Width};
use crate::semantics::{Integer, Logic, Program, Valuation, Value};

/// Below this width a bit-blaster is as quick.
const LEAST_WIDTH: Width = Width::of(32);
/// The work of a try. Those that succeed need little, and a unit here is slower than one of SAT.
const MOST_WORK: u32 = 12_000;

/// An input on which the right side is wrong, or the proof that there is none.
pub fn refutation(program: &Program, budget: Budget, effort: &mut Effort) -> Answer<Point> {
    let nodes = program.dag().nodes();
    let is_worth_trying = nodes.iter().any(|node| orders_wide_values(program, node))
        && nodes.iter().all(|node| node.width < Width::MAX);
    if !is_worth_trying {
        return Answer::Unknown;
    }
    let budget = Budget { work: budget.work.min(MOST_WORK), ..budget };
    // What is not linear is only bounded, so a model counts once the real operations bear it out.
    let answer = model(program, budget, effort)
        .and_then(|point| program.is_refuted(&point.evaluate(program)).then_some(point));
    // After a try that fails, the bit-blaster's query counts for both.
    effort.solver_calls += u64::from(!matches!(answer, Answer::Unknown));
    answer
}

fn orders_wide_values(program: &Program, node: &Node) -> bool {
    let orders = |code| {
        matches!(code, Ult | Ule | Slt | Sle | UMin | UMax | SMin | SMax | USubSat | UAddSat)
    };
    node.op().is_some_and(|op| orders(op.code) || op.code.shape() == Shape::Overflow)
        && program.widths(node).operand >= LEAST_WIDTH
}

fn model(program: &Program, budget: Budget, effort: &mut Effort) -> Answer<Point> {
    in_fresh_context(|| {
        let mut all_fit = Bool::truth(true);
        let values = Valuation::new(program, |id| {
            let node = &program.dag()[id];
            let (bits, fits) = Integer::unknown(format!("v{}", id.index()), node.width);
            all_fit = all_fit.both(&fits);
            let may_be_poison = Bool::truth(node.facts().is_some_and(|facts| facts.maybe_poison));
            Value {
                bits,
                poison: may_be_poison.both(&Bool::new_const(format!("poison{}", id.index()))),
            }
        });
        // The older simplex is the one that keeps to its budget.
        let mut options = Params::new();
        options.set_u32("arith.solver", 2);
        options.set_bool("auto_config", false);
        let solver = Tactic::new("smt").with(&options).solver();
        check(&solver, &all_fit.both(&program.is_refuted(&values)), budget, effort)
            .and_then(|model| Point::of_model(&model, &values, program, Integer::in_model))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Bits, Dag, Facts, Item, Op, PathCondition, Rhs, Spec};
    use crate::semantics::{Widths, meaning};

    fn is_proved(spec: &Spec, rhs: &Rhs) -> bool {
        let answer = model(&Program::new(spec, rhs), Budget::of(MOST_WORK), &mut Effort::default());
        matches!(answer, Answer::Unsat)
    }

    #[test]
    fn a_midpoint_is_below_its_upper_end_and_no_lower() {
        let claim = |comparison: &str| {
            let item = Item::from_text(&format!(
                "%low:i64 = var\n%high:i64 = var\n%c = ult %low, %high\npc %c 1\n%d = sub %high, %low
                 %h = lshr %d, 1\n%mid = add %low, %h\n%r = {comparison}\ncand %r 1"
            ));
            is_proved(&item.spec, &item.rhs.unwrap())
        };
        assert!(claim("ult %mid, %high"));
        assert!(!claim("ult %low, %mid"));
    }

    /// With the operands pinned, "the result is not the real one" must never be proved.
    #[test]
    fn the_real_result_of_every_operation_is_a_model() {
        let (w, mut random) = (Width::of(16), fastrand::Rng::with_seed(1));
        for op in Op::all().flat_map(|op| [op; 6]) {
            let result = match op.code.shape() {
                Shape::Compare | Shape::Overflow => Width::BOOL,
                Shape::Extend => Width::of(64),
                Shape::Truncate | Shape::ThreeWay => Width::of(5),
                _ => w,
            };
            let (mut dag, mut conditions) = (Dag::default(), Vec::new());
            let (mut operands, mut values) = (Vec::new(), Vec::new());
            for position in 0..op.code.arity() {
                let width = if op.code == Select && position == 0 { Width::BOOL } else { w };
                let choices = [random.u16(..), random.u16(..16), !random.u16(..16), 0x8000, 0x0ff0];
                let bits = Bits::from(random.choice(choices).unwrap()) & width.mask();
                let (value, equals) = (dag.var(width, Facts::default()), dag.constant(width, bits));
                conditions.push(PathCondition { value, equals });
                operands.push(if random.bool() { value } else { equals });
                values.push(Value::defined(bits.to::<u64>()));
            }
            let (real, _) =
                meaning(op, Widths { operand: w, result }, &values.iter().collect::<Vec<_>>());
            if real.poison {
                continue;
            }
            let computed = dag.inst(op, result, &operands);
            let real = dag.constant(result, Bits::from(real.bits));
            let root = dag.inst(Eq, Width::BOOL, &[computed, real]);
            let spec = Spec { conditions, ..Spec::new(dag, root) };
            assert!(!is_proved(&spec, &Rhs::constant(&spec, Bits::ZERO)), "{spec}");
        }
    }
}
