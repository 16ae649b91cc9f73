//! The instructions of rules and their flags. The integer operations are the core's.

use std::fmt;
use std::ops::BitOr;

use super::{Layout, Predicate, Relation};
use crate::ir::{self, Op, Opcode, Shape};

/// The flags of an instruction of any kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags(u16);

impl Flags {
    pub const NONE: Self = Self(0);
    pub const INBOUNDS: Self = Self(1);
    pub const NUSW: Self = Self(1 << 1);
    pub const NUW: Self = Self(1 << 2);
    pub const NSW: Self = Self(1 << 3);
    pub const EXACT: Self = Self(1 << 4);
    pub const DISJOINT: Self = Self(1 << 5);
    pub const NNEG: Self = Self(1 << 6);
    pub const SAMESIGN: Self = Self(1 << 7);
    /// The second argument of `ctlz`, `cttz` or `abs` is `true`.
    pub const POISON_ARGUMENT: Self = Self(1 << 8);
    pub const NNAN: Self = Self(1 << 10);
    pub const NINF: Self = Self(1 << 11);
    pub const NSZ: Self = Self(1 << 12);
    /// All the fast-math flags.
    pub const FAST: Self = Self(0x7f << 9);
    /// The flags that permit rewrites but do not change what an instruction computes.
    pub const PERMISSIONS: Self =
        Self::FAST.without(Self(Self::NNAN.0 | Self::NINF.0 | Self::NSZ.0));

    /// The name of each bit, in the order in which LLVM prints them.
    const NAMES: [&str; 16] = [
        "inbounds",
        "nusw",
        "nuw",
        "nsw",
        "exact",
        "disjoint",
        "nneg",
        "samesign",
        "is_poison",
        "reassoc",
        "nnan",
        "ninf",
        "nsz",
        "arcp",
        "contract",
        "afn",
    ];

    const IN_CORE: [(Self, ir::Flags); 7] = [
        (Self::NSW, ir::Flags::NSW),
        (Self::NUW, ir::Flags::NUW),
        (Self::EXACT, ir::Flags::EXACT),
        (Self::DISJOINT, ir::Flags::DISJOINT),
        (Self::NNEG, ir::Flags::NNEG),
        (Self::SAMESIGN, ir::Flags::SAMESIGN),
        (Self::POISON_ARGUMENT, ir::Flags::POISON),
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        let bit = Self::NAMES.iter().position(|known| *known == name);
        bit.map(|bit| Self(1 << bit)).or((name == "fast").then_some(Self::FAST))
    }

    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Each flag by itself.
    pub fn iter(self) -> impl Iterator<Item = Self> {
        (0..u16::BITS).map(|bit| Self(1 << bit)).filter(move |&flag| self.contains(flag))
    }

    /// The integer operation `code` with these flags.
    pub fn on(self, code: Opcode) -> Op {
        let present = Self::IN_CORE.iter().filter(|pair| self.contains(pair.0));
        Op::new(code, present.fold(ir::Flags::NONE, |all, pair| all | pair.1))
    }
}

