//! A function that LLVM has lent to the pass: its analyses, its remarks, and erasing its code.
//!
//! Every fact about a value holds "unless it is poison", at each place that its definition dominates.

use std::cell::RefCell;
use std::ffi::{CStr, c_void};
use std::marker::PhantomData;

use llvm_sys::LLVMOpcode as LlvmOpcode;

use super::bridge::{self, Words};
use super::handle::{Block, Definition, Inst, Layout, Manager, Module, Text, Tree, Value, Visitor};
use crate::ir::{Bits, Width};

pub struct Function<'m> {
    definition: Definition<'m>,
    pub(super) manager: Manager<'m>,
    /// Instructions that are out of the code, and are freed once no handle can name them.
    erased: RefCell<Vec<llvm_sys::prelude::LLVMValueRef>>,
}

/// What the target's price of an instruction measures. Mirrors LLVM's `TargetCostKind`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CostKind {
    Throughput = 0,
    Latency = 1,
    Size = 2,
}

/// What the build's profile says of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heat {
    Cold,
    Unknown,
    Hot,
}

/// Which of `-Rpass=simmer` and `-Rpass-missed=simmer` shows a remark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remark {
    Applied,
    Missed,
}

/// What LLVM's value tracking knows of an integer or a pointer.
pub struct Known {
    pub zero: Bits,
    pub one: Bits,
    pub sign_bits: u32,
    pub nonzero: bool,
    pub power_of_two: bool,
}

/// The dominator tree. Edits to instructions leave it true; edits to edges do not.
#[derive(Clone, Copy)]
pub struct Dominators<'f>(Tree<'f>);

/// LLVM's `LazyValueInfo`. It remembers its answers, so drop it after any edit.
pub struct Ranges<'f>(*mut c_void, PhantomData<&'f ()>);

/// LLVM's `DemandedBits`, computed for the whole function at the first question. Drop after any edit.
pub struct Demands<'f>(*mut c_void, PhantomData<&'f ()>);

/// A half-open range that may wrap, unless it is full or empty.
fn range(fill: impl FnOnce(&mut [Words; 2])) -> Option<(Bits, Bits)> {
    let mut ends = [Words::default(); 2];
    fill(&mut ends);
    (ends[0] != ends[1]).then(|| ends.map(Bits::from_limbs).into())
}

fn integer(value: Value) -> Value {
    assert!(value.ty().lane().int_width().is_some_and(|width| width as usize <= Bits::BITS));
    value.usable()
}

impl<'m> Function<'m> {
    /// # Safety
    /// `manager` is the function's analysis manager, and no other handle into the body exists.
    pub unsafe fn new(definition: Definition<'m>, manager: Manager<'m>) -> Self {
        Function { definition, manager, erased: RefCell::default() }
    }

