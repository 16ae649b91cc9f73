//! The types of values. A spec has only integers, and so only [`super::Width`].

use std::fmt;

/// A floating-point format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FloatType {
    Half,
    Float,
    Double,
    X86Fp80,
    Fp128,
    BFloat,
}

impl FloatType {
    /// Those that rules range over, from narrowest to widest.
    pub const ALL: [Self; 5] = [Self::Half, Self::Float, Self::Double, Self::X86Fp80, Self::Fp128];

    /// The name, the bits of the exponent, and the precision, which counts the leading bit.
    const fn format(self) -> (&'static str, u32, u32) {
        match self {
            Self::Half => ("half", 5, 11),
            Self::Float => ("float", 8, 24),
            Self::Double => ("double", 11, 53),
            Self::X86Fp80 => ("x86_fp80", 15, 64),
            Self::Fp128 => ("fp128", 15, 113),
            Self::BFloat => ("bfloat", 8, 8),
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
    /// So many lanes. One that is stored has at most [`super::Width::MAX`] bits in all.
    Vector(u32, Lane),
}

/// What a vector holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lane {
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
            Self::Vector(lanes, _) => lanes * self.scalar().width(),
        }
    }

    /// The bytes that a `store` writes.
    pub const fn store_size(self) -> u32 {
        self.width().div_ceil(8)
    }

    /// The alignment in bytes on x86-64.
    pub fn alignment(self) -> u32 {
        let natural = self.store_size().next_power_of_two();
        if self == self.scalar() { natural.min(16) } else { natural }
    }

    /// The type of each lane. One that is no vector has one lane.
    pub const fn scalar(self) -> Type {
        match self {
            Self::Vector(_, Lane::Int(width)) => Self::Int(width),
            Self::Vector(_, Lane::Float(format)) => Self::Float(format),
            Self::Vector(_, Lane::Pointer) => Self::Pointer,
            scalar => scalar,
        }
    }

    pub const fn lanes(self) -> u32 {
        if let Self::Vector(lanes, _) = self { lanes } else { 1 }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(width) => write!(f, "i{width}"),
            Self::Float(format) => f.write_str(format.format().0),
            Self::Pointer => f.write_str("ptr"),
            Self::Vector(lanes, _) => write!(f, "<{lanes} x {}>", self.scalar()),
        }
    }
}
