//! The operations of the typed core.

use smallvec::SmallVec;

use super::math::Math;
use crate::circuit::{Value, Wire};
use crate::ir::{Bits, Flags, FloatOp, Opcode, Predicate, Type};
use crate::semantics::Side;

/// A node's position in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub(super) usize);

/// On vectors, most work lane by lane, and an operand that is no vector stands in every lane.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Any value, or poison.
    Input {
        may_be_undef: bool,
    },
    Undef,
    Poison,
    /// What the compiler computes. It is in every lane.
    Constant(Wire),
    /// `select` and `freeze` take any type.
    Int(Opcode),
    /// `icmp` or `fcmp`, by the last of these predicates whose condition holds, or else the first.
    Compare(Vec<(Wire, Predicate)>),
    Float(FloatOp),
    Math(Math),
    /// Whether a float is of one of these classes, as `llvm.is.fpclass` numbers them.
    IsClass(u32),
    /// Its operand, as the fast-math flags leave it.
    Copy,
    /// Its operand, or poison if that is in none of these half-open ranges, which may wrap.
    Within(Vec<(Bits, Bits)>),
    /// Its operand, or poison if that is of one of these classes.
    NotClass(u32),
    /// Its first operand, or poison unless the second has the same bits.
    Matching,
    /// Its operand. It is undefined behaviour for that to be poison or undef.
    Defined,
    /// It is undefined behaviour for its operand to be false, or to be poison unless that passes.
    Require {
        poison_passes: bool,
    },
    /// Its operand, read once for each use of the result. So the fields of an aggregate agree.
    Pinned,
    Bitcast,
    PtrToInt,
    IntToPtr,
    /// A pointer, and indices that each step by so many bytes.
    Gep(Vec<u64>),
    /// Its operand, if it has one, counts elements of `size` bytes. One in the target takes the
    /// place of one in the source that has the same `object`, which is below 512.
    Alloca {
        object: u32,
        size: u64,
        align: u32,
    },
    Load {
        align: u32,
    },
    /// Its operands are the value and the pointer.
    Store {
        align: u32,
    },
    /// One use of what a load has read, which may be undef. The graph adds it by itself.
    Reread,
    /// Its operands are the vector and the index.
    ExtractElement,
    /// Its operands are the vector, the element and the index.
    InsertElement,
    /// For each lane, its place among those of its operands, or none for poison.
    Shuffle(Vec<Option<u32>>),
    /// A sum or a difference of integers whose limbs are the lanes, from the lowest.
    Carrying(Opcode),
    CompareLimbs(Predicate),
    /// The lanes of all its operands, in order.
    Gather,
    /// An operation folded over the lanes of all its operands, from the first.
    Reduce(Box<Operation>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub operation: Operation,
    pub ty: Type,
    pub args: Vec<Id>,
    pub flags: Flags,
    /// Further flags, each with where the instruction has it.
    pub possible_flags: Vec<(Flags, Wire)>,
    /// The program that it is in.
    pub side: Side,
    /// It is the source's but outlives the rewrite, so that the source cannot choose its value.
    pub is_shared: bool,
    /// Its undefined behaviour counts only where this truth holds, which does not vary.
    pub when: Option<Id>,
    /// The loop in each of whose iterations it chooses anew, if any.
    pub iteration: Option<usize>,
}

impl Node {
    pub fn new(operation: Operation, ty: Type, args: impl Into<Vec<Id>>, side: Side) -> Node {
        let (args, flags, possible_flags) = (args.into(), Flags::NONE, Vec::new());
        Node {
            operation,
            ty,
            args,
            flags,
            possible_flags,
            side,
            is_shared: false,
            when: None,
            iteration: None,
        }
    }

    pub(super) fn is_effect(&self) -> bool {
        use Operation::{Alloca, Load, Store};
        matches!(self.operation, Alloca { .. } | Load { .. } | Store { .. })
    }

    /// Whether it may give several results for the same operands.
    pub fn may_choose(&self) -> bool {
        let operation = match &self.operation {
            Operation::Reduce(step) => step,
            other => other,
        };
        matches!(
            operation,
            Operation::Int(Opcode::Freeze) | Operation::Float(_) | Operation::Math(_)
        ) || self.flags.contains(Flags::NSZ)
            || self.possible_flags.iter().any(|possible| possible.0 == Flags::NSZ)
    }
}

pub type Lanes = SmallVec<[Value; 1]>;

/// One read of a node.
#[derive(Clone, Debug)]
pub struct Computed {
    pub lanes: Lanes,
    /// There is undefined behaviour on the way to it.
    pub ub: Wire,
}

/// A value of the source, and the one that the target has in its place.
#[derive(Clone, Copy)]
pub struct Replaced {
    pub old: Id,
    pub new: Id,
    /// Where it has users besides the root, which see it even if the root never runs. The root
    /// itself has none of this.
    pub has_other_users: Option<Wire>,
}
