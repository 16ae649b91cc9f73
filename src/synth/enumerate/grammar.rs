//! Which instructions are worth trying. A form is left out only where another, no longer and no
//! dearer, computes all that it can.

use smallvec::SmallVec;

use super::sketch::{Inst, Operand};
use crate::dataflow::{Range, Set};
use crate::ir::{CostModel, Opcode, Shape, Width};
use crate::semantics::{Widths, Word};

/// An operation at fixed widths.
#[derive(Clone, Copy)]
pub struct Signature {
    pub code: Opcode,
    pub widths: Widths,
    pub price: u32,
}

/// The signatures over the widths that a spec has, made for each result width as it is needed.
pub struct Grammar {
    widths: SmallVec<[Width; 8]>,
    cost_model: CostModel,
    /// No operation of this price or more can be afforded.
    bound: u32,
    signatures: Vec<Signature>,
    by_result: SmallVec<[(Width, std::ops::Range<usize>); 8]>,
}

impl Grammar {
    pub fn new(all: impl Iterator<Item = Width>, cost_model: CostModel, bound: u32) -> Grammar {
        let mut widths = SmallVec::new();
        for width in all {
            if !widths.contains(&width) {
                widths.push(width);
            }
        }
        Grammar {
            widths,
            cost_model,
            bound,
            signatures: Vec::with_capacity(Opcode::ALL.len()),
            by_result: SmallVec::new(),
        }
    }

    /// The indices of the signatures that give `result`, cheapest first.
    pub fn giving(&mut self, result: Width) -> std::ops::Range<usize> {
        if let Some((_, indices)) = self.by_result.iter().find(|(width, _)| *width == result) {
            return indices.clone();
        }
        let start = self.signatures.len();
        for &code in Opcode::ALL {
            let price = self.cost_model.price(code);
            for &operand in self.widths.iter().take_while(|_| price < self.bound) {
                let widths = Widths { operand, result };
                if is_useful(code, widths) {
                    self.signatures.push(Signature { code, widths, price });
                }
            }
        }
        self.signatures[start..].sort_by_key(|signature| signature.price);
        self.by_result.push((result, start..self.signatures.len()));
        start..self.signatures.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Signature {
        self.signatures[index]
    }
}

fn is_useful(code: Opcode, Widths { operand, result }: Widths) -> bool {
    use Opcode::*;
    match code.shape() {
        Shape::Extend => operand < result,
        Shape::Truncate => operand > result,
        Shape::ThreeWay => result > Width::BOOL,
        // On truth values, every other operation is one of these.
        _ if operand == Width::BOOL => {
            result == operand && matches!(code, And | Or | Xor | Eq | Ult | Ule | Select)
        }
        Shape::Compare | Shape::Overflow => result == Width::BOOL && code != USubOverflow,
        _ if code == BSwap => result == operand && operand.bits().is_multiple_of(16),
        _ => result == operand && code != Freeze,
    }
}

/// Whether a constant is worth trying at `position`.
#[inline]
pub fn takes_constant(code: Opcode, position: usize) -> bool {
    use Opcode::*;
    match (code, position) {
        // Each of these is an `add`, an `ult`, an `slt` or an `fshl` with another constant.
        (Sub, 1)
        | (Ule | Sle | UAddOverflow | SAddOverflow | SSubOverflow | UMulOverflow, _)
        | (FShr, 2) => false,
        (Select, 0) => false,
        (_, 0) => code.arity() > 1 && !code.is_commutative(),
        _ => true,
    }
}

/// Whether the operand at `position` is a number of bits to shift by.
#[inline]
pub fn takes_count(code: Opcode, position: usize) -> bool {
    use Opcode::*;
    matches!((code, position), (Shl | LShr | AShr | UShlSat | SShlSat, 1) | (FShl, 2))
}

/// The values worth trying for the constant at `position`: not those that make the instruction
/// undefined, or an identity.
#[inline]
pub fn constant_domain<W: Word>(inst: &Inst, position: usize) -> Set<W> {
    use Opcode::*;
    let w = inst.widths.operand;
    let up_to = |high: W| Set::of_range(Range { low: W::ONE, high }, w);
    match (inst.code, position) {
        (code, _) if takes_count(code, position) => up_to(W::of(u64::from(w.bits() - 1))),
        (UDiv | SDiv | URem | SRem, 1) => up_to(W::mask(w)),
        _ => Set::full(w),
    }
}

/// Whether the operands are in the one order that is tried, and are not trivially alike.
#[inline]
pub fn is_canonical(inst: &Inst) -> bool {
    use Opcode::*;
    let rank = |operand: Operand| match operand {
        Operand::Hole(insts) => (0, u32::from(!insts)),
        Operand::Leaf(index) => (2, index),
        Operand::Const => (3, 0),
        _ => (1, 0),
    };
    let are_alike = |a: Operand, b: Operand| matches!(a, Operand::Leaf(_)) && a == b;
    match *inst.operands() {
        [Operand::Const, Operand::Const] | [Operand::Const, Operand::Const, Operand::Const] => {
            false
        }
        [a, b] if are_alike(a, b) => takes_one_value_twice(inst.code),
        [a, b] => !inst.code.is_commutative() || rank(a) <= rank(b),
        [_, Operand::Const, Operand::Const] if inst.widths.result == Width::BOOL => false,
        [_, b, c] => inst.code != Select || !are_alike(b, c),
        _ => true,
    }
}

/// Whether the binary operation `code` does anything new with the same value on both sides.
pub fn takes_one_value_twice(code: Opcode) -> bool {
    use Opcode::*;
    matches!(
        code,
        Mul | Shl
            | UAddSat
            | SAddSat
            | UShlSat
            | SShlSat
            | SAddOverflow
            | UMulOverflow
            | SMulOverflow
    )
}

/// Whether `child` under `parent`, each with a constant, does only what one instruction does, or
/// what the range test `ult (add x, a), b` does.
#[inline]
pub fn folds_into(child: &Inst, parent: &Inst) -> bool {
    use Opcode::*;
    let has_constant =
        |inst: &Inst| inst.code.arity() == 2 && inst.operands().contains(&Operand::Const);
    if !has_constant(child) || !has_constant(parent) {
        return false;
    }
    let (child_is_plain, parent_is_plain) =
        (child.operands[1] == Operand::Const, parent.operands[1] == Operand::Const);
    match (parent.code, child.code) {
        (Add | Sub, Add | Sub) | (Eq | Ne, Add | Sub | Xor) => true,
        (Ult, Add) => !parent_is_plain,
        (Eq | Ne | Ult | Slt | SMulOverflow, inner) => match inner {
            Add | Sub | UDiv | UMin | UMax | SMin | SMax | UAddSat | SAddSat | USubSat
            | SSubSat | UCmp | SCmp => true,
            SDiv | LShr | AShr | UShlSat | SShlSat => child_is_plain,
            _ => false,
        },
        (
            And | Or | Xor | Mul | Shl | LShr | AShr | UDiv | UMin | UMax | SMin | SMax | UAddSat,
            inner,
        ) => inner == parent.code && child_is_plain && parent_is_plain,
        _ => false,
    }
}
