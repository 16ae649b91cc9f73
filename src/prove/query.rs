//! Programs as Z3 queries.

use z3::ast::{BV, Bool};

use super::abstraction::EASY_WIDTH;
use super::counterexample::Point;
use super::solver::{Answer, Budget, Effort, solve};
use super::undef::Obligation;
use super::{Goal, exhaustive, in_fresh_context};
use crate::circuit::Circuit;
use crate::ir::{Node, NodeId, Rhs, Spec};
use crate::semantics::{BitVec, Logic, Program, Valuation, Value, model_bits};

/// The share of a budget that goes to looking for an input among small numbers.
const NARROW_SHARE: u32 = 16;
/// With less than this, that look could not even pay for its multiplier.
const LEAST_NARROW_WORK: u32 = 50_000;

/// The values of a program's nodes on unknown inputs, which are named after their nodes.
pub fn symbolic(program: &Program) -> Valuation<'_, BV> {
    Valuation::new(program, |id| unknown(program, id))
}

fn unknown(program: &Program, id: NodeId) -> Value<BV> {
    let node = &program.dag()[id];
    let poison = match node.facts() {
        Some(facts) if facts.maybe_poison => Bool::new_const(format!("poison{}", id.index())),
        _ => Logic::truth(false),
    };
    Value { bits: BV::new_const(format!("v{}", id.index()), node.width.bits()), poison }
}

/// An unknown that is a small number, of either sign, where the facts leave its top bits open.
fn small_unknown(program: &Program, id: NodeId) -> Value<BV> {
    let (Value { bits, poison }, node) = (unknown(program, id), &program.dag()[id]);
    let is_small = node.width > EASY_WIDTH && node.facts().is_some();
    Value {
        bits: if is_small { bits.trunc(EASY_WIDTH).sext(EASY_WIDTH, node.width) } else { bits },
        poison,
    }
}

/// Whether `node` is a wide multiplier or divider with two variable operands.
fn stalls_sat(program: &Program, node: &Node) -> bool {
    node.op().is_some_and(|op| op.code.is_division() || op.code.is_product())
        && program.widths(node).operand > EASY_WIDTH
        && node.operands().iter().all(|&operand| program.dag()[operand].as_constant().is_none())
}

/// Asks Z3 for an input that meets `goal`. With hard arithmetic it looks among small numbers
/// first: one of those is an input at the real width too.
pub fn search(program: &Program, goal: Goal, budget: Budget, effort: &mut Effort) -> Answer<Point> {
    let mut ask = |input: fn(&Program, NodeId) -> Value<BV>, budget: Budget| {
        in_fresh_context(|| {
            let values = Valuation::new(program, |id| input(program, id));
            solve(&goal.is_met(program, &values), budget, effort)
                .and_then(|model| Point::of_model(&model, &values, program, model_bits))
        })
    };
    if budget.work / NARROW_SHARE >= LEAST_NARROW_WORK
        && program.dag().nodes().iter().any(|node| stalls_sat(program, node))
        && let Answer::Sat(point) = ask(
            small_unknown,
            Budget { work: budget.work.min(Budget::THOROUGH.work) / NARROW_SHARE, ..budget },
        )
    {
        return Answer::Sat(point);
    }
    ask(unknown, budget)
}

/// Looks for an input of the kind `goal`, by trying them all where there are few.
pub fn find_input(
    program: &Program,
    goal: Goal,
    budget: Budget,
    effort: &mut Effort,
) -> Answer<Point> {
    exhaustive::search(program, goal, effort)
        .unwrap_or_else(|| search(program, goal, budget, effort))
}

/// The proof obligation in SMT-LIB: if it is `unsat`, the replacement is valid.
/// Gives `None` for a right side that reads undef inputs too often to write out.
pub fn smtlib(spec: &Spec, rhs: &Rhs) -> Option<String> {
    let obligation =
        Obligation::choosing(spec, rhs).or_else(|| Obligation::following(spec, rhs))?;
    let c = Circuit::verbatim();
    let (goal, choices) = obligation.failure(&c).0.doubt(&c);
    Some(c.script(goal, &choices))
}
