//! The containers of instructions: blocks, function bodies and modules.

use std::iter::successors;

use llvm_sys::core::*;
use llvm_sys::target::LLVMGetModuleDataLayout;
use rustc_hash::FxHashSet;

use super::bridge;
use super::handle::{Block, Definition, Layout, Module, Text, Value, Visitor};

impl<'f> Block<'f> {
    /// The instructions in order. The current one must not be erased before the step to the next.
    pub fn instructions(self) -> impl Iterator<Item = Value<'f>> {
        // SAFETY: the block is alive.
        successors(unsafe { Value::new(LLVMGetFirstInstruction(self.raw())) }, |inst| inst.next())
    }

    pub fn terminator(self) -> Value<'f> {
        // SAFETY: the block is alive.
        unsafe { Value::new(LLVMGetBasicBlockTerminator(self.raw())) }.expect("a terminator")
    }

    /// The targets of the terminator, with repeats. A switch's first is its default.
    pub fn successors(self) -> impl DoubleEndedIterator<Item = Block<'f>> + ExactSizeIterator {
        let end = self.terminator();
        // SAFETY: it is a terminator. A successor that has been removed meanwhile reads as null.
        unsafe {
            (0..LLVMGetNumSuccessors(end.raw())).map(move |index| {
                Block::new(LLVMGetSuccessor(end.raw(), index)).expect("a successor")
            })
        }
    }

    /// The blocks that branch here, once for each edge.
    pub fn predecessors(self) -> impl Iterator<Item = Block<'f>> {
        // SAFETY: a block is a value.
        let label = unsafe { Value::new(LLVMBasicBlockAsValue(self.raw())) };
        label.into_iter().flat_map(Value::users).filter_map(Value::block)
    }

    pub fn name(self) -> String {
        // SAFETY: a block is a value.
        unsafe { Value::new(LLVMBasicBlockAsValue(self.raw())) }
            .map(Value::name)
            .unwrap_or_default()
    }

    /// A number that no other block has while this one exists.
    pub fn address(self) -> usize {
        self.raw().addr()
    }
}

impl<'f> Definition<'f> {
    /// The function as a value, which has its name, attributes and debug place.
    pub fn value(self) -> Value<'f> {
        // SAFETY: a function is a value.
        unsafe { Value::new(self.raw()) }.expect("a function")
    }

    pub fn module(self) -> Module<'f> {
        // SAFETY: a function is in a module.
        unsafe { Module::new(LLVMGetGlobalParent(self.raw())) }.expect("a module")
    }

    /// The value of an attribute such as `"target-features"`, or the empty string.
    pub fn string_attribute(self, name: &str) -> String {
        bridge::simmer_string_attribute(self, Text::of(name)).string()
    }

    /// Whether the source has `__attribute__((annotate(annotation)))` on the function.
    pub fn is_annotated(self, annotation: &str) -> bool {
        bridge::simmer_is_annotated(self, Text::of(annotation))
    }

    /// Whether some instruction has this mark. Marks go along with code that is inlined or combined.
    pub fn has_mark(self, mark: &str) -> bool {
        bridge::simmer_has_mark(self, Text::of(mark))
    }

    /// Puts a mark on every instruction, or takes it off.
    pub fn set_mark(self, mark: &str, is_on: bool) {
        bridge::simmer_set_mark(self, Text::of(mark), is_on);
    }

    pub fn calls(self) -> Vec<Value<'f>> {
        Visitor::collect(|visit| bridge::simmer_calls(self, visit))
    }

    /// A hash of all that the pass can read of the function, the same in every process.
    pub fn fingerprint(self) -> [u64; 2] {
        let mut hash = [0; 2];
        bridge::simmer_fingerprint(self, &mut hash);
        hash
    }

    pub fn parameters(self) -> impl Iterator<Item = Value<'f>> {
        // SAFETY: a function keeps its parameters.
        unsafe {
            let all = 0..LLVMCountParams(self.raw());
            all.filter_map(move |index| Value::new(LLVMGetParam(self.raw(), index)))
        }
    }

    /// The number of instructions.
    pub fn length(self) -> usize {
        bridge::simmer_length(self)
    }

    /// All blocks, the entry first.
    pub fn blocks(self) -> impl Iterator<Item = Block<'f>> {
        // SAFETY: no block is freed for `'f`.
        unsafe {
            successors(Block::new(LLVMGetFirstBasicBlock(self.raw())), |block| {
                Block::new(LLVMGetNextBasicBlock(block.raw()))
            })
        }
    }

    /// The reachable blocks, each after its dominators and after the sources of its forward edges.
    pub fn reverse_postorder(self) -> Vec<Block<'f>> {
        let entry = self.blocks().next().expect("a body");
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

impl<'f> Module<'f> {
    pub fn layout(self) -> Layout<'f> {
        // SAFETY: a module owns its layout.
        unsafe { Layout::new(LLVMGetModuleDataLayout(self.raw())) }.expect("a layout")
    }

    /// The width of a pointer into the default address space.
    pub fn pointer_width(self) -> u32 {
        // SAFETY: the layout is alive.
        u8::BITS * unsafe { llvm_sys::target::LLVMPointerSize(self.layout().raw()) }
    }

    pub fn triple(self) -> String {
        bridge::simmer_triple(self).string()
    }

    /// Whether the host can make machine code for the module's target.
    pub fn has_back_end(self) -> bool {
        bridge::simmer_has_back_end(self)
    }

    /// The name of the source file that the module was compiled from.
    pub fn source_file(self) -> String {
        bridge::simmer_source_file(self).string()
    }

    pub fn definitions(self) -> Vec<Definition<'f>> {
        Visitor::collect(|visit| bridge::simmer_definitions(self, visit))
    }
}
