//! The table of operations: name, typing, commutativity, flags and price, each declared once.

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
    ($($code:ident $name:literal $shape:ident $commutes:literal $flags:ident $prices:expr;)*) => {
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

            /// Its price under each cost model.
            pub(super) const fn prices(self) -> [u32; 3] {
                match self { $(Opcode::$code => $prices),* }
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
    // variant   name                  shape     commutes  flags     [speed, size, Souper's]
    Add          "add"                 Binary    true      NO_WRAP   [1, 1, 1];
    Sub          "sub"                 Binary    false     NO_WRAP   [1, 1, 1];
    And          "and"                 Binary    true      NONE      [1, 1, 1];
    Or           "or"                  Binary    true      DISJOINT  [1, 1, 1];
    Xor          "xor"                 Binary    true      NONE      [1, 1, 1];
    Shl          "shl"                 Binary    false     NO_WRAP   [1, 1, 1];
    LShr         "lshr"                Binary    false     EXACT     [1, 1, 1];
    AShr         "ashr"                Binary    false     EXACT     [1, 1, 1];
    Mul          "mul"                 Binary    true      NO_WRAP   [2, 1, 1];
    UDiv         "udiv"                Binary    false     EXACT     [8, 3, 5];
    SDiv         "sdiv"                Binary    false     EXACT     [8, 3, 5];
    URem         "urem"                Binary    false     NONE      [8, 3, 5];
    SRem         "srem"                Binary    false     NONE      [8, 3, 5];
    ZExt         "zext"                Extend    false     NNEG      [1, 1, 1];
    SExt         "sext"                Extend    false     NONE      [1, 1, 1];
    Trunc        "trunc"               Truncate  false     NO_WRAP   [1, 1, 1];
    Eq           "eq"                  Compare   true      SAMESIGN  [1, 1, 1];
    Ne           "ne"                  Compare   true      SAMESIGN  [1, 1, 1];
    Ult          "ult"                 Compare   false     SAMESIGN  [1, 1, 1];
    Slt          "slt"                 Compare   false     SAMESIGN  [1, 1, 1];
    Ule          "ule"                 Compare   false     SAMESIGN  [1, 1, 1];
    Sle          "sle"                 Compare   false     SAMESIGN  [1, 1, 1];
    Select       "select"              Select    false     NONE      [2, 2, 3];
    UMin         "umin"                Binary    true      NONE      [2, 2, 1];
    UMax         "umax"                Binary    true      NONE      [2, 2, 1];
    SMin         "smin"                Binary    true      NONE      [2, 2, 1];
    SMax         "smax"                Binary    true      NONE      [2, 2, 1];
    Abs          "abs"                 Unary     false     POISON    [2, 2, 1];
    CtPop        "ctpop"               Unary     false     NONE      [3, 3, 5];
    Ctlz         "ctlz"                Unary     false     POISON    [3, 3, 5];
    Cttz         "cttz"                Unary     false     POISON    [3, 3, 5];
    BSwap        "bswap"               Unary     false     NONE      [1, 1, 5];
    BitReverse   "bitreverse"          Unary     false     NONE      [10, 10, 5];
    FShl         "fshl"                Funnel    false     NONE      [2, 2, 3];
    FShr         "fshr"                Funnel    false     NONE      [2, 2, 3];
    UAddSat      "uadd.sat"            Binary    true      NONE      [3, 3, 3];
    SAddSat      "sadd.sat"            Binary    true      NONE      [5, 5, 3];
    USubSat      "usub.sat"            Binary    false     NONE      [3, 3, 3];
    SSubSat      "ssub.sat"            Binary    false     NONE      [5, 5, 3];
    UShlSat      "ushl.sat"            Binary    false     NONE      [5, 5, 3];
    SShlSat      "sshl.sat"            Binary    false     NONE      [5, 5, 3];
    UCmp         "ucmp"                ThreeWay  false     NONE      [4, 4, 1];
    SCmp         "scmp"                ThreeWay  false     NONE      [4, 4, 1];
    UAddOverflow "uadd.with.overflow"  Overflow  true      NONE      [2, 2, 1];
    SAddOverflow "sadd.with.overflow"  Overflow  true      NONE      [2, 2, 1];
    USubOverflow "usub.with.overflow"  Overflow  false     NONE      [2, 2, 1];
    SSubOverflow "ssub.with.overflow"  Overflow  false     NONE      [2, 2, 1];
    UMulOverflow "umul.with.overflow"  Overflow  true      NONE      [3, 2, 1];
    SMulOverflow "smul.with.overflow"  Overflow  true      NONE      [3, 2, 1];
    Freeze       "freeze"              Unary     false     NONE      [1, 1, 1];
    ClMul        "clmul"               Binary    true      NONE      [64, 64, 64];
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

    /// The intrinsic of this name, if its operands and its result have one width.
    pub fn plain_intrinsic(name: &str) -> Option<Opcode> {
        let is_plain =
            |code: &Opcode| matches!(code.shape(), Shape::Unary | Shape::Binary | Shape::Funnel);
        Self::ALL
            .iter()
            .copied()
            .filter(is_plain)
            .find(|code| code.is_intrinsic() && code.name() == name)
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
