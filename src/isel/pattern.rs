//! A pattern: a rooted expression of IR operations over an instruction's operands.
//!
//! It is stored as a tree, and equal subtrees are one operation, as in a DAG.

use crate::ir::{Opcode, Shape};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pattern {
    pub head: Head,
    /// Of the result; 0 for a store or a branch.
    pub width: u32,
    pub operands: Vec<Pattern>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    /// The instruction's operand with this index.
    Operand(usize),
    Const(u64),
    Op(Opcode),
    /// LLVM writes `sub 0, x`.
    Neg,
    /// LLVM writes `xor x, -1`.
    Not,
    /// `base + index * scale`. The scale is part of the operation, as a type's size is in LLVM.
    Gep,
    Load,
    /// Of an address and a value.
    Store,
    Branch,
}

/// The intrinsics that the search always tries. It tries any other where a description names it.
pub const INTRINSICS: [Opcode; 6] =
    [Opcode::CtPop, Opcode::Ctlz, Opcode::Cttz, Opcode::BSwap, Opcode::FShl, Opcode::FShr];

impl Pattern {
    pub fn new(head: Head, width: u32, operands: impl Into<Vec<Pattern>>) -> Pattern {
        Pattern { head, width, operands: operands.into() }
    }

    pub fn leaf(head: Head, width: u32) -> Pattern {
        Pattern::new(head, width, [])
    }

    /// How many operations it has. A constant, a negation and a complement are one each.
    pub fn size(&self) -> usize {
        fn gather<'a>(pattern: &'a Pattern, seen: &mut Vec<&'a Pattern>) {
            if !matches!(pattern.head, Head::Operand(_)) && !seen.contains(&pattern) {
                seen.push(pattern);
                let counted = if pattern.head == Head::Gep { 2 } else { usize::MAX };
                pattern.operands.iter().take(counted).for_each(|operand| gather(operand, seen));
            }
        }
        let mut seen = Vec::new();
        gather(self, &mut seen);
        seen.len()
    }

    /// Whether it, or any part of it, passes `test`.
    pub fn any(&self, test: &impl Fn(&Pattern) -> bool) -> bool {
        test(self) || self.operands.iter().any(|operand| operand.any(test))
    }

    pub fn uses(&self, operand: usize) -> bool {
        self.any(&|part| part.head == Head::Operand(operand))
    }

    pub fn has_intrinsic(&self) -> bool {
        self.any(&|part| matches!(part.head, Head::Op(code) if code.is_intrinsic()))
    }

    /// Rebuilds it from the leaves up.
    pub fn map(mut self, change: &impl Fn(Pattern) -> Pattern) -> Pattern {
        self.operands = self.operands.into_iter().map(|operand| operand.map(change)).collect();
        change(self)
    }

    pub fn commutes(&self) -> bool {
        matches!(self.head, Head::Op(code) if code.is_commutative())
    }

    pub fn is_comparison(&self) -> bool {
        matches!(self.head, Head::Op(code) if code.shape() == Shape::Compare)
    }

    /// The one of its commuted forms that the library holds: operands first, constants last.
    pub fn normalized(self) -> Pattern {
        self.map(&|mut part| {
            if part.commutes() {
                let is_constant = |side: &Pattern| matches!(side.head, Head::Const(_));
                part.operands.sort_by(|a, b| (is_constant(a), a).cmp(&(is_constant(b), b)));
            }
            part
        })
    }

    /// The same pattern with negations and complements as LLVM writes them.
    pub fn desugared(self) -> Pattern {
        self.map(&|mut part| {
            let constant = |value| Pattern::leaf(Head::Const(value), part.width);
            let (code, place, value) = match part.head {
                Head::Neg => (Opcode::Sub, 0, 0),
                Head::Not => (Opcode::Xor, 1, u64::MAX >> (64 - part.width)),
                _ => return part,
            };
            part.operands.insert(place, constant(value));
            Pattern { head: Head::Op(code), ..part }
        })
    }
}
