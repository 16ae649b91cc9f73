//! The operators and functions of constant expressions and preconditions, each declared once.

use super::{Class, Flags, Predicate};

/// An operator of constant expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Or,
    Xor,
    And,
    Shl,
    AShr,
    LShr,
    Add,
    Sub,
    Mul,
    SDiv,
    UDiv,
    SRem,
    URem,
    Neg,
    Not,
}

impl Operator {
    pub const BINARY: [Self; 13] = {
        use Operator::*;
        [Or, Xor, And, Shl, AShr, LShr, Add, Sub, Mul, SDiv, UDiv, SRem, URem]
    };

    /// The symbol, the name when written as a function, and how tightly it binds (as in C).
    const fn entry(self) -> (&'static str, &'static str, u8) {
        match self {
            Self::Or => ("|", "or", 4),
            Self::Xor => ("^", "xor", 5),
            Self::And => ("&", "and", 6),
            Self::Shl => ("<<", "shl", 7),
            Self::AShr => (">>", "ashr", 7),
            Self::LShr => ("u>>", "lshr", 7),
            Self::Add => ("+", "add", 8),
            Self::Sub => ("-", "sub", 8),
            Self::Mul => ("*", "mul", 9),
            Self::SDiv => ("/", "sdiv", 9),
            Self::UDiv => ("/u", "udiv", 9),
            Self::SRem => ("%", "srem", 9),
            Self::URem => ("%u", "urem", 9),
            Self::Neg => ("-", "neg", 10),
            Self::Not => ("~", "not", 10),
        }
    }

    pub const fn symbol(self) -> &'static str {
        self.entry().0
    }

    pub const fn name(self) -> &'static str {
        self.entry().1
    }

    /// Higher binds tighter. `||`, `&&` and comparisons have 1, 2 and 3.
    pub const fn precedence(self) -> u8 {
        self.entry().2
    }

    /// The types that it works on.
    pub const fn class(self) -> Class {
        match self {
            Self::Add | Self::Sub | Self::Mul | Self::SDiv | Self::SRem | Self::Neg => {
                Class::NUMBER
            }
            _ => Class::INT,
        }
    }

    /// Whether a zero on the right is unsafe, for integers.
    pub const fn divides(self) -> bool {
        matches!(self, Self::SDiv | Self::UDiv | Self::SRem | Self::URem)
    }
}

/// What may be written as an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Constant,
    Value,
    Register,
}

/// How the types of the arguments and the result are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The arguments and the result have one type.
    Same(Class),
    /// The arguments have one type of the first class; the result has any of the second.
    Convert(Class, Class),
    Widen(Class),
    Narrow(Class),
    /// The arguments have one type; the result is a truth.
    Test(Class),
}

macro_rules! functions {
    ($($variant:ident $name:literal [$($form:ident)*] $shape:ident($($class:ident),*);)*) => {
        /// A constant function or a predicate function.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant),* }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub const fn parameters(self) -> &'static [Form] {
                match self { $(Self::$variant => &[$(Form::$form),*]),* }
            }

            pub const fn shape(self) -> Shape {
                match self { $(Self::$variant => Shape::$shape($(Class::$class),*)),* }
            }
        }
    };
}

