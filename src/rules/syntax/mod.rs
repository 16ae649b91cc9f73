//! The syntax tree of a rule: one arena of terms shared by the source, the target and the
//! precondition. Invariant: a term's arguments come before it.

mod context;
mod function;
mod instruction;
mod meaning;
mod print;
mod relation;
mod types;

use std::ops::Index;

pub use context::{Condition, Lookup};
pub use function::{Form, Function, Operator, Shape};
pub use instruction::{Inst, MAX_EDGES};
pub use relation::Relation;
pub use types::{Class, Layout, TypeName};

use crate::ir::Bits;
pub use crate::ir::{Flags, FloatOp, FloatType, Predicate, Type};
/// A fault in a rule's text, scopes or types.
pub use crate::source::Fault as RuleError;

/// A term's position in its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub u32);

impl TermId {
    /// The index into side tables that have one entry for each term.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A constant that is written out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    /// Fits any integer type that is wide enough, and any floating-point type.
    Integer {
        negative: bool,
        magnitude: Bits,
    },
    /// A decimal, `inf`, `-inf` or `nan`, kept as text because its type decides the rounding.
    Float(String),
    /// An `i1`, or a whole predicate.
    Bool(bool),
    Null,
}

/// What a term is. Its operands are in [`Term::args`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A register that no statement defines.
    Input,
    /// A symbolic constant that the source matches.
    Symbol,
    Literal(Literal),
    Undef,
    Poison,
    /// Another name for its argument: `%r = %x`, or `C2 = C1 + 1`.
    Copy,
    Inst(Inst),
    /// An operator of constant expressions.
    Operator(Operator),
    /// A constant function or a predicate function.
    Function(Function),
    /// A comparison of two constants. On floating-point values it is ordered.
    Compare(Predicate),
    /// Whether a relation variable holds the given predicate.
    RelationIs(Relation, Predicate),
    And,
    Or,
    Not,
}

/// A value, a `store` or a predicate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub kind: Kind,
    pub args: Vec<TermId>,
    pub flags: Flags,
    /// `%x` or `C1`. Inputs, symbols and all statements but `store` have one.
    pub name: Option<String>,
    /// The type written for the result.
    pub ty: Option<TypeName>,
    /// The types written before the operands of a statement; may be shorter than `args`.
    pub arg_types: Vec<Option<TypeName>>,
    /// The byte offset in the file, for errors.
    pub place: usize,
}

impl Term {
    /// A term with no name, flags or written types.
    pub fn new(kind: Kind, args: impl Into<Vec<TermId>>) -> Self {
        let (args, flags) = (args.into(), Flags::NONE);
        Self { kind, args, flags, name: None, ty: None, arg_types: Vec::new(), place: 0 }
    }

    /// The instruction, if this term is one.
    pub fn inst(&self) -> Option<&Inst> {
        match &self.kind {
            Kind::Inst(inst) => Some(inst),
            _ => None,
        }
    }

    /// Whether this term is a truth of the precondition rather than a value.
    pub fn is_predicate(&self) -> bool {
        match self.kind {
            Kind::Compare(_) | Kind::RelationIs(..) | Kind::And | Kind::Or | Kind::Not => true,
            Kind::Function(function) => function.is_predicate(),
            _ => false,
        }
    }
}

/// A relation variable: it stands for any predicate of `icmp`, or of `fcmp`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RelationVariable {
    /// The name of the instruction, with its `%`, if the variable is implicit.
    pub name: String,
    pub float: bool,
}

/// A peephole rule. Terms that nothing below reaches are ignored by every tool.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rule {
    pub name: Option<String>,
    pub terms: Vec<Term>,
    pub relations: Vec<RelationVariable>,
    /// The statements of the source, in order; the last is the root.
    pub source: Vec<TermId>,
    /// The statements of the target. One that has a source statement's name replaces it.
    pub target: Vec<TermId>,
    pub assume: Option<TermId>,
    pub pre: Option<TermId>,
    /// Predicates that are offered to inference. They are no part of what the rule means.
    pub features: Vec<TermId>,
}

impl Index<TermId> for Rule {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Rule {
    /// Adds a term whose arguments are already in the rule.
    pub fn push(&mut self, term: Term) -> TermId {
        self.terms.push(term);
        TermId(self.terms.len() as u32 - 1)
    }

    /// The last statement of the source.
    pub fn root(&self) -> TermId {
        *self.source.last().expect("a source has a statement")
    }

