//! Writes a run as one rule: the original program is its source, and all that the steps need of
//! the constants is its precondition. The rule language then does the typing and the solving.

use rustc_hash::FxHashMap;

use super::run::{Form, Id, Match, Run};
use crate::rules::Rule;
use crate::rules::infer::join;
use crate::rules::syntax::{Function, Kind, Literal, Term, TermId, TypeName};

#[derive(Clone)]
pub struct Composite<'r, 'a> {
    run: &'r Run<'a>,
    pub rule: Rule,
    /// The term of each node that has one.
    terms: Vec<Option<TermId>>,
    /// The terms that have been copied, by the address of their match.
    copies: FxHashMap<(*const Match<'a>, TermId), TermId>,
    /// Tests of uses and flags stay questions, as the program may be part of a larger one.
    is_open: bool,
}

impl<'r, 'a> Composite<'r, 'a> {
    pub fn new(run: &'r Run<'a>, is_open: bool) -> Self {
        let (rule, copies) = Default::default();
        let mut composite =
            Composite { run, rule, terms: vec![None; run.nodes.len()], copies, is_open };
        let root = composite.node(Run::TOP);
        for (time, step) in run.steps.iter().enumerate() {
            composite.copy_types(step, time);
            let fires = composite.fires(step, time);
            composite.require(fires);
        }
        let name = composite.rule[root].name.clone();
        let unchanged = composite.rule.push(Term { name, ..Term::new(Kind::Copy, [root]) });
        composite.rule.target.push(unchanged);
        composite
    }

    fn push(&mut self, kind: Kind, args: impl Into<Vec<TermId>>) -> TermId {
        self.rule.push(Term::new(kind, args))
    }

    fn truth(&mut self, truth: bool) -> TermId {
        self.push(Kind::Literal(Literal::Bool(truth)), [])
    }

    pub fn require(&mut self, condition: TermId) {
        let earlier = self.rule.pre;
        self.rule.pre = join(&mut self.rule, Kind::And, earlier, Some(condition));
    }

    pub fn forbid(&mut self, condition: TermId) {
        let negated = self.push(Kind::Not, [condition]);
        self.require(negated);
    }

    /// The term of a node. Replacements keep values, so an operand that has one will do as it was.
    pub fn node(&mut self, id: Id) -> TermId {
        let id = self.run.at(id, 0);
        if let Some(term) = self.terms[id] {
            return term;
        }
        let node = self.run.nodes[id];
        let args: Vec<TermId> = node.args().map(|arg| self.node(arg)).collect();
        let count =
            |kind: Kind| self.rule.terms.iter().filter(|term| term.kind == kind).count() + 1;
        let (kind, name) = match node.form {
            Form::Computed(step, term) => {
                let copy = self.copy(&self.run.steps[step], term, step);
                return *self.terms[id].insert(copy);
            }
            Form::Symbol => (Kind::Symbol, Some(format!("C{}", count(Kind::Symbol)))),
            Form::Written(kind) => (kind.clone(), None),
            Form::Inst(inst) if node.origin.is_some() => {
                (Kind::Inst(inst.clone()), Some(format!("%t{id}")))
            }
            Form::Inst(inst) => {
                (Kind::Inst(inst.clone()), Some(format!("%v{}", self.rule.source.len() + 1)))
            }
            Form::Input | Form::Same(_) => (Kind::Input, Some(format!("%x{}", count(Kind::Input)))),
        };
        let term = self.rule.push(Term { name, flags: node.flags, ..Term::new(kind, args) });
        if matches!(node.form, Form::Inst(_)) {
            if node.origin.is_some() { &mut self.rule.target } else { &mut self.rule.source }
                .push(term);
        }
        *self.terms[id].insert(term)
    }

