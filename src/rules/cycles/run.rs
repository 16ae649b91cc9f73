//! A symbolic run of rules: a program that is only as definite as the rules so far have needed.
//!
//! Matching a pattern against an input of the program refines that input. Nodes never change their
//! operands, and a replacement has a time, so the program can be seen as it was at any step.

use std::rc::Rc;

use smallvec::SmallVec;

use super::variant::{Variant, exchanged};
use crate::rules::syntax::{Class, Flags, Function, Inst, Kind, Literal, TermId};

/// The position of a node in a run.
pub type Id = usize;

#[derive(Clone, Copy)]
pub enum Form<'a> {
    /// An input of the program, which could still turn out to be anything.
    Input,
    /// A constant of the program, of a value that is still open.
    Symbol,
    /// A literal, `undef` or `poison`.
    Written(&'a Kind),
    /// A constant that a step has computed, by this term of its rule.
    Computed(usize, TermId),
    Inst(&'a Inst),
    /// What an input or a duplicate has turned out to be.
    Same(Id),
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub form: Form<'a>,
    pub flags: Flags,
    args: [u16; 3],
    arity: u8,
    /// The step that made it, and its term in that rule; none for the original program.
    pub origin: Option<(usize, TermId)>,
    /// The step that replaced it, and its replacement.
    replaced: Option<(usize, Id)>,
}

impl<'a> Node<'a> {
    fn new(form: Form<'a>) -> Self {
        Node { form, flags: Flags::NONE, args: [0; 3], arity: 0, origin: None, replaced: None }
    }

    pub fn args(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        self.args.into_iter().take(self.arity.into()).map(usize::from)
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.form, Form::Symbol | Form::Computed(..) | Form::Written(Kind::Literal(_)))
    }
}

/// A rule's source, laid over the program.
#[derive(Clone)]
pub struct Match<'a> {
    pub variant: &'a Variant,
    /// The node of each term of the rule that has one.
    pub nodes: SmallVec<[Option<u16>; 32]>,
    /// Constants that must be equal, and constants that must equal a literal of the rule.
    pub equal: SmallVec<[(Id, Id); 2]>,
    pub literals: SmallVec<[(Id, TermId); 2]>,
    /// A bit for each instruction in the order of matching, from the top: its operands were
    /// exchanged. Smaller numbers are tried first.
    pub exchanges: u64,
    instructions: u32,
}

impl Match<'_> {
    pub fn node(&self, term: TermId) -> Option<Id> {
        self.nodes[self.variant.rule.resolve(term).index()].map(usize::from)
    }

    /// The terms of the rule that have a node, each with it.
    pub fn bound(&self) -> impl Iterator<Item = (TermId, Id)> {
        (0..)
            .map(TermId)
            .zip(&self.nodes)
            .filter_map(|(term, id)| Some((term, usize::from((*id)?))))
    }

    /// Whether the rule takes the node `id` to be floating point.
    pub fn is_float(&self, id: Id) -> bool {
        let typing = &self.variant.typing;
        self.bound().any(|(term, own)| {
            own == id && typing.variables[typing.variable(term)].class == Class::FLOAT
        })
    }

    pub fn root(&self) -> Id {
        self.node(self.variant.root).expect("a match has a root")
    }
}

/// How far a match may refine the original program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Freedom {
    None,
    /// In any way that adds no instruction.
    SameSize,
    Any,
}

#[derive(Clone)]
pub struct Run<'a> {
    pub nodes: Vec<Node<'a>>,
    pub steps: Vec<Rc<Match<'a>>>,
}

/// A match under way.
#[derive(Clone)]
struct Attempt<'a> {
    run: Run<'a>,
    found: Match<'a>,
    goals: SmallVec<[(TermId, Id); 8]>,
    time: usize,
    freedom: Freedom,
}

impl<'a> Run<'a> {
    /// The value that the program returns.
    pub const TOP: Id = 0;

    /// A program of which nothing is known.
    pub fn new() -> Self {
        Run { nodes: vec![Node::new(Form::Input)], steps: Vec::new() }
    }