functions! {
    Abs "abs" [Constant] Same(NUMBER);
    LeadingZeros "countLeadingZeros" [Constant] Convert(INT, INT);
    TrailingZeros "countTrailingZeros" [Constant] Convert(INT, INT);
    Population "countPopulation" [Constant] Convert(INT, INT);
    Log2 "log2" [Constant] Convert(INT, INT);
    Max "max" [Constant Constant] Same(INT);
    Min "min" [Constant Constant] Same(INT);
    UMax "umax" [Constant Constant] Same(INT);
    UMin "umin" [Constant Constant] Same(INT);
    Trunc "trunc" [Constant] Narrow(INT);
    SExt "sext" [Constant] Widen(INT);
    ZExt "zext" [Constant] Widen(INT);
    ZExtOrTrunc "ZExtOrTrunc" [Constant] Convert(INT, INT);
    FpExt "fpext" [Constant] Widen(FLOAT);
    FpTrunc "fptrunc" [Constant] Narrow(FLOAT);
    FpToSi "fptosi" [Constant] Convert(FLOAT, INT);
    FpToUi "fptoui" [Constant] Convert(FLOAT, INT);
    SiToFp "sitofp" [Constant] Convert(INT, FLOAT);
    UiToFp "uitofp" [Constant] Convert(INT, FLOAT);
    Width "width" [Value] Convert(ANY, INT);
    MantissaWidth "fpMantissaWidth" [Value] Convert(FLOAT, INT);
    KnownOnes "computeKnownOneBits" [Value] Same(INT);
    KnownZeros "computeKnownZeroBits" [Value] Same(INT);
    UnsignedMin "unsignedMin" [Value] Same(INT);
    UnsignedMax "unsignedMax" [Value] Same(INT);
    SignedMin "signedMin" [Value] Same(INT);
    SignedMax "signedMax" [Value] Same(INT);
    SignBits "ComputeNumSignBits" [Value] Convert(INT, INT);
    IsShiftedMask "isShiftedMask" [Constant] Test(INT);
    IsSignBit "isSignBit" [Constant] Test(INT);
    FpInteger "fpInteger" [Constant] Test(FLOAT);
    FpIdentical "fpIdentical" [Constant Constant] Test(FLOAT);
    FpSameBits "fpSameBits" [Constant Constant] Test(FLOAT);
    SignedMulFits "WillNotOverflowSignedMul" [Value Value] Test(INT);
    UnsignedMulFits "WillNotOverflowUnsignedMul" [Value Value] Test(INT);
    UnsignedShlFits "WillNotOverflowUnsignedShl" [Constant Constant] Test(INT);
    SignedAddFits "WillNotOverflowSignedAdd" [Value Value] Test(INT);
    SignedSubFits "WillNotOverflowSignedSub" [Value Value] Test(INT);
    UnsignedAddFits "WillNotOverflowUnsignedAdd" [Value Value] Test(INT);
    UnsignedSubFits "WillNotOverflowUnsignedSub" [Value Value] Test(INT);
    NotNegativeZero "CannotBeNegativeZero" [Value] Test(FLOAT);
    IsPowerOf2 "isPowerOf2" [Value] Test(INT);
    IsPowerOf2OrZero "isPowerOf2OrZero" [Value] Test(INT);
    MaskedValueIsZero "MaskedValueIsZero" [Value Constant] Test(INT);
    IsNonZero "isKnownNonZero" [Value] Test(INT);
    IsTrue "isTrue" [Register] Test(INT);
    IsFalse "isFalse" [Register] Test(INT);
    IsTrueOnEdge "isTrueOnEdge" [Register Constant] Test(INT);
    IsFalseOnEdge "isFalseOnEdge" [Register Constant] Test(INT);
    IsConstant "isConstant" [Value] Test(ANY);
    HasOneUse "hasOneUse" [Register] Test(ANY);
    HasNsw "hasNSW" [Register] Test(ANY);
    HasNuw "hasNUW" [Register] Test(ANY);
    IsExact "isExact" [Register] Test(ANY);
    HasNoInf "hasNoInf" [Register] Test(ANY);
    HasNoNan "hasNoNaN" [Register] Test(ANY);
    HasNsz "hasNSZ" [Register] Test(ANY);
}

/// Other spellings that rule files use.
const ALIASES: [(&str, Function); 9] = [
    ("countLeadingZeroes", Function::LeadingZeros),
    ("countTrailingZeroes", Function::TrailingZeros),
    ("popcount", Function::Population),
    ("smax", Function::Max),
    ("smin", Function::Min),
    ("ZextOrTrunc", Function::ZExtOrTrunc),
    ("fpsame", Function::FpIdentical),
    ("hasNaN", Function::HasNoNan),
    ("computeNumSignBits", Function::SignBits),
];

impl Function {
    pub fn from_name(name: &str) -> Option<Self> {
        let proper = Self::ALL.iter().map(|&function| (function.name(), function));
        proper.chain(ALIASES).find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub const fn is_predicate(self) -> bool {
        matches!(self.shape(), Shape::Test(_))
    }

    /// Whether it depends on the values of its arguments, not just on their types or forms.
    pub fn reads_values(self) -> bool {
        self.parameters()[0] != Form::Register
            && !matches!(self, Self::Width | Self::MantissaWidth | Self::IsConstant)
    }

    /// The way that a branch on its argument must have gone, if it asks that.
    pub const fn outcome(self) -> Option<bool> {
        match self {
            Self::IsTrue | Self::IsTrueOnEdge => Some(true),
            Self::IsFalse | Self::IsFalseOnEdge => Some(false),
            _ => None,
        }
    }

    /// How its argument compares with it, if it is an end of a range.
    pub const fn bound(self) -> Option<Predicate> {
        let (order, signed) = match self {
            Self::UnsignedMin => (Predicate::GREATER, 0),
            Self::UnsignedMax => (Predicate::LESS, 0),
            Self::SignedMin => (Predicate::GREATER, Predicate::SIGNED_OR_UNORDERED),
            Self::SignedMax => (Predicate::LESS, Predicate::SIGNED_OR_UNORDERED),
            _ => return None,
        };
        Some(Predicate(order | signed | Predicate::EQUAL))
    }

    /// The flag whose presence on an instruction it tests.
    pub const fn tested_flag(self) -> Option<Flags> {
        match self {
            Self::HasNsw => Some(Flags::NSW),
            Self::HasNuw => Some(Flags::NUW),
            Self::IsExact => Some(Flags::EXACT),
            Self::HasNoInf => Some(Flags::NINF),
            Self::HasNoNan => Some(Flags::NNAN),
            Self::HasNsz => Some(Flags::NSZ),
            _ => None,
        }
    }
}