impl From<ir::Flags> for Flags {
    fn from(flags: ir::Flags) -> Self {
        let present = Self::IN_CORE.iter().filter(|pair| flags.contains(pair.1));
        present.fold(Self::NONE, |all, pair| all | pair.0)
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for Flags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.iter().map(|flag| Self::NAMES[flag.0.trailing_zeros() as usize]);
        f.write_str(&names.collect::<Vec<_>>().join(" "))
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

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Inst {
    /// Any operation of the core but its comparisons. `select` and `freeze` take any type.
    Int(Opcode),
    ICmp(Relation),
    FCmp(Relation),
    Float(FloatOp),
    ZExtOrTrunc,
    Bitcast,
    PtrToInt,
    IntToPtr,
    /// Its operand, if it has one, counts the elements. With no layout it holds any one value.
    Alloca {
        layout: Option<Layout>,
        align: Option<u32>,
    },
    Load {
        align: Option<u32>,
    },
    /// Its operands are the value and the pointer.
    Store {
        align: Option<u32>,
    },
    /// Its operands are the pointer and the indices.
    Gep(Layout),
}

/// The instructions that are a name and nothing more, apart from those that the core names.
const PLAIN: [(&str, Inst); 25] = [
    ("fadd", Inst::Float(FloatOp::Add)),
    ("fsub", Inst::Float(FloatOp::Sub)),
    ("fmul", Inst::Float(FloatOp::Mul)),
    ("fdiv", Inst::Float(FloatOp::Div)),
    ("frem", Inst::Float(FloatOp::Rem)),
    ("fneg", Inst::Float(FloatOp::Neg)),
    ("fabs", Inst::Float(FloatOp::Abs)),
    ("copysign", Inst::Float(FloatOp::CopySign)),
    ("fpext", Inst::Float(FloatOp::Extend)),
    ("fptrunc", Inst::Float(FloatOp::Truncate)),
    ("fptosi", Inst::Float(FloatOp::ToSigned)),
    ("fptoui", Inst::Float(FloatOp::ToUnsigned)),
    ("sitofp", Inst::Float(FloatOp::FromSigned)),
    ("uitofp", Inst::Float(FloatOp::FromUnsigned)),
    ("ZExtOrTrunc", Inst::ZExtOrTrunc),
    ("ZextOrTrunc", Inst::ZExtOrTrunc),
    ("bitcast", Inst::Bitcast),
    ("ptrtoint", Inst::PtrToInt),
    ("inttoptr", Inst::IntToPtr),
    ("uadd.overflow", Inst::Int(Opcode::UAddOverflow)),
    ("sadd.overflow", Inst::Int(Opcode::SAddOverflow)),
    ("usub.overflow", Inst::Int(Opcode::USubOverflow)),
    ("ssub.overflow", Inst::Int(Opcode::SSubOverflow)),
    ("umul.overflow", Inst::Int(Opcode::UMulOverflow)),
    ("smul.overflow", Inst::Int(Opcode::SMulOverflow)),
];

/// The core's comparisons. It has no `>` or `>=`: those exchange their operands.
const COMPARISONS: [(Opcode, Predicate); 6] = [
    (Opcode::Eq, Predicate::EQ),
    (Opcode::Ne, Predicate::NE),
    (Opcode::Ult, Predicate(4)),
    (Opcode::Ule, Predicate(5)),
    (Opcode::Slt, Predicate(12)),
    (Opcode::Sle, Predicate(13)),
];

impl Predicate {
    /// The core's operation for this predicate of `icmp`, and whether it exchanges the operands.
    pub fn opcode(self) -> (Opcode, bool) {
        let find = |wanted| COMPARISONS.iter().find(|pair| pair.1 == wanted).map(|pair| pair.0);
        let exchanged = || (find(self.swapped()).expect("a predicate of icmp"), true);
        find(self).map_or_else(exchanged, |code| (code, false))
    }
}

impl From<Opcode> for Inst {
    fn from(code: Opcode) -> Self {
        match COMPARISONS.iter().find(|pair| pair.0 == code) {
            Some(&(_, predicate)) => Self::ICmp(Relation::Fixed(predicate)),
            None => Self::Int(code),
        }
    }
}

impl Inst {
    /// The instruction that is spelled by `name` alone, with no relation, layout or alignment.
    pub fn from_name(name: &str) -> Option<Self> {
        let plain = PLAIN.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone());
        let mut core = Opcode::ALL.iter().filter(|code| code.shape() != Shape::Compare);
        plain.or_else(|| core.find(|code| code.name() == name).map(|&code| Self::Int(code)))
    }

    pub fn name(&self) -> &'static str {
        match (PLAIN.iter().find(|entry| entry.1 == *self), self) {
            (Some(entry), _) => entry.0,
            (_, Self::Int(code)) => code.name(),
            (_, Self::ICmp(_)) => "icmp",
            (_, Self::FCmp(_)) => "fcmp",
            (_, Self::Alloca { .. }) => "alloca",
            (_, Self::Load { .. }) => "load",
            (_, Self::Store { .. }) => "store",
            _ => "getelementptr",
        }
    }

    /// The fewest and the most operands.
    pub fn arity(&self) -> (usize, usize) {
        use FloatOp::{Add, CopySign, Div, Mul, Rem, Sub};
        match self {
            Self::Int(code) => (code.arity(), code.arity()),
            Self::ICmp(_) | Self::FCmp(_) | Self::Store { .. } => (2, 2),
            Self::Float(Add | Sub | Mul | Div | Rem | CopySign) => (2, 2),
            Self::Alloca { .. } => (0, 1),
            Self::Gep(layout) => (1, layout.lengths.len() + 2),
            _ => (1, 1),
        }
    }

    /// Every flag that the instruction may carry.
    pub fn allowed_flags(&self) -> Flags {
        use FloatOp::{FromSigned, FromUnsigned, ToSigned, ToUnsigned};
        match self {
            Self::Int(Opcode::Select) | Self::FCmp(_) => Flags::FAST,
            Self::Int(code) => code.allowed_flags().into(),
            Self::ICmp(_) => Flags::SAMESIGN,
            Self::Float(FromUnsigned) => Flags::NNEG,
            Self::Float(FromSigned | ToSigned | ToUnsigned) => Flags::NONE,
            Self::Float(_) => Flags::FAST,
            Self::Gep(_) => Flags::INBOUNDS | Flags::NUSW | Flags::NUW,
            _ => Flags::NONE,
        }
    }

    /// The alignment that is written on a memory operation.
    pub fn alignment(&self) -> Option<u32> {
        match self {
            Self::Alloca { align, .. } | Self::Load { align } | Self::Store { align } => *align,
            _ => None,
        }
    }

    /// Whether LLVM has it as a call.
    pub fn is_intrinsic(&self) -> bool {
        use Opcode::*;
        match self {
            Self::Int(Add | Sub | Mul | And | Or | Xor | Shl | LShr | AShr | Select | Freeze) => {
                false
            }
            Self::Int(code) => !code.is_cast() && !code.is_division(),
            _ => matches!(self, Self::Float(FloatOp::Abs | FloatOp::CopySign)),
        }
    }

    pub fn uses_memory(&self) -> bool {
        matches!(self, Self::Alloca { .. } | Self::Load { .. } | Self::Store { .. })
    }

    /// Whether every use sees the same result, even where an operand is undef.
    pub fn settles(&self) -> bool {
        *self == Self::Int(Opcode::Freeze) || self.uses_memory()
    }
}
