//! Programs as Z3 queries.

use z3::Solver;
use z3::ast::{Ast, BV, Bool};

use super::abstraction::EASY_WIDTH;
use super::counterexample::{Counterexample, Point};
use super::solver::{Answer, Budget, Effort, check, solve};
use super::undef::Obligation;
use super::{Goal, exhaustive, in_fresh_context};
use crate::ir::{Node, NodeId, Rhs, Spec};
use crate::semantics::{BitVec, Logic, Program, Valuation, Value, is_freeze, model_bits};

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

/// The left freezes that die with the root, so that the left side may choose as it likes.
fn private_freezes(program: &Program) -> Vec<NodeId> {
    let (dag, left_len) = (program.dag(), program.left_len);
    let stays = program.spec.staying();
    let reused = dag.reachable(dag.ids().skip(left_len).chain([program.result]));
    let is_private =
        |id: &NodeId| is_freeze(&dag[*id]) && !stays[id.index()] && !reused[id.index()];
    dag.ids().take(left_len).filter(is_private).collect()
}

/// The formula that some input refutes the right side whatever `private` freezes choose.
fn refutation(program: &Program, values: &Valuation<BV>, private: &[NodeId]) -> Bool {
    let choices: Vec<BV> = private.iter().map(|&id| unknown(program, id).bits).collect();
    let bound: Vec<&dyn Ast> = choices.iter().map(|choice| choice as &dyn Ast).collect();
    let refuted = program.is_refuted(values);
    if bound.is_empty() { refuted } else { z3::ast::forall_const(&bound, &[], &refuted) }
}

fn bind_private_freezes(obligation: &mut Obligation) -> Vec<NodeId> {
    let private = private_freezes(&obligation.program);
    private.iter().for_each(|&id| obligation.program.bind_choice(id));
    private
}

/// Looks for an input on which no choice of the private freezes gives the right side's value.
/// Gives `None` if there are no such freezes.
pub fn refutes_every_choice(
    mut obligation: Obligation,
    budget: Budget,
    effort: &mut Effort,
) -> Option<Answer<Box<Counterexample>>> {
    let private =
        Some(bind_private_freezes(&mut obligation)).filter(|private| !private.is_empty())?;
    let program = &obligation.program;
    effort.solver_calls += 1;
    let answer = in_fresh_context(|| {
        let values = symbolic(program);
        check(&Solver::new(), &refutation(program, &values, &private), budget, effort)
            .and_then(|model| Point::of_model(&model, &values, program, model_bits))
    });
    Some(answer.and_then(|point| obligation.explain(&point)))
}

/// The proof obligation in SMT-LIB: it is `unsat` if and only if the replacement is valid.
/// Gives `None` for a right side that reads undef inputs too often to write out.
pub fn smtlib(spec: &Spec, rhs: &Rhs) -> Option<String> {
    let mut obligation = Obligation::new(spec, rhs)?;
    let private = bind_private_freezes(&mut obligation);
    let program = &obligation.program;
    let logic = if private.is_empty() { "QF_BV" } else { "BV" };
    let assertions = in_fresh_context(|| {
        let solver = Solver::new();
        solver.assert(refutation(program, &symbolic(program), &private));
        solver.to_string()
    });
    Some(format!("(set-logic {logic})\n{assertions}(check-sat)\n"))
}