    pub fn body(&self) -> Definition<'_> {
        self.definition
    }

    pub fn module(&self) -> Module<'_> {
        self.definition.module()
    }

    pub fn layout(&self) -> Layout<'_> {
        self.module().layout()
    }

    pub fn name(&self) -> String {
        self.definition.value().name()
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        self.definition.value().has_attribute(name)
    }

    pub fn dominators(&self) -> Dominators<'_> {
        Dominators(bridge::simmer_dominators(self.definition, self.manager))
    }

    pub fn ranges(&self) -> Ranges<'_> {
        Ranges(bridge::simmer_ranges_new(self.definition, self.manager), PhantomData)
    }

    pub fn demands(&self) -> Demands<'_> {
        Demands(bridge::simmer_demands_new(self.definition, self.manager), PhantomData)
    }

    /// What is known of a pointer or of all lanes of an integer: everywhere, or at one reachable
    /// instruction. The latter walks all the dominators.
    pub fn known(&self, value: Value, place: Option<Value>) -> Known {
        assert!(self.layout().scalar_width(value.usable().ty().lane()).is_some());
        let mut known = bridge::Known::default();
        // SAFETY: its lanes are scalars of up to 512 bits.
        unsafe {
            match place.map(Value::inst) {
                None => bridge::simmer_known(value, self.layout(), &mut known),
                Some(place) => {
                    bridge::simmer_known_at(self.definition, self.manager, value, place, &mut known)
                }
            }
        }
        let bridge::Known { bits, sign_bits, nonzero, power_of_two } = known;
        let [zero, one] = bits.map(Bits::from_limbs);
        Known { zero, one, sign_bits, nonzero, power_of_two }
    }

    /// The classes, as `llvm.is.fpclass` numbers them, that a float's lanes may be in.
    pub fn float_classes(&self, value: Value) -> u16 {
        assert!(value.usable().is_float());
        // SAFETY: the value is a float.
        unsafe { bridge::simmer_float_classes(value, self.layout()) as u16 }
    }

    /// Whether LLVM's alias analysis thinks that `inst` may change what `load` reads.
    pub fn may_write(&self, inst: Value, load: Value) -> bool {
        bridge::simmer_may_write(self.definition, self.manager, inst.inst(), load.inst())
    }

    /// Another function that a call is sure to run, to be read only: the linker cannot replace it.
    pub fn callee(&self, call: Value) -> Option<Function<'_>> {
        let definition = bridge::simmer_exact_callee(self.body(), call.inst())?;
        Some(Function { definition, manager: self.manager, erased: RefCell::default() })
    }

    pub fn may_be_poison(&self, value: Value) -> bool {
        // SAFETY: the value is not erased.
        unsafe { bridge::simmer_may_be_undefined(value.usable(), true) }
    }

    pub fn may_be_undef(&self, value: Value) -> bool {
        // SAFETY: the value is not erased.
        unsafe { bridge::simmer_may_be_undefined(value.usable(), false) }
    }

    /// The range of an integer that its own definition, attributes and metadata give.
    pub fn local_range(&self, value: Value) -> Option<(Bits, Bits)> {
        // SAFETY: the value is an integer that fits.
        range(|out| unsafe { bridge::simmer_local_range(integer(value), out) })
    }

    pub fn loop_depth(&self, block: Block) -> u32 {
        bridge::simmer_loop_depth(self.definition, self.manager, block)
    }

    /// The blocks of the loop that holds `block`, if it has no inner loop.
    pub fn innermost_loop(&self, block: Block) -> Vec<Block<'_>> {
        Visitor::collect(|visit| {
            bridge::simmer_innermost_loop(self.body(), self.manager, block, visit)
        })
    }

    /// The blocks that are in some cycle, irreducible or not.
    pub fn loop_blocks(&self) -> Vec<Block<'_>> {
        Visitor::collect(|visit| bridge::simmer_loop_blocks(self.body(), visit))
    }

    /// The header of the innermost loop that holds `block`.
    pub fn loop_header(&self, block: Block) -> Option<Block<'_>> {
        bridge::simmer_loop_header(self.body(), self.manager, block)
    }

    /// Whether the innermost loop that holds `block` holds `other` too.
    pub fn loop_holds(&self, block: Block, other: Block) -> bool {
        bridge::simmer_loop_holds(self.definition, self.manager, block, other)
    }

    /// How often a block runs in one call: by the build's profile, or else by LLVM's estimate.
    pub fn frequency(&self, block: Block) -> f64 {
        bridge::simmer_block_frequency(self.definition, self.manager, block)
    }

    pub fn heat(&self, block: Block) -> Heat {
        match bridge::simmer_block_heat(self.definition, self.manager, block) {
            0 => Heat::Unknown,
            1.. => Heat::Hot,
            _ => Heat::Cold,
        }
    }

    /// The target's price for an instruction, where it has one. A plain addition costs 1.
    pub fn cost(&self, inst: Value, kind: CostKind) -> Option<u32> {
        bridge::simmer_cost(self.definition, self.manager, inst.inst(), kind as u32).try_into().ok()
    }

    /// The target's price for a cast between integers of these widths, which may be of a load.
    pub fn cast_cost(&self, opcode: LlvmOpcode, from: u32, to: u32, of_load: bool) -> u32 {
        let widths = [from, to].map(|bits| Width::of(bits).bits());
        let is_signed = opcode == LlvmOpcode::LLVMSExt;
        bridge::simmer_cast_cost(self.definition, self.manager, &widths, is_signed, of_load)
            .try_into()
            .unwrap_or(u16::MAX.into())
    }

    /// The target's price for those constant operands that do not fit in the instruction.
    pub fn immediates_cost(&self, inst: Value) -> u32 {
        bridge::simmer_immediates_cost(self.definition, self.manager, inst.inst())
            .try_into()
            .unwrap_or(0)
    }

    /// Takes an unused instruction out of the code, keeping what it can of debug records.
    pub fn erase(&self, value: Value) {
        let inst: Inst = value.inst();
        // SAFETY: the block is alive.
        let home = value
            .block()
            .map(|block| unsafe { llvm_sys::core::LLVMGetBasicBlockParent(block.raw()) });
        assert!(value.is_unused() && home == Some(self.definition.raw()));
        // SAFETY: nothing uses the instruction, and it is freed only once this function's handles are gone.
        unsafe { bridge::simmer_unlink(inst) };
        self.erased.borrow_mut().push(inst.raw());
    }

    pub(super) fn free_erased(&mut self) {
        for inst in self.erased.get_mut().drain(..) {
            // SAFETY: it is in no block and has no uses, and `&mut self` shows that no handle is left.
            unsafe { llvm_sys::core::LLVMDeleteInstruction(inst) };
        }
    }

    /// Runs LLVM's function passes, named as for `opt -passes`.
    pub fn run_passes(&mut self, passes: &str) {
        self.free_erased();
        // SAFETY: the passes may free anything in the body, but `&mut self` shows that no handle is left.
        let parsed =
            unsafe { bridge::simmer_run_passes(self.definition, self.manager, Text::of(passes)) };
        assert!(parsed, "LLVM does not know the passes {passes}");
    }

    /// Whether anyone reads Simmer's remarks. Ask before composing one.
    pub fn remarks_wanted(&self) -> bool {
        bridge::simmer_remarks_wanted(self.definition)
    }

    /// Reports at an instruction's source position. `name` identifies the remark in saved records.
    pub fn remark(&self, kind: Remark, name: &'static CStr, place: Value, text: &str) {
        // SAFETY: the name is a C string that outlives any record.
        unsafe {
            bridge::simmer_remark(
                place.inst(),
                kind == Remark::Applied,
                name.as_ptr(),
                Text::of(text),
            )
        }
    }
}

