//! Matches integer rules against code, whether LLVM's or a spec's, trying commuted operands too.

mod guard;
mod knowledge;
mod spec;

pub use guard::{Constants, Guard};
use smallvec::SmallVec;
pub use spec::covers;

use super::plan::root_instruction;
use super::syntax::{Class, Inst, Kind, Literal, Predicate, Relation, Rule, TermId, Type};
use super::typing::{Types, Typing};
use crate::ir::{Bits, Op, Opcode, Width};

/// The most steps of one match. Each commutative instruction can double them.
const MAX_STEPS: usize = 4096;
/// The widest value that is matched: counting and rounding need room above it.
const MAX_WIDTH: u32 = 256;

/// What an analysis knows of an integer that is not poison.
#[derive(Clone, Copy, Debug)]
pub struct Known {
    pub zero: Bits,
    pub one: Bits,
    pub sign_bits: u32,
}

/// Straight-line integer code.
pub trait Code {
    type Value: Copy + Eq;

    fn operation(&self, value: Self::Value) -> Option<(Op, SmallVec<[Self::Value; 3]>)>;
    /// The width, if the value is a scalar integer.
    fn width(&self, value: Self::Value) -> Option<u32>;
    fn constant(&self, value: Self::Value) -> Option<Bits>;
    /// Whether the value is the constant `poison`, or also `undef` unless `only_poison`.
    fn is_undefined(&self, value: Self::Value, only_poison: bool) -> bool;
    fn has_one_use(&self, value: Self::Value) -> bool;
    fn known(&self, value: Self::Value) -> Known;
}

/// What the terms of a rule's source stand for.
#[derive(Clone)]
pub struct Binding<V> {
    values: Vec<Option<V>>,
    relations: Vec<Option<Predicate>>,
}

impl<V: Copy> Binding<V> {
    /// The value that a term of the source matched.
    pub fn get(&self, id: TermId) -> Option<V> {
        self.values[id.index()]
    }

    /// The predicate of a relation.
    pub fn predicate(&self, relation: Relation) -> Predicate {
        relation.predicate(false, |index| {
            self.relations[index].expect("the source binds every relation")
        })
    }
}

/// Whether a rule is over integers alone and has an instruction as its root.
pub fn is_matchable(rule: &Rule, typing: &Typing) -> bool {
    root_instruction(rule).is_some()
        && typing.variables.iter().all(|variable| variable.class.meet(Class::INT).is_some())
}

/// Whether an operation could be the instruction `inst`, operands apart.
pub fn could_be(inst: &Inst, code: Opcode) -> bool {
    match (inst, Inst::from(code)) {
        (Inst::ICmp(_), Inst::ICmp(_)) => true,
        (Inst::ZExtOrTrunc, _) => matches!(code, Opcode::ZExt | Opcode::Trunc),
        (_, actual) => *inst == actual,
    }
}

/// Offers `accept` each way in which the source matches at `root` with feasible types, until it
/// takes one. The guards are left to [`Guard`].
pub fn find<C: Code, R>(
    rule: &Rule,
    typing: &Typing,
    code: &C,
    root: C::Value,
    mut accept: impl FnMut(&Binding<C::Value>, Types) -> Option<R>,
) -> Option<R> {
    let binding = Binding {
        values: vec![None; rule.terms.len()],
        relations: vec![None; rule.relations.len()],
    };
    let mut search = Search { rule, code, binding, goals: vec![(rule.root(), root)], steps: 0 };
    search.run(&mut |binding| {
        let bound = (0..)
            .map(TermId)
            .zip(&binding.values)
            .filter_map(|(id, value)| Some((id, code.width((*value)?)?)));
        accept(binding, typing.complete(bound.map(|(id, width)| (id, Type::Int(width))))?)
    })
}

struct Search<'a, C: Code> {
    rule: &'a Rule,
    code: &'a C,
    binding: Binding<C::Value>,
    /// The terms that are still to be matched, each with its value.
    goals: Vec<(TermId, C::Value)>,
    steps: usize,
}

impl<C: Code> Search<'_, C> {
    /// Matches the remaining goals in every way, and leaves the state as it was.
    fn run<R>(&mut self, accept: &mut dyn FnMut(&Binding<C::Value>) -> Option<R>) -> Option<R> {
        let Some(goal @ (term, value)) = self.goals.pop() else { return accept(&self.binding) };
        let id = self.rule.resolve(term);
        self.steps += 1;
        let width =
            self.code.width(value).filter(|&width| width <= MAX_WIDTH && self.steps <= MAX_STEPS);
        let found = match (self.binding.get(id), width) {
            (Some(bound), Some(_)) if bound == value => self.run(accept),
            (None, Some(width)) => {
                self.binding.values[id.index()] = Some(value);
                let found = match self.rule[id].inst() {
                    Some(inst) => self.instruction(id, inst, value, accept),
                    None => self
                        .is_leaf(id, value, Width::of(width))
                        .then(|| self.run(accept))
                        .flatten(),
                };
                self.binding.values[id.index()] = None;
                found
            }
            _ => None,
        };
        self.goals.push(goal);
        found
    }

    fn is_leaf(&self, id: TermId, value: C::Value, width: Width) -> bool {
        let is = |bits: Bits| self.code.constant(value) == Some(bits & width.mask());
        match self.rule[id].kind {
            Kind::Input => true,
            Kind::Symbol => self.code.constant(value).is_some(),
            Kind::Undef => self.code.is_undefined(value, false),
            Kind::Poison => self.code.is_undefined(value, true),
            Kind::Literal(Literal::Bool(truth)) => is(Bits::from(truth)),
            Kind::Literal(Literal::Integer { negative, magnitude }) => {
                is(if negative { magnitude.wrapping_neg() } else { magnitude })
            }
            _ => false,
        }
    }

    fn instruction<R>(
        &mut self,
        id: TermId,
        inst: &Inst,
        value: C::Value,
        accept: &mut dyn FnMut(&Binding<C::Value>) -> Option<R>,
    ) -> Option<R> {
        let (term, (op, mut operands)) = (&self.rule[id], self.code.operation(value)?);
        if !could_be(inst, op.code) || !op.flags.contains(term.flags) {
            return None;
        }
        let mut actual = if let Inst::ICmp(Relation::Fixed(predicate)) = op.code.into() {
            Some(predicate)
        } else {
            None
        };
        let (depth, relations) = (self.goals.len(), self.binding.relations.clone());
        // LLVM keeps constants on the right, so that is how a comparison was written.
        let mut exchanges = actual.is_some() && self.code.constant(operands[0]).is_some();
        for _ in 0..if op.code.is_commutative() || actual.is_some() { 2 } else { 1 } {
            if std::mem::replace(&mut exchanges, true) {
                operands.swap(0, 1);
                actual = actual.map(Predicate::swapped);
            }
            if let (Inst::ICmp(relation), Some(actual)) = (inst, actual)
                && !self.bind_relation(*relation, actual)
            {
                continue;
            }
            self.goals.extend(term.args.iter().copied().zip(operands.iter().copied()).rev());
            let found = self.run(accept);
            self.goals.truncate(depth);
            self.binding.relations.clone_from(&relations);
            if found.is_some() {
                return found;
            }
        }
        None
    }

    fn bind_relation(&mut self, relation: Relation, actual: Predicate) -> bool {
        if let Relation::Variable { index, .. } = relation {
            // `reverse` and `inverse` undo themselves.
            self.binding.relations[index].get_or_insert(relation.predicate(false, |_| actual));
        }
        self.binding.predicate(relation) == actual
    }
}
