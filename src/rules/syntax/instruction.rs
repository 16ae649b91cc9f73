//! The instructions of rules, as they are written.

use super::{Layout, Relation};
use crate::ir::{Flags, FloatOp, Opcode, Predicate, Shape};

/// The most edges of a phi. A match tries every order of them.
pub const MAX_EDGES: usize = 4;

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Inst {
    /// Any operation of the core but its comparisons. `select` and `freeze` take any type.
    Int(Opcode),
    ICmp(Relation),
    FCmp(Relation),
    Float(FloatOp),
    /// One value for each edge into its block, in any order. Only a source has one, and only one.
    Phi,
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
const PLAIN: [(&str, Inst); 26] = [
    ("phi", Inst::Phi),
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

impl From<Opcode> for Inst {
    fn from(code: Opcode) -> Self {
        Predicate::of(code).map_or(Self::Int(code), |held| Self::ICmp(Relation::Fixed(held)))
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
            Self::Phi => (2, MAX_EDGES),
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
            Self::Int(code) => code.allowed_flags(),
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
        match self {
            Self::Int(code) => code.is_intrinsic(),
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
