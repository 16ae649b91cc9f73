//! The table of operations: name, typing, commutativity and flags, each declared once.

use std::fmt;

use super::{Flags, Width};

/// How an operation is typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `iN -> iN`
    Unary,
    /// `iN, iN -> iN`
    Binary,
    /// `iN, iN -> i1`
    Compare,
    /// `iN, iN -> i1`, the second field of an overflow intrinsic.
    Overflow,
    /// `iN, iN -> iM`, with M at least 2.
    ThreeWay,
    /// `iN -> iM`, with M above N.
    Extend,
    /// `iN -> iM`, with M below N.
    Truncate,
    /// `i1, iN, iN -> iN`
    Select,
    /// `iN, iN, iN -> iN`
    Funnel,
}

macro_rules! opcodes {
    ($($code:ident $name:literal $shape:ident $commutes:literal $flags:ident;)*) => {
        /// An integer operation of LLVM. Cache keys hash its position: add new ones at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Opcode { $($code),* }

        impl Opcode {
            pub const ALL: &'static [Opcode] = &[$(Opcode::$code),*];

            /// The name in the spec language.
            pub const fn name(self) -> &'static str {
                match self { $(Opcode::$code => $name),* }
            }

            #[inline(always)]
            pub const fn shape(self) -> Shape {
                match self { $(Opcode::$code => Shape::$shape),* }
            }

            pub const fn is_commutative(self) -> bool {
                match self { $(Opcode::$code => $commutes),* }
            }

            /// Every flag that the operation may carry.
            pub const fn allowed_flags(self) -> Flags {
                match self { $(Opcode::$code => Flags::$flags),* }
            }

            /// Calls `visitor` with the opcode as a constant, so that its loop is specialized.
            #[inline(always)]
            pub fn specialize<V: OpcodeVisitor>(self, visitor: V) -> V::Output {
                match self { $(Opcode::$code => visitor.visit::<{ Opcode::$code as usize }>()),* }
            }
        }
    };
}

/// Code that is compiled once for each opcode; see [`Opcode::specialize`].
pub trait OpcodeVisitor {
    type Output;

    /// `INDEX` is the opcode's position in [`Opcode::ALL`].
    fn visit<const INDEX: usize>(self) -> Self::Output;
}

opcodes! {
    // variant   name                  shape     commutes  flags
    Add          "add"                 Binary    true      NO_WRAP;
    Sub          "sub"                 Binary    false     NO_WRAP;
    And          "and"                 Binary    true      NONE;
    Or           "or"                  Binary    true      DISJOINT;
    Xor          "xor"                 Binary    true      NONE;
    Shl          "shl"                 Binary    false     NO_WRAP;
    LShr         "lshr"                Binary    false     EXACT;
    AShr         "ashr"                Binary    false     EXACT;
    Mul          "mul"                 Binary    true      NO_WRAP;
    UDiv         "udiv"                Binary    false     EXACT;
    SDiv         "sdiv"                Binary    false     EXACT;
    URem         "urem"                Binary    false     NONE;
    SRem         "srem"                Binary    false     NONE;
    ZExt         "zext"                Extend    false     NNEG;
    SExt         "sext"                Extend    false     NONE;
    Trunc        "trunc"               Truncate  false     NO_WRAP;
    Eq           "eq"                  Compare   true      SAMESIGN;
    Ne           "ne"                  Compare   true      SAMESIGN;
    Ult          "ult"                 Compare   false     SAMESIGN;
    Slt          "slt"                 Compare   false     SAMESIGN;
    Ule          "ule"                 Compare   false     SAMESIGN;
    Sle          "sle"                 Compare   false     SAMESIGN;
    Select       "select"              Select    false     NONE;
    UMin         "umin"                Binary    true      NONE;
    UMax         "umax"                Binary    true      NONE;
    SMin         "smin"                Binary    true      NONE;
    SMax         "smax"                Binary    true      NONE;
    Abs          "abs"                 Unary     false     POISON;
    CtPop        "ctpop"               Unary     false     NONE;
    Ctlz         "ctlz"                Unary     false     POISON;
    Cttz         "cttz"                Unary     false     POISON;
    BSwap        "bswap"               Unary     false     NONE;
    BitReverse   "bitreverse"          Unary     false     NONE;
    FShl         "fshl"                Funnel    false     NONE;
    FShr         "fshr"                Funnel    false     NONE;
    UAddSat      "uadd.sat"            Binary    true      NONE;
    SAddSat      "sadd.sat"            Binary    true      NONE;
    USubSat      "usub.sat"            Binary    false     NONE;
    SSubSat      "ssub.sat"            Binary    false     NONE;
    UShlSat      "ushl.sat"            Binary    false     NONE;
    SShlSat      "sshl.sat"            Binary    false     NONE;
    UCmp         "ucmp"                ThreeWay  false     NONE;
    SCmp         "scmp"                ThreeWay  false     NONE;
    UAddOverflow "uadd.with.overflow"  Overflow  true      NONE;
    SAddOverflow "sadd.with.overflow"  Overflow  true      NONE;
    USubOverflow "usub.with.overflow"  Overflow  false     NONE;
    SSubOverflow "ssub.with.overflow"  Overflow  false     NONE;
    UMulOverflow "umul.with.overflow"  Overflow  true      NONE;
    SMulOverflow "smul.with.overflow"  Overflow  true      NONE;
    Freeze       "freeze"              Unary     false     NONE;
}

