//! The types of rule values, and the ways to write them.

use std::fmt;

/// A floating-point format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FloatType {
    Half,
    Float,
    Double,
    X86Fp80,
    Fp128,
}

impl FloatType {
    /// From narrowest to widest.
    pub const ALL: [Self; 5] = [Self::Half, Self::Float, Self::Double, Self::X86Fp80, Self::Fp128];

    /// The name, the bits of the exponent, and the precision, which counts the leading bit.
    const fn format(self) -> (&'static str, u32, u32) {
        match self {
            Self::Half => ("half", 5, 11),
            Self::Float => ("float", 8, 24),
            Self::Double => ("double", 11, 53),
            Self::X86Fp80 => ("x86_fp80", 15, 64),
            Self::Fp128 => ("fp128", 15, 113),
        }
    }

    pub const fn exponent_bits(self) -> u32 {
        self.format().1
    }

    pub const fn precision(self) -> u32 {
        self.format().2
    }

    /// The bits of sign, exponent and fraction: the width, but for `x86_fp80`'s stored leading bit.
    pub const fn packed_bits(self) -> u32 {
        self.exponent_bits() + self.precision()
    }
}

/// A concrete type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    Int(u32),
    Float(FloatType),
    Pointer,
}

impl Type {
    pub const BOOL: Self = Self::Int(1);
    /// Pointers are those of a 64-bit target.
    pub const ADDRESS_BITS: u32 = 64;

    /// The size in bits, as LLVM counts it.
    pub const fn width(self) -> u32 {
        match self {
            Self::Int(width) => width,
            Self::Float(FloatType::X86Fp80) => 80,
            Self::Float(format) => format.packed_bits(),
            Self::Pointer => Self::ADDRESS_BITS,
        }
    }

    /// The bytes that a `store` writes.
    pub const fn store_size(self) -> u32 {
        self.width().div_ceil(8)
    }

    /// The alignment in bytes on x86-64.
    pub fn alignment(self) -> u32 {
        self.store_size().next_power_of_two().min(16)
    }

    pub const fn class(self) -> Class {
        match self {
            Self::Int(_) => Class::INT,
            Self::Float(_) => Class::FLOAT,
            Self::Pointer => Class::POINTER,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(width) => write!(f, "i{width}"),
            Self::Float(format) => f.write_str(format.format().0),
            Self::Pointer => f.write_str("ptr"),
        }
    }
}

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