    /// A constant expression or a predicate of the rule of `found`, on the nodes that it matched.
    fn copy(&mut self, found: &Match<'a>, term: TermId, time: usize) -> TermId {
        let rule = &found.variant.rule;
        let term = rule.resolve(term);
        if let Some(&copy) = self.copies.get(&(std::ptr::from_ref(found), term)) {
            return copy;
        }
        let subject =
            rule[term].args.first().and_then(|&arg| found.node(arg)).map(|id| self.run.at(id, 0));
        let copy = match (&rule[term].kind, found.node(term), subject) {
            (Kind::Input | Kind::Symbol | Kind::Inst(_), Some(id), _) => self.node(id),
            (&Kind::Function(function), _, Some(id))
                if function.is_predicate() && !function.reads_values() && !self.is_open =>
            {
                let node = &self.run.nodes[id];
                self.truth(match function {
                    Function::IsConstant => node.is_constant(),
                    Function::HasOneUse => {
                        !node.is_constant() && self.run.uses(Run::TOP, time)[id] == 1
                    }
                    _ => function.tested_flag().is_some_and(|flag| node.flags.contains(flag)),
                })
            }
            (kind, ..) => {
                let args: Vec<TermId> =
                    rule[term].args.iter().map(|&arg| self.copy(found, arg, time)).collect();
                let ty = rule[term].ty.as_ref().map(|ty| local(ty, found));
                self.rule.push(Term { ty, ..Term::new(kind.clone(), args) })
            }
        };
        self.copies.insert((std::ptr::from_ref(found), term), copy);
        copy
    }

    /// Adds the types that a step's rule writes, and that its root keeps its type.
    fn copy_types(&mut self, step: &Match<'a>, time: usize) {
        let variant = step.variant;
        let kept = TypeName::Variable(format!("root {time}"));
        let mut written = vec![(variant.root, kept.clone()), (variant.new_root, kept)];
        for id in variant.rule.live_terms() {
            let term = &variant.rule[id];
            let operands = term.args.iter().copied().zip(&term.arg_types);
            written.extend(
                operands
                    .chain([(id, &term.ty)])
                    .filter_map(|(id, ty)| Some((id, local(ty.as_ref()?, step)))),
            );
        }
        for id in variant.made.iter().filter_map(|&term| step.node(term)) {
            self.node(id);
        }
        for (term, ty) in written {
            if let Some(id) = step.node(term) {
                let args = [self.node(id)];
                let copy = self.rule.push(Term { ty: Some(ty), ..Term::new(Kind::Copy, args) });
                self.rule.target.push(copy);
            }
        }
    }

    /// That two constants are the same. Floats are compared by their bits.
    pub fn same(&mut self, a: TermId, b: TermId, is_float: bool) -> TermId {
        let equal = Kind::Compare(crate::rules::syntax::Predicate::EQ);
        self.push(if is_float { Kind::Function(Function::FpSameBits) } else { equal }, [a, b])
    }

    /// That the constants of a match are as its rule wants them, before the step `time`.
    pub fn fires(&mut self, found: &Match<'a>, time: usize) -> TermId {
        let mut conditions = Vec::new();
        for &(id, literal) in &found.literals {
            let (a, b) = (self.node(id), self.copy(found, literal, time));
            conditions.push(self.same(a, b, found.is_float(id)));
        }
        for &(first, second) in &found.equal {
            let (a, b) = (self.node(first), self.node(second));
            conditions.push(self.same(a, b, found.is_float(first) || found.is_float(second)));
        }
        conditions.extend(found.variant.rule.guards().map(|guard| self.copy(found, guard, time)));
        self.joined(Kind::And, conditions)
    }

    /// All of some conditions, or any.
    pub fn joined(&mut self, logic: Kind, conditions: Vec<TermId>) -> TermId {
        let all = conditions.into_iter().reduce(|a, b| self.push(logic.clone(), [a, b]));
        all.unwrap_or_else(|| self.truth(logic == Kind::And))
    }
}

/// A type as written in the rule of one match, whose variables are its own.
fn local(ty: &TypeName, found: &Match) -> TypeName {
    match ty {
        TypeName::Variable(name) => TypeName::Variable(format!("{name} {found:p}")),
        TypeName::Concrete(_) => ty.clone(),
    }
}