    fn push(&mut self, node: Node<'a>) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The node that stands in place of `id` before the step `time`.
    pub fn at(&self, mut id: Id, time: usize) -> Id {
        loop {
            id = match self.nodes[id] {
                Node { form: Form::Same(other), .. } => other,
                Node { replaced: Some((step, other)), .. } if step < time => other,
                _ => return id,
            };
        }
    }

    /// For each node, how many uses it has before the step `time`, under `top`, which has one.
    pub fn uses(&self, top: Id, time: usize) -> Vec<u16> {
        let (mut uses, mut pending) = (vec![0; self.nodes.len()], vec![top]);
        while let Some(id) = pending.pop().map(|id| self.at(id, time)) {
            uses[id] += 1;
            if uses[id] == 1 {
                pending.extend(self.nodes[id].args());
            }
        }
        uses
    }

    /// Whether a step has made an instruction of constants alone, which LLVM would fold at once.
    pub fn makes_foldable_code(&self) -> bool {
        self.nodes.iter().any(|node| {
            let is_made = node.origin.is_some() && matches!(node.form, Form::Inst(_));
            is_made && node.args().all(|arg| self.nodes[self.at(arg, 0)].is_constant())
        })
    }

    /// Each way to match `variant` at `root` before the step `time`, with the run that it leaves.
    pub fn matches(
        &self,
        variant: &'a Variant,
        root: Id,
        time: usize,
        freedom: Freedom,
    ) -> Vec<(Run<'a>, Match<'a>)> {
        let mut complete = Vec::new();
        if !self.could_match(variant, variant.root, root, time, freedom) {
            return complete;
        }
        let nodes = SmallVec::from_elem(None, variant.rule.terms.len());
        let found = Match {
            variant,
            nodes,
            equal: SmallVec::new(),
            literals: SmallVec::new(),
            exchanges: 0,
            instructions: 0,
        };
        let goals = SmallVec::from_slice(&[(variant.root, root)]);
        let mut attempts = vec![Attempt { run: self.clone(), found, goals, time, freedom }];
        while let Some(mut attempt) = attempts.pop() {
            if attempt.finish(&mut attempts).is_some() {
                complete.push((attempt.run, attempt.found));
            }
        }
        complete
    }

    /// A quick test of shapes alone, which spares most attempts their copy of the run.
    fn could_match(
        &self,
        variant: &Variant,
        term: TermId,
        id: Id,
        time: usize,
        freedom: Freedom,
    ) -> bool {
        /// Deeper patterns could take exponential time here, so they pass.
        const MAX_TERMS: usize = 48;
        let (term, node) =
            (&variant.rule[variant.rule.resolve(term)], &self.nodes[self.at(id, time)]);
        match (&term.kind, node.form) {
            (Kind::Input, _) => true,
            (Kind::Inst(_), Form::Input) => freedom == Freedom::Any,
            (_, Form::Input) => freedom > Freedom::None,
            (Kind::Inst(wanted), Form::Inst(inst)) => {
                let fits = |(&term, id): (&TermId, Id)| {
                    variant.rule.terms.len() > MAX_TERMS
                        || self.could_match(variant, term, id, time, freedom)
                };
                wanted == inst && term.args.iter().zip(node.args()).all(fits)
                    || exchanged(inst).as_ref() == Some(wanted)
                        && term.args.iter().zip(node.args().rev()).all(fits)
            }
            (Kind::Inst(_), _) | (_, Form::Inst(_)) => false,
            _ => true,
        }
    }

    /// Builds the target of a match, and puts it in place of the root.
    pub fn apply(&mut self, mut found: Match<'a>) {
        let (variant, step) = (found.variant, self.steps.len());
        for &term in variant.made.iter().chain([&variant.new_root]) {
            self.build(&mut found, term, step);
        }
        let new = found.node(variant.new_root).expect("the target has been built");
        self.nodes[found.root()].replaced = Some((step, new)).filter(|_| new != found.root());
        self.steps.push(Rc::new(found));
    }

    fn build(&mut self, found: &mut Match<'a>, term: TermId, step: usize) -> Id {
        if let Some(id) = found.node(term) {
            return id;
        }
        let rule = &found.variant.rule;
        let term = rule.resolve(term);
        let mut node = Node::new(match &rule[term].kind {
            Kind::Inst(inst) => Form::Inst(inst),
            kind @ (Kind::Literal(_) | Kind::Undef | Kind::Poison) => Form::Written(kind),
            _ => Form::Computed(step, term),
        });
        for &arg in rule[term].args.iter().filter(|_| matches!(rule[term].kind, Kind::Inst(_))) {
            let mut id = self.build(found, arg, step);
            if id == found.root() {
                // The target reads the old root, whose other users are about to move.
                id = self.push(self.nodes[id]);
            }
            node.args[usize::from(node.arity)] = id as u16;
            node.arity += 1;
        }
        let id = self.push(Node { flags: rule[term].flags, origin: Some((step, term)), ..node });
        found.nodes[term.index()] = Some(id as u16);
        id
    }
}

impl<'a> Attempt<'a> {
    /// Matches what is left, and adds each other way of going on to `others`.
    fn finish(&mut self, others: &mut Vec<Attempt<'a>>) -> Option<()> {
        let rule = &self.found.variant.rule;
        while let Some((term, id)) = self.goals.pop() {
            let (term, id) = (rule.resolve(term), self.run.at(id, self.time));
            if let Some(bound) = self.found.node(term) {
                self.unify(bound, id)?;
                continue;
            }
            self.found.nodes[term.index()] = Some(id as u16);
            match (&rule[term].kind, self.run.nodes[id].form) {
                (Kind::Input, _) => {}
                (Kind::Inst(wanted), _) => self.instruction(term, wanted, id, others)?,
                (Kind::Symbol, Form::Input) => self.refine(id, Form::Symbol)?,
                (Kind::Symbol, _) => self.run.nodes[id].is_constant().then_some(())?,
                (kind, Form::Input) => self.refine(id, Form::Written(kind))?,
                (kind, Form::Written(actual)) if kind == actual => {}
                (Kind::Literal(a), Form::Written(Kind::Literal(b))) if differ(a, b) => return None,
                (Kind::Literal(_), _) if self.run.nodes[id].is_constant() => {
                    self.found.literals.push((id, term))
                }
                _ => return None,
            }
        }
        for &(function, term) in &self.found.variant.demands {
            let Some(id) = self.found.node(term).map(|id| self.run.at(id, self.time)) else {
                continue;
            };
            match (function.tested_flag(), self.run.nodes[id].form) {
                (Some(flag), _) => self.require_flags(id, flag)?,
                (_, Form::Input) if function == Function::IsConstant => {
                    self.refine(id, Form::Symbol)?
                }
                _ => {}
            }
        }
        Some(())
    }

