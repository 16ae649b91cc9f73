//! Matches integer rules against code, whether LLVM's or a spec's, trying commuted operands too.

mod conditions;
mod guard;
mod knowledge;
mod spec;

pub use conditions::parts;
use conditions::with_parts;
pub use guard::{Constants, Guard};
use smallvec::SmallVec;
pub use spec::{covers, first_match};

use super::plan::root_instruction;
use super::syntax::{
    Class, Condition, Inst, Kind, Literal, Lookup, Predicate, Relation, Rule, TermId, Type,
};
use super::typing::{Types, Typing};
use crate::ir::{Bits, Op, Opcode, Width};

/// The most steps of one match. Each commutative instruction can double them.
const MAX_STEPS: usize = 4096;
/// The most values that are tried for one part of the context.
pub const MAX_CANDIDATES: usize = 32;
/// The widest value that is matched: counting and rounding need room above it.
const MAX_WIDTH: u32 = 256;

/// What an analysis knows of an integer that is not poison.
#[derive(Clone, Copy, Debug, Default)]
pub struct Known {
    pub zero: Bits,
    pub one: Bits,
    pub sign_bits: u32,
    pub non_zero: bool,
    /// Half-open, and wrapping round.
    pub range: Option<(Bits, Bits)>,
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
    /// The conditions of the branches and assumes that dominate `root`, each with its outcome.
    fn conditions(&self, root: Self::Value) -> Vec<(Self::Value, bool)>;
    /// Some of the instructions that use `value` and strictly dominate `root`.
    fn users_before(&self, value: Self::Value, root: Self::Value) -> Vec<Self::Value>;
    /// The edges of a phi that is in no loop's header, for code in which phis are matched.
    fn edges(&self, _phi: Self::Value) -> Vec<Edge<Self::Value>> {
        Vec::new()
    }
    /// Whether a value on the way to an edge strictly dominates the root.
    fn is_available(&self, _value: Self::Value) -> bool {
        false
    }
}

/// One way into a phi.
#[derive(Clone)]
pub struct Edge<V> {
    pub value: V,
    pub conditions: Vec<(V, bool)>,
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
    let goals = vec![(rule.root(), root)];
    let mut search = Search {
        rule,
        code,
        root,
        binding,
        goals,
        lookups: None,
        inverted: Vec::new(),
        edges: Vec::new(),
        steps: 0,
    };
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
    root: C::Value,
    binding: Binding<C::Value>,
    /// The terms that are still to be matched, each with its value.
    goals: Vec<(TermId, C::Value)>,
    /// The parts of the context that are still to be found, last first. Few matches get that far.
    lookups: Option<Vec<Lookup>>,
    /// The comparisons that stand for a condition with the opposite outcome.
    inverted: Vec<TermId>,
    /// The edges of the matched phi, in the order of the rule's operands.
    edges: Vec<Edge<C::Value>>,
    steps: usize,
}

impl<C: Code> Search<'_, C> {
    /// Matches the remaining goals in every way, and leaves the state as it was.
    fn run<R>(&mut self, accept: &mut dyn FnMut(&Binding<C::Value>) -> Option<R>) -> Option<R> {
        let Some(goal @ (term, value)) = self.goals.pop() else { return self.look_up(accept) };
        let id = self.rule.resolve(term);
        self.steps += 1;
        let width =
            self.code.width(value).filter(|&width| width <= MAX_WIDTH && self.steps <= MAX_STEPS);
        let found = match (self.binding.get(id), width) {
            (Some(bound), Some(_)) if bound == value => self.run(accept),
            (None, Some(width)) => {
                self.binding.values[id.index()] = Some(value);
                let found = match self.rule[id].inst() {
                    Some(Inst::Phi) => self.phi(id, &self.code.edges(value), accept),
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

    /// Matches the rest of the context in every way.
    fn look_up<R>(&mut self, accept: &mut dyn FnMut(&Binding<C::Value>) -> Option<R>) -> Option<R> {
        if self.lookups.is_none() {
            self.lookups = Some(self.rule.lookups().ok()?.into_iter().rev().collect());
        }
        let Some(lookup) = self.lookups.as_mut()?.pop() else {
            let is_available =
                |id| self.binding.get(id).is_some_and(|it| self.code.is_available(it));
            let is_whole =
                self.edges.is_empty() || self.rule.to_dominate().into_iter().all(is_available);
            return is_whole.then(|| accept(&self.binding))?;
        };
        let (term, candidates) = self.candidates(lookup);
        let found = candidates.into_iter().find_map(|(value, is_inverted)| {
            self.inverted.extend(is_inverted.then_some(term));
            self.goals.push((term, value));
            let found = self.run(accept);
            self.goals.pop();
            self.inverted.retain(|&other| other != term);
            found
        });
        self.lookups.as_mut()?.push(lookup);
        found
    }

    /// The term of a look-up, and each value that it could be, or be the opposite of.
    fn candidates(&self, lookup: Lookup) -> (TermId, Vec<(C::Value, bool)>) {
        match lookup {
            Lookup::Condition { condition: Condition { term, outcome, edge }, may_invert } => {
                let known = match edge {
                    Some(edge) => self.edges[edge].conditions.clone(),
                    None => self.code.conditions(self.root),
                };
                let known = with_parts(self.code, known).into_iter();
                let known = known.map(|(value, actual)| (value, actual != outcome));
                (term, known.filter(|&(_, is_opposite)| may_invert || !is_opposite).collect())
            }
            Lookup::Value { term, anchor, depth } => {
                let mut level = Vec::from_iter(self.binding.get(anchor));
                for _ in 0..depth {
                    let users = level.iter().flat_map(|&v| self.code.users_before(v, self.root));
                    level = users.take(MAX_CANDIDATES).collect();
                }
                (term, level.into_iter().map(|value| (value, false)).collect())
            }
        }
    }

    /// Matches the rest of a phi's operands against the edges that are left, in every order.
    fn phi<R>(
        &mut self,
        id: TermId,
        left: &[Edge<C::Value>],
        accept: &mut dyn FnMut(&Binding<C::Value>) -> Option<R>,
    ) -> Option<R> {
        let args = &self.rule[id].args[self.edges.len()..];
        if args.len() != left.len() {
            return None;
        }
        let Some(&arg) = args.first() else { return self.run(accept) };
        (0..left.len()).find_map(|taken| {
            // The first operand is to be matched first.
            let place = self.goals.len() - self.edges.len();
            self.goals.insert(place, (arg, left[taken].value));
            self.edges.push(left[taken].clone());
            let found = self.phi(id, &[&left[..taken], &left[taken + 1..]].concat(), accept);
            self.edges.pop();
            self.goals.remove(place);
            found
        })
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
            Some(if self.inverted.contains(&id) { predicate.inverse(false) } else { predicate })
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