    /// The given terms and all that they depend on, arguments first.
    pub fn cone(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        self.reach(roots, |_| true)
    }

    /// Like [`Self::cone`], but looks at the arguments only of the terms that `enter` accepts.
    fn reach(
        &self,
        roots: impl IntoIterator<Item = TermId>,
        enter: impl Fn(&Term) -> bool,
    ) -> Vec<TermId> {
        let mut reached = vec![false; self.terms.len()];
        roots.into_iter().for_each(|root| reached[root.index()] = true);
        for (index, term) in self.terms.iter().enumerate().rev() {
            if reached[index] && enter(term) {
                term.args.iter().for_each(|arg| reached[arg.index()] = true);
            }
        }
        (0..self.terms.len() as u32).map(TermId).filter(|id| reached[id.index()]).collect()
    }

    /// Every term of the source.
    pub fn source_terms(&self) -> Vec<TermId> {
        self.cone(self.source.iter().copied())
    }

    /// The terms that the target needs when it runs, including those that it shares with the source.
    pub fn target_terms(&self) -> Vec<TermId> {
        self.reach(self.target.iter().copied(), |term| !matches!(term.kind, Kind::Function(_)))
    }

    /// `Assume:` and then `Pre:`, where present: all that must hold for the rule to fire.
    pub fn guards(&self) -> impl Iterator<Item = TermId> + use<> {
        self.assume.into_iter().chain(self.pre)
    }

    /// Every term that is part of the rule, arguments first.
    pub fn live_terms(&self) -> Vec<TermId> {
        self.cone(self.source.iter().chain(&self.target).copied().chain(self.guards()))
    }

    /// Each source statement that the target redefines, with its new definition; the root is last.
    pub fn replacements(&self) -> Vec<(TermId, TermId)> {
        let redefinition = |&old: &TermId| {
            let name = self[old].name.as_ref()?;
            let new = self.target.iter().find(|&&new| self[new].name.as_ref() == Some(name))?;
            Some((old, *new))
        };
        self.source.iter().filter_map(redefinition).collect()
    }

    /// The term that `id` names, looking through copies.
    pub fn resolve(&self, mut id: TermId) -> TermId {
        while self[id].kind == Kind::Copy {
            id = self[id].args[0];
        }
        id
    }

    /// Whether the compiler knows this term's value.
    pub fn is_constant(&self, id: TermId) -> bool {
        let term = &self[self.resolve(id)];
        match term.kind {
            Kind::Symbol | Kind::Literal(_) | Kind::Operator(_) => true,
            Kind::Function(function) => !function.is_predicate(),
            _ => false,
        }
    }

    /// Whether this term asks a dataflow analysis, which may answer "don't know".
    pub fn is_analysis(&self, id: TermId) -> bool {
        matches!(self[id].kind, Kind::Function(function) if function.reads_values())
            && !self[id].args.iter().all(|&arg| self.is_constant(arg))
    }

    /// Each source instruction and flag that a guard tests for, as `hasNSW` does.
    pub fn tested_flags(&self) -> Vec<(TermId, Flags)> {
        let tested = |id: TermId| match self[id].kind {
            Kind::Function(function) => {
                Some((self.resolve(self[id].args[0]), function.tested_flag()?))
            }
            _ => None,
        };
        self.cone(self.guards()).into_iter().filter_map(tested).collect()
    }

    /// Whether a relation is a variable of `fcmp`.
    pub fn is_float_relation(&self, relation: Relation) -> bool {
        matches!(relation, Relation::Variable { index, .. } if self.relations[index].float)
    }

    /// Whether the rule allocates, reads or writes memory.
    pub fn uses_memory(&self) -> bool {
        let statements = self.source.iter().chain(&self.target);
        statements.filter_map(|&id| self[id].inst()).any(Inst::uses_memory)
    }

    /// For each term, how many times one use of `value` reads it: the paths that lead to it. A
    /// `freeze` reads its operand once, however often it is read itself.
    pub fn reads(&self, value: TermId) -> Vec<u32> {
        let mut reads = vec![0u32; self.terms.len()];
        reads[value.index()] = 1;
        for (index, term) in self.terms.iter().enumerate().rev() {
            let passed = match &term.kind {
                Kind::Function(_) => 0,
                Kind::Inst(inst) if inst.settles() => reads[index].min(1),
                _ => reads[index],
            };
            for arg in &term.args {
                reads[arg.index()] = reads[arg.index()].saturating_add(passed);
            }
        }
        reads
    }
}