    fn refine(&mut self, id: Id, form: Form<'a>) -> Option<()> {
        (self.freedom > Freedom::None).then(|| self.run.nodes[id].form = form)
    }

    fn require_flags(&mut self, id: Id, flags: Flags) -> Option<()> {
        let node = &mut self.run.nodes[id];
        let is_possible =
            node.flags.contains(flags) || node.origin.is_none() && self.freedom > Freedom::None;
        is_possible.then(|| node.flags |= flags)
    }

    fn instruction(
        &mut self,
        term: TermId,
        wanted: &'a Inst,
        id: Id,
        others: &mut Vec<Attempt<'a>>,
    ) -> Option<()> {
        let term = &self.found.variant.rule[term];
        let is_new = matches!(self.run.nodes[id].form, Form::Input) && self.freedom == Freedom::Any;
        if is_new {
            let mut node = Node { arity: term.args.len() as u8, ..Node::new(Form::Inst(wanted)) };
            (0..term.args.len())
                .for_each(|at| node.args[at] = self.run.push(Node::new(Form::Input)) as u16);
            self.run.nodes[id] = node;
        }
        self.require_flags(id, term.flags)?;
        let node = self.run.nodes[id];
        let Form::Inst(inst) = node.form else { return None };
        let bit = (1u64 << 63).checked_shr(self.found.instructions).unwrap_or(0);
        self.found.instructions += 1;
        if !is_new
            && bit != 0
            && others.len() < MAX_PENDING
            && exchanged(inst).as_ref() == Some(wanted)
        {
            let mut other = self.clone();
            other.found.exchanges |= bit;
            other.goals.extend(term.args.iter().copied().rev().zip(node.args()));
            others.push(other);
        }
        (inst == wanted)
            .then(|| self.goals.extend(term.args.iter().copied().rev().zip(node.args().rev())))
    }

    /// Makes two nodes the same value.
    fn unify(&mut self, a: Id, b: Id) -> Option<()> {
        let [a, b] = [a, b].map(|id| self.run.at(id, self.time));
        let (first, second) = (self.run.nodes[a], self.run.nodes[b]);
        match (first.form, second.form) {
            _ if a == b => Some(()),
            (Form::Written(Kind::Literal(x)), Form::Written(Kind::Literal(y))) if differ(x, y) => {
                None
            }
            _ if first.is_constant() && second.is_constant() => {
                self.found.equal.push((a, b));
                Some(())
            }
            (Form::Input, _) if second.is_constant() => {
                self.refine(a, Form::Symbol).and_then(|()| self.unify(a, b))
            }
            (Form::Input, _) => self.merge(a, b),
            (_, Form::Input) => self.unify(b, a),
            (Form::Inst(x), Form::Inst(y)) if x == y && first.origin.is_none() => {
                self.merge(a, b)?;
                self.require_flags(b, first.flags)?;
                first.args().zip(second.args()).try_for_each(|(a, b)| self.unify(a, b))
            }
            _ => None,
        }
    }

    /// Lets `old` have been `new` all along, which must be in the original program, and not above it.
    fn merge(&mut self, old: Id, new: Id) -> Option<()> {
        let is_possible = self.run.nodes[new].origin.is_none() && self.run.uses(new, 0)[old] == 0;
        self.refine(is_possible.then_some(old)?, Form::Same(new))
    }
}

/// The most ways of matching that wait at once. Each commutative instruction can double them.
const MAX_PENDING: usize = 8;

/// Whether two literals differ at every type. At `i1`, 1 is -1.
fn differ(a: &Literal, b: &Literal) -> bool {
    let is_small = |literal: &Literal| matches!(literal, Literal::Integer { magnitude, .. } if magnitude.bit_len() <= 1);
    let is_zero = |literal: &Literal| matches!(literal, Literal::Integer { magnitude, .. } if magnitude.is_zero());
    match (a, b) {
        (Literal::Integer { negative: x, .. }, Literal::Integer { negative: y, .. }) if x == y => {
            a != b
        }
        _ => is_small(a) && is_small(b) && is_zero(a) != is_zero(b),
    }
}
