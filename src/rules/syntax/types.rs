//! The ways in which rules write and constrain types.

use std::fmt;

use crate::ir::Type;

/// A set of kinds of type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Class(u8);

impl Class {
    pub const INT: Self = Self(1);
    pub const FLOAT: Self = Self(2);
    pub const POINTER: Self = Self(4);
    pub const NUMBER: Self = Self(1 | 2);
    pub const INT_OR_POINTER: Self = Self(1 | 4);
    pub const ANY: Self = Self(1 | 2 | 4);

    pub fn of(ty: Type) -> Self {
        match ty.scalar() {
            Type::Float(_) => Self::FLOAT,
            Type::Pointer => Self::POINTER,
            _ => Self::INT,
        }
    }

    /// The kinds in both sets, if there are any.
    pub fn meet(self, other: Self) -> Option<Self> {
        (self.0 & other.0 != 0).then_some(Self(self.0 & other.0))
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            (Self::INT, "an integer"),
            (Self::FLOAT, "floating point"),
            (Self::POINTER, "a pointer"),
        ];
        let present = kinds.iter().filter(|(kind, _)| self.meet(*kind).is_some());
        f.write_str(&present.map(|(_, name)| *name).collect::<Vec<_>>().join(" or "))
    }
}

/// A type as a rule writes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeName {
    Concrete(Type),
    /// A named type variable, such as `ty1`.
    Variable(String),
}

impl fmt::Display for TypeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Concrete(ty) => ty.fmt(f),
            Self::Variable(name) => f.write_str(name),
        }
    }
}

/// What an `alloca` allocates or a `getelementptr` steps over: a type, or nested arrays of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// The lengths of the arrays, outermost first.
    pub lengths: Vec<u64>,
    pub element: TypeName,
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lengths.iter().try_for_each(|length| write!(f, "[{length} x "))?;
        write!(f, "{}{}", self.element, "]".repeat(self.lengths.len()))
    }
}
