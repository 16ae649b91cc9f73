//! Type inference: the constraints of a rule, and the assignments of types that satisfy them.

mod assignments;
mod constraints;

use std::ops::Index;
use std::sync::Arc;

use super::syntax::{Class, Rule, RuleError, TermId, Type};

/// The widest integer that is checked where a rule leaves the width open.
pub const MAX_CHECKED_WIDTH: u32 = 64;

/// A set of terms that must have one type, and what is known of that type.
#[derive(Clone, Debug)]
pub struct TypeVariable {
    pub class: Class,
    pub fixed: Option<Type>,
    /// The fewest bits in which its literals fit, if it is an integer.
    pub min_width: u32,
    /// Its width is a multiple of this; 16 under `bswap`.
    pub step: u32,
    /// The term that names it in messages: its first, so one of the source if there is any.
    pub witness: TermId,
}

impl TypeVariable {
    pub fn admits(&self, ty: Type) -> bool {
        self.class.meet(Class::of(ty)).is_some()
            && self.fixed.is_none_or(|fixed| fixed == ty)
            && !matches!(ty, Type::Int(width) if width < self.min_width || !width.is_multiple_of(self.step))
    }
}

/// A constraint between two type variables, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// The first has fewer bits than the second.
    Narrower(usize, usize),
    /// One can be `bitcast` to the other.
    SameWidth(usize, usize),
}

impl Link {
    pub fn ends(self) -> (usize, usize) {
        let (Self::Narrower(a, b) | Self::SameWidth(a, b)) = self;
        (a, b)
    }

    fn holds(self, a: Type, b: Type) -> bool {
        match self {
            Self::Narrower(..) => a.width() < b.width(),
            Self::SameWidth(..) => {
                a.width() == b.width() && (a == Type::Pointer) == (b == Type::Pointer)
            }
        }
    }
}

/// The type constraints of a well-typed rule.
#[derive(Clone, Debug)]
pub struct Typing {
    pub variables: Vec<TypeVariable>,
    pub links: Vec<Link>,
    /// The variable of each term.
    variable_of: Arc<[usize]>,
    /// For `alloca` and `getelementptr`, the variable of the element type.
    element_of: Arc<[usize]>,
}

/// A concrete type for each term of a rule. Predicates and stores count as `i1`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Types {
    /// One type for each of [`Typing::variables`].
    pub of_variable: Vec<Type>,
    variable_of: Arc<[usize]>,
    element_of: Arc<[usize]>,
}

impl Index<TermId> for Types {
    type Output = Type;

    fn index(&self, id: TermId) -> &Type {
        &self.of_variable[self.variable_of[id.index()]]
    }
}

impl Types {
    /// The element type of an `alloca` or a `getelementptr`.
    pub fn element(&self, id: TermId) -> Type {
        self.of_variable[self.element_of[id.index()]]
    }
}

impl Typing {
    /// Infers the constraints, and checks that some assignment fits them and none is ambiguous.
    pub fn of(rule: &Rule) -> Result<Self, RuleError> {
        let typing = constraints::infer(rule)?;
        typing.check_feasible(rule).map(|()| typing)
    }

    /// The index of a term's variable.
    pub fn variable(&self, id: TermId) -> usize {
        self.variable_of[id.index()]
    }

    fn types(&self, of_variable: Vec<Type>) -> Types {
        Types {
            of_variable,
            variable_of: self.variable_of.clone(),
            element_of: self.element_of.clone(),
        }
    }

    /// The assignment in which the given terms have the given types, if they decide a feasible one.
    pub fn complete(&self, known: impl IntoIterator<Item = (TermId, Type)>) -> Option<Types> {
        let mut chosen: Vec<Option<Type>> =
            self.variables.iter().map(|variable| variable.fixed).collect();
        for (id, ty) in known {
            if *chosen[self.variable(id)].get_or_insert(ty) != ty {
                return None;
            }
        }
        let chosen: Vec<Type> = chosen.into_iter().collect::<Option<_>>()?;
        let admitted =
            self.variables.iter().zip(&chosen).all(|(variable, &ty)| variable.admits(ty));
        let linked =
            self.links.iter().all(|link| link.holds(chosen[link.ends().0], chosen[link.ends().1]));
        (admitted && linked).then(|| self.types(chosen))
    }

    /// Many assignments in short, such as `%x: i9 to i64`. A long list is cut off.
    pub fn describe_all(&self, rule: &Rule, assignments: &[Types]) -> String {
        /// The most runs that are named.
        const SHOWN: usize = 6;
        let open =
            || self.variables.iter().rposition(|variable| variable.fixed.is_none()).unwrap_or(0);
        let follows = |a: &Types, b: &Types| {
            let mut next = a.of_variable.clone();
            next[open()] = Type::Int(next[open()].width() + 1);
            next == b.of_variable && Class::of(a.of_variable[open()]) == Class::INT
        };
        let mut sorted = assignments.to_vec();
        sorted.sort_by(|a, b| a.of_variable.cmp(&b.of_variable));
        let run = |run: &[Types]| match run {
            [first, .., last] => {
                format!("{} to {}", self.describe(rule, first), last.of_variable[open()])
            }
            _ => self.describe(rule, &run[0]),
        };
        let runs: Vec<&[Types]> = sorted.chunk_by(follows).collect();
        let mut parts: Vec<String> = runs.iter().take(SHOWN).map(|each| run(each)).collect();
        let hidden: usize = runs.iter().skip(SHOWN).map(|run| run.len()).sum();
        parts.extend((hidden > 0).then(|| format!("and {hidden} more")));
        parts.join("; ")
    }

    /// The choices that an assignment makes, such as `%x: i4, %r: i8`.
    pub fn describe(&self, rule: &Rule, types: &Types) -> String {
        let open =
            self.variables.iter().zip(&types.of_variable).filter(|pair| pair.0.fixed.is_none());
        let parts: Vec<String> =
            open.map(|(variable, ty)| format!("{}: {ty}", rule.text(variable.witness))).collect();
        if parts.is_empty() { "the written types".to_owned() } else { parts.join(", ") }
    }
}