impl Opcode {
    #[inline(always)]
    pub const fn arity(self) -> usize {
        match self.shape() {
            Shape::Unary | Shape::Extend | Shape::Truncate => 1,
            Shape::Binary | Shape::Compare | Shape::Overflow | Shape::ThreeWay => 2,
            Shape::Select | Shape::Funnel => 3,
        }
    }

    /// Whether this is a division or a remainder: the only operations that can be UB.
    #[inline(always)]
    pub const fn is_division(self) -> bool {
        matches!(self, Self::UDiv | Self::SDiv | Self::URem | Self::SRem)
    }

    /// Whether this multiplies, for the product or to see whether it overflows.
    pub const fn is_product(self) -> bool {
        matches!(self, Self::Mul | Self::UMulOverflow | Self::SMulOverflow)
    }

    /// Whether the second operand is a count that must be below the width.
    #[inline(always)]
    pub const fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::LShr | Self::AShr | Self::UShlSat | Self::SShlSat)
    }

    pub const fn is_cast(self) -> bool {
        matches!(self.shape(), Shape::Extend | Shape::Truncate)
    }

    /// Whether LLVM has no instruction for it, but the intrinsic `llvm.NAME`.
    pub const fn is_intrinsic(self) -> bool {
        self as usize > Self::Select as usize && !matches!(self, Self::Freeze)
    }

    /// For an overflow bit, the operation that gives the intrinsic's first field.
    pub const fn wrapping_twin(self) -> Option<Opcode> {
        match self {
            Self::UAddOverflow | Self::SAddOverflow => Some(Self::Add),
            Self::USubOverflow | Self::SSubOverflow => Some(Self::Sub),
            Self::UMulOverflow | Self::SMulOverflow => Some(Self::Mul),
            _ => None,
        }
    }

    /// Checks the typing rule, and says what is wrong where it fails.
    pub fn check_types(self, operands: &[Width], result: Width) -> Result<(), String> {
        let name = self.name();
        if operands.len() != self.arity() {
            let (wanted, given) = (self.arity(), operands.len());
            return Err(format!("`{name}` takes {wanted} operand(s), not {given}"));
        }
        let values = &operands[usize::from(self == Self::Select)..];
        let width = values[0];
        if let Some(other) = values.iter().find(|other| **other != width) {
            return Err(format!("the operands of `{name}` differ in width: {width} and {other}"));
        }
        let rule = match self.shape() {
            Shape::Select if operands[0] != Width::BOOL => "needs an i1 condition",
            Shape::Unary if self == Self::BSwap && !width.bits().is_multiple_of(16) => {
                "needs a width that is a multiple of 16"
            }
            Shape::Unary | Shape::Binary | Shape::Select | Shape::Funnel if result != width => {
                "gives the width of its operands"
            }
            Shape::Compare | Shape::Overflow if result != Width::BOOL => "gives an i1",
            Shape::ThreeWay if result == Width::BOOL => "gives at least two bits",
            Shape::Extend if result <= width => "must widen its operand",
            Shape::Truncate if result >= width => "must narrow its operand",
            _ => return Ok(()),
        };
        Err(format!("`{name}` {rule}, but here it takes {width} to {result}"))
    }
}

/// An operation with a floating-point operand or result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Neg,
    Abs,
    CopySign,
    Extend,
    Truncate,
    ToSigned,
    ToUnsigned,
    FromSigned,
    FromUnsigned,
}

/// An operation with its flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Op {
    pub code: Opcode,
    pub flags: Flags,
}

impl Op {
    pub const fn new(code: Opcode, flags: Flags) -> Op {
        Op { code, flags }
    }

    /// Every operation with every set of flags that it may carry.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Op> {
        Opcode::ALL.iter().flat_map(|&code| {
            let allowed = Flags::SUFFIXES.iter().map(|&(flags, _)| flags);
            allowed
                .filter(move |&flags| code.allowed_flags().contains(flags))
                .map(move |flags| Op { code, flags })
        })
    }

    /// Reads a name with its flags fused in, such as `addnsw`.
    pub fn from_name(name: &str) -> Option<Op> {
        Opcode::ALL.iter().find_map(|&code| {
            let suffix = match name.strip_prefix(code.name())? {
                "nswnuw" | "nuwnsw" => "nw",
                suffix => suffix,
            };
            let &(flags, _) = Flags::SUFFIXES.iter().find(|(_, text)| *text == suffix)?;
            code.allowed_flags().contains(flags).then_some(Op { code, flags })
        })
    }
}

impl From<Opcode> for Op {
    #[inline(always)]
    fn from(code: Opcode) -> Op {
        Op::new(code, Flags::NONE)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = Flags::SUFFIXES.iter().find(|(flags, _)| *flags == self.flags);
        write!(f, "{}{}", self.code.name(), suffix.map_or("", |(_, text)| text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_reads_back() {
        for op in Op::all() {
            assert_eq!(Op::from_name(&op.to_string()), Some(op));
        }
        assert_eq!(Op::from_name("andnsw"), None);
    }
}