impl Drop for Function<'_> {
    fn drop(&mut self) {
        self.free_erased();
    }
}

impl<'f> Dominators<'f> {
    /// The nearest strict dominator of a reachable block other than the entry.
    pub fn parent(self, block: Block) -> Option<Block<'f>> {
        bridge::simmer_immediate_dominator(self.0, block)
    }

    /// A block dominates itself, and every block dominates an unreachable one.
    pub fn dominates(self, above: Block, below: Block) -> bool {
        bridge::simmer_block_dominates(self.0, above, below)
    }
}

impl Ranges<'_> {
    /// The range of an integer at an instruction that its definition dominates, or is.
    pub fn at(&mut self, value: Value, place: Value) -> Option<(Bits, Bits)> {
        // SAFETY: the analysis is alive, and the value is an integer that fits.
        range(|out| unsafe { bridge::simmer_range_at(self.0, integer(value), place.inst(), out) })
    }
}

impl Demands<'_> {
    /// The bits of an integer instruction that can affect what the function does.
    pub fn of(&mut self, inst: Value) -> Bits {
        let mut words = Words::default();
        // SAFETY: the analysis is alive, and the value is an integer that fits.
        unsafe { bridge::simmer_demanded_bits(self.0, integer(inst).inst(), &mut words) };
        Bits::from_limbs(words)
    }
}

impl Drop for Ranges<'_> {
    fn drop(&mut self) {
        // SAFETY: this owns the analysis.
        unsafe { bridge::simmer_ranges_drop(self.0) }
    }
}

impl Drop for Demands<'_> {
    fn drop(&mut self) {
        // SAFETY: this owns the analysis.
        unsafe { bridge::simmer_demands_drop(self.0) }
    }
}
