//! The containers of instructions: blocks, functions and modules, and the data layout.

use std::iter::successors;

use llvm_sys::LLVMAttributeFunctionIndex;
use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMBasicBlockRef, LLVMModuleRef, LLVMValueRef};
use llvm_sys::target::{LLVMGetModuleDataLayout, LLVMTargetDataRef};
use rustc_hash::FxHashSet;

use super::value::MAX_BITS;
use super::{Type, Value, bridge};

/// A basic block.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Block(pub(in crate::pass) LLVMBasicBlockRef);

/// A function with a body.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Function(pub(in crate::pass) LLVMValueRef);

/// A translation unit.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Module(pub(in crate::pass) LLVMModuleRef);

/// The target's sizes of types.
#[derive(Clone, Copy)]
pub struct Layout(pub(super) LLVMTargetDataRef);

impl Block {
    /// The instructions in order. The current one must outlive the step to the next.
    pub fn instructions(self) -> impl Iterator<Item = Value> {
        let first = Value::from_nullable(unsafe { LLVMGetFirstInstruction(self.0) });
        successors(first, |inst| inst.next())
    }

    pub fn terminator(self) -> Value {
        Value::from_nullable(unsafe { LLVMGetBasicBlockTerminator(self.0) })
            .expect("every block has a terminator")
    }

    /// The targets of the terminator, with repeats. A switch's first is its default.
    pub fn successors(self) -> impl DoubleEndedIterator<Item = Block> + ExactSizeIterator {
        let end = self.terminator().0;
        (0..unsafe { LLVMGetNumSuccessors(end) })
            .map(move |index| Block(unsafe { LLVMGetSuccessor(end, index) }))
    }

    /// The blocks that branch here, once for each edge.
    pub fn predecessors(self) -> impl Iterator<Item = Block> {
        Value(unsafe { LLVMBasicBlockAsValue(self.0) }).users().filter_map(Value::block)
    }
}

impl Function {
    pub fn name(self) -> String {
        Value(self.0).name()
    }

    pub fn module(self) -> Module {
        Module(unsafe { LLVMGetGlobalParent(self.0) })
    }

    /// Whether the function has an attribute without a value, such as `optsize`.
    pub fn has_attribute(self, name: &str) -> bool {
        unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            !LLVMGetEnumAttributeAtIndex(self.0, LLVMAttributeFunctionIndex, kind).is_null()
        }
    }

    /// A hash of all that extraction can see of the function, the same in every process.
    pub fn fingerprint(self) -> [u64; 2] {
        let mut hash = [0; 2];
        unsafe { bridge::simmer_fingerprint(self.0, &mut hash) };
        hash
    }

    pub fn block_count(self) -> u32 {
        unsafe { LLVMCountBasicBlocks(self.0) }
    }

    /// The reachable blocks, each after its dominators and after the sources of its forward edges.
    pub fn reverse_postorder(self) -> Vec<Block> {
        let entry = Block(unsafe { LLVMGetEntryBasicBlock(self.0) });
        let mut seen = FxHashSet::from_iter([entry]);
        let mut path = vec![(entry, entry.successors())];
        let mut order = Vec::new();
        while let Some((block, targets)) = path.last_mut() {
            if let Some(target) = targets.rfind(|&target| seen.insert(target)) {
                path.push((target, target.successors()));
            } else {
                order.push(*block);
                path.pop();
            }
        }
        order.reverse();
        order
    }
}

impl Module {
    pub fn layout(self) -> Layout {
        Layout(unsafe { LLVMGetModuleDataLayout(self.0) })
    }

    /// The name of the source file that the module was compiled from.
    pub fn source_file(self) -> String {
        let mut length = 0;
        unsafe {
            let start = LLVMGetSourceFileName(self.0, &mut length);
            super::text(start, length)
        }
    }
}

impl Layout {
    /// The width of an integer, or of a pointer that is a plain address, up to 512 bits.
    pub fn scalar_width(self, ty: Type) -> Option<u32> {
        Some(unsafe { bridge::simmer_scalar_width(ty.0, self.0) })
            .filter(|width| (1..=MAX_BITS).contains(width))
    }
}
