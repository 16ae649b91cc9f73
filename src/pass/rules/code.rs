//! Shows LLVM's instructions and analyses to the rule matcher.

use std::iter::successors;

use smallvec::SmallVec;

use crate::ir::{Bits, Op};
use crate::pass::extract::decode;
use crate::pass::llvm::{Function, LlvmOpcode, Value};
use crate::rules::matcher::{Code, Known, MAX_CANDIDATES};

/// How far the search for a rule's context goes: in blocks, and in instructions of one block.
const MAX_DOMINATORS: usize = 16;
const MAX_DISTANCE: usize = 128;

pub struct LiveCode<'a> {
    pub function: &'a Function<'a>,
    /// Where facts must hold; if nowhere in particular, everywhere.
    pub place: Option<Value<'a>>,
}

impl<'a> Code for LiveCode<'a> {
    type Value = Value<'a>;

    fn operation(&self, value: Value<'a>) -> Option<(Op, SmallVec<[Value<'a>; 3]>)> {
        decode(value).map(|operation| (operation.op, operation.operands))
    }

    fn width(&self, value: Value<'a>) -> Option<u32> {
        value.int_width()
    }

    fn constant(&self, value: Value<'a>) -> Option<Bits> {
        value.constant_bits()
    }

    fn is_undefined(&self, value: Value<'a>, only_poison: bool) -> bool {
        if only_poison { value.is_poison() } else { value.is_undefined() }
    }

    fn has_one_use(&self, value: Value<'a>) -> bool {
        (value.is_instruction() || value.is_argument()) && value.users().take(2).count() == 1
    }

    fn known(&self, value: Value<'a>) -> Known {
        let known = self.function.known(value, self.place);
        let (zero, one, sign_bits) = (known.zero, known.one, known.sign_bits);
        let range = self.function.local_range(value);
        Known { zero, one, sign_bits, non_zero: known.nonzero, range }
    }

    fn conditions(&self, root: Value<'a>) -> Vec<(Value<'a>, bool)> {
        let dominators = self.function.dominators();
        let blocks = successors(root.block(), |&block| dominators.parent(block));
        let mut known = Vec::new();
        for block in blocks.take(MAX_DOMINATORS) {
            let last = if Some(block) == root.block() { root } else { block.terminator() };
            let assumes = before(last).filter(|inst| inst.intrinsic() == Some("assume"));
            known.extend(assumes.map(|assume| (assume.operand(0), true)));
            // Two edges from one branch count as two predecessors.
            if let [from] = block.predecessors().take(2).collect::<Vec<_>>()[..]
                && from.terminator().is(LlvmOpcode::LLVMBr)
                && let Some(condition) = from.terminator().tested_value()
                && from.successors().filter(|&target| target == block).count() == 1
            {
                known.push((condition, from.successors().next() == Some(block)));
            }
        }
        known
    }

    fn users_before(&self, value: Value<'a>, root: Value<'a>) -> Vec<Value<'a>> {
        if !value.is_instruction() && !value.is_argument() {
            return Vec::new();
        }
        let dominates = |&user: &Value<'a>| match user.block().zip(root.block()) {
            Some((above, below)) if above == below => before(root).any(|inst| inst == user),
            Some((above, below)) => self.function.dominators().dominates(above, below),
            None => false,
        };
        value.users().take(MAX_CANDIDATES).filter(dominates).collect()
    }
}

/// The nearest instructions before one in its block.
fn before(inst: Value) -> impl Iterator<Item = Value> {
    successors(inst.previous(), |inst| inst.previous()).take(MAX_DISTANCE)
}
