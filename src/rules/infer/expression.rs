//! The constant expressions and predicates that are enumerated, and their values on examples.

use std::rc::Rc;

use super::space::{Example, Space};
use crate::ir::{Bits, Opcode, Width};
use crate::rules::Rule;
use crate::rules::syntax::{Function, Kind, Literal, Operator, Predicate, Term, TermId};
use crate::semantics::{BitVec, Widths, Word, compute};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    /// A position in [`Space::symbols`].
    Symbol(usize),
    Literal(i64),
    /// The width of a sort.
    Width(usize),
    Operator(Operator),
    Function(Function),
}

impl Head {
    /// The value of an operator or function whose operands have the width `from`.
    #[inline(always)]
    pub fn apply(self, a: u64, b: u64, from: Width, to: Width) -> u64 {
        match self {
            Head::Operator(op) => op.apply(&a, &b, from),
            Head::Function(function) => function.apply(&a, &b, from, to),
            _ => unreachable!("{self:?} is not enumerated as an operation"),
        }
    }

    pub fn divides(self) -> bool {
        matches!(self, Head::Operator(op) if op.divides())
    }

    /// How much harder it makes a formula to read.
    fn cost(self) -> u32 {
        use Operator::{Add, And, Neg, Not, Or, Sub};
        match self {
            Head::Symbol(_) | Head::Literal(0) => 0,
            Head::Literal(-1..=1) | Head::Width(_) => 1,
            Head::Literal(_) | Head::Operator(Neg | Not) => 2,
            Head::Operator(Add | Sub | And | Or) => 3,
            Head::Operator(op) if op.divides() => 7,
            Head::Operator(_) | Head::Function(Function::ZExt | Function::SExt) => 4,
            Head::Function(_) => 5,
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Expression {
    pub head: Head,
    pub sort: usize,
    pub args: Vec<Rc<Expression>>,
    pub cost: u32,
}

impl Expression {
    pub fn new(head: Head, sort: usize, args: &[&Rc<Expression>]) -> Rc<Expression> {
        let cost = head.cost() + args.iter().map(|arg| arg.cost).sum::<u32>();
        Rc::new(Expression { head, sort, args: args.iter().copied().cloned().collect(), cost })
    }

    /// The value on an example, unless it divides by zero.
    pub fn value(&self, example: &Example) -> Option<u64> {
        let width = example.widths[self.sort];
        let (a, b) = match (self.head, &self.args[..]) {
            (Head::Symbol(position), _) => return Some(example.values[position]),
            (Head::Literal(value), _) => return Some(value as u64 & u64::mask(width)),
            (Head::Width(sort), _) => {
                return Some(u64::number(width, example.widths[sort].bits().into()));
            }
            (_, [a, b]) => (a.value(example)?, b.value(example)?),
            (_, args) => (args[0].value(example)?, 0),
        };
        let from = example.widths[self.args[0].sort];
        (!self.head.divides() || b != 0).then(|| self.head.apply(a, b, from, width))
    }

    /// Writes the expression into `rule`, and adds each of its divisors to `divisors`.
    pub fn write(&self, space: &Space, rule: &mut Rule, divisors: &mut Vec<TermId>) -> TermId {
        let mut args: Vec<_> =
            self.args.iter().map(|arg| arg.write(space, rule, divisors)).collect();
        divisors.extend(args.last().filter(|_| self.head.divides()));
        let kind = match self.head {
            Head::Symbol(position) => return space.symbols[position],
            Head::Literal(value) => literal(value),
            Head::Width(sort) => {
                args.extend(space.representative(sort));
                Kind::Function(Function::Width)
            }
            Head::Operator(op) => Kind::Operator(op),
            Head::Function(function) => Kind::Function(function),
        };
        rule.push(Term::new(kind, args))
    }
}

pub fn literal(value: i64) -> Kind {
    Kind::Literal(Literal::Integer {
        negative: value < 0,
        magnitude: Bits::from(value.unsigned_abs()),
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Compare(Predicate),
    Function(Function),
    /// A position in [`Space::facts`].
    Fact(usize),
}

impl Test {
    /// Whether a comparison or a predicate function holds.
    #[inline(always)]
    pub fn holds(self, a: u64, b: u64, width: Width) -> bool {
        let widths = Widths { operand: width, result: Width::BOOL };
        let gives = |code: Opcode, a, b| compute(code.into(), widths, [&a, &b, &b]).0 != 0;
        match self {
            Test::Compare(predicate) => match predicate.opcode() {
                (code, false) => gives(code, a, b),
                (code, true) => gives(code, b, a),
            },
            Test::Function(function) => function.apply(&a, &b, width, Width::BOOL) != 0,
            Test::Fact(_) => unreachable!("a fact is looked up"),
        }
    }
}

/// A predicate with no logic in it. It is false where it would divide by zero.
#[derive(Debug, PartialEq, Eq)]
pub struct Atom {
    pub test: Test,
    pub args: Vec<Rc<Expression>>,
}

impl Atom {
    /// What the plainest atom costs, in the units of its expressions.
    pub const BASE_COST: u32 = 6;

    pub fn cost(&self) -> u32 {
        let own = match self.test {
            Test::Compare(Predicate::EQ) | Test::Fact(_) => 0,
            Test::Compare(_) => 1,
            Test::Function(
                Function::IsPowerOf2 | Function::IsPowerOf2OrZero | Function::IsSignBit,
            ) => 1,
            Test::Function(_) => 4,
        };
        Self::BASE_COST + own + self.args.iter().map(|arg| arg.cost).sum::<u32>()
    }

    pub fn holds(&self, example: &Example) -> bool {
        if let Test::Fact(position) = self.test {
            return example.facts >> position & 1 != 0;
        }
        let (first, second) = (&self.args[0], self.args.get(1));
        let values = first.value(example).zip(second.map_or(Some(0), |arg| arg.value(example)));
        values.is_some_and(|(a, b)| self.test.holds(a, b, example.widths[first.sort]))
    }

    /// Writes the atom, or its negation, into `rule`. A test of each divisor comes first.
    pub fn write(&self, space: &Space, rule: &mut Rule, truth: bool) -> TermId {
        let mut divisors = Vec::new();
        let args: Vec<_> =
            self.args.iter().map(|arg| arg.write(space, rule, &mut divisors)).collect();
        let signed = |predicate: Predicate| {
            Kind::Compare(if truth { predicate } else { predicate.inverse(false) })
        };
        let plain = match self.test {
            Test::Compare(predicate) => rule.push(Term::new(signed(predicate), args)),
            Test::Function(function) => rule.push(Term::new(Kind::Function(function), args)),
            Test::Fact(position) => space.facts[position],
        };
        let needs_not = !truth && !matches!(self.test, Test::Compare(_));
        let test = if needs_not { rule.push(Term::new(Kind::Not, [plain])) } else { plain };
        divisors.dedup();
        divisors.into_iter().rev().fold(test, |rest, divisor| {
            let zero = rule.push(Term::new(literal(0), []));
            let guard = rule.push(Term::new(signed(Predicate::NE), [divisor, zero]));
            rule.push(Term::new(if truth { Kind::And } else { Kind::Or }, [guard, rest]))
        })
    }
}
