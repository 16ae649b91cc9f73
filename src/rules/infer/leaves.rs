//! The constants that enumeration starts from, besides a rule's symbols.

use std::rc::Rc;

use super::expression::{Expression, Head};
use super::space::Space;
use crate::ir::Width;
use crate::rules::syntax::{Kind, Literal, Operator};
use crate::semantics::{BitVec, Word};

/// What a leaf is good for. Any of them may be one side of a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It depends on a symbol, so it may stand anywhere.
    Variable,
    One,
    AllOnes,
    Mask,
    Count,
    Bound,
}

impl Role {
    /// Whether it is worth trying as operand `position` of `op`.
    pub fn suits(self, op: Operator, position: usize) -> bool {
        use Operator::*;
        match (self, position) {
            (Role::Variable, _) => true,
            (Role::One, 0) => op == Shl,
            (Role::One, _) => matches!(op, Add | Sub | And | Or | Xor | Shl | LShr | AShr),
            (Role::AllOnes, 0) => matches!(op, Shl | LShr),
            (Role::Mask, 0) => op == Sub,
            (Role::Mask, _) => matches!(op, And | Or | Add),
            (Role::Count, 0) => op == Sub,
            (Role::Count, _) => matches!(op, Shl | LShr | AShr | And),
            (Role::AllOnes | Role::Bound, _) => false,
        }
    }
}

/// The leaves of one sort.
pub fn leaves(space: &Space, sort: usize) -> Vec<(Rc<Expression>, Role)> {
    let number = |value: i64| Expression::new(Head::Literal(value), sort, &[]);
    let is_named =
        |&other: &usize| space.is_integer(other) && space.representative(other).is_some();
    let sorts = (0..space.count_sort()).filter(is_named);
    if sort == space.count_sort() {
        let open = sorts.filter(|&other| space.fixed_width(other).is_none());
        let widths =
            open.map(|other| (Expression::new(Head::Width(other), sort, &[]), Role::Variable));
        let small = [(0, Role::Bound), (1, Role::One), (2, Role::Bound), (3, Role::Bound)];
        return widths.chain(small.map(|(value, role)| (number(value), role))).collect();
    }
    let symbols = space.symbols.iter().enumerate().filter(|(_, id)| space.sort(**id) == sort);
    let mut leaves: Vec<_> = symbols
        .map(|(position, _)| (Expression::new(Head::Symbol(position), sort, &[]), Role::Variable))
        .collect();
    let small = [(0, Role::Bound), (1, Role::One), (-1, Role::AllOnes)];
    leaves.extend(small.map(|(value, role)| (number(value), role)));
    // Only a rule that rules out narrow widths may hold a literal that needs a few bits.
    let least = space.fixed_width(sort).unwrap_or(space.typing.variables[sort].min_width);
    let written = space.rule.live_terms().into_iter().filter_map(|id| match space.rule[id].kind {
        Kind::Literal(Literal::Integer { negative, magnitude }) if space.sort(id) == sort => {
            i64::try_from(magnitude).ok().map(|value| if negative { -value } else { value })
        }
        _ => None,
    });
    leaves.extend(written.map(|value| (number(value), Role::Mask)));
    leaves.extend(
        [2, -2].into_iter().filter(|_| least > 1).map(|value| (number(value), Role::Bound)),
    );
    for other in sorts.filter(|&other| space.fixed_width(other) != Some(1)) {
        leaves.extend(limits(space, sort, other));
    }
    leaves
}

/// The width of the sort `other`, and the ends of its ranges, as values of `sort`.
fn limits(space: &Space, sort: usize, other: usize) -> Vec<(Rc<Expression>, Role)> {
    let leaf = |head| Expression::new(head, sort, &[]);
    let apply = |op, args: &[&Rc<Expression>]| Expression::new(Head::Operator(op), sort, args);
    let (one, ones, width) =
        (leaf(Head::Literal(1)), leaf(Head::Literal(-1)), leaf(Head::Width(other)));
    let last = apply(Operator::Sub, &[&width, &one]);
    let sign = apply(Operator::Shl, &[&one, &last]);
    let mut limits = vec![(width.clone(), Role::Count), (last.clone(), Role::Count)];
    if other == sort {
        limits.extend([(sign, Role::Mask), (apply(Operator::LShr, &[&ones, &one]), Role::Mask)]);
    } else if space.is_narrower(other, sort) {
        let span = apply(Operator::Shl, &[&one, &width]);
        limits.extend([
            (apply(Operator::Sub, &[&sign, &one]), Role::Mask),
            (apply(Operator::Sub, &[&span, &one]), Role::Mask),
            (apply(Operator::Shl, &[&ones, &last]), Role::Mask),
            (apply(Operator::Neg, &[&span]), Role::Bound),
            (sign, Role::Bound),
            (span, Role::Bound),
        ]);
    }
    let fixed = space.fixed_width(sort).zip(space.fixed_width(other));
    let simplest = |(limit, role): (Rc<Expression>, Role)| match fixed {
        Some((own, other)) => (leaf(Head::Literal(folded(&limit, Width::of(own), other))), role),
        // A limit is one idea, however it is spelled.
        None => {
            let Expression { head, args, cost, .. } = &*limit;
            (
                Rc::new(Expression { head: *head, sort, args: args.clone(), cost: (*cost).min(3) }),
                role,
            )
        }
    };
    limits.into_iter().map(simplest).collect()
}

/// The signed value of a limit, where the width in it is `known`.
fn folded(limit: &Expression, width: Width, known: u32) -> i64 {
    let arg = |arg: Option<&Rc<Expression>>| {
        arg.map_or(0, |arg| folded(arg, width, known) as u64 & u64::mask(width))
    };
    let bits = match limit.head {
        Head::Literal(value) => value as u64,
        Head::Width(_) => known.into(),
        head => head.apply(arg(limit.args.first()), arg(limit.args.get(1)), width, width),
    };
    (bits & u64::mask(width)).sext(width, Width::of(u64::BITS)) as i64
}
