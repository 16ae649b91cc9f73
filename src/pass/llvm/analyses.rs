//! LLVM's analyses of one function, and its remarks.
//!
//! Every fact about a value holds "unless it is poison", at each place that its definition dominates.

use std::ffi::CStr;

use crate::ir::Bits;

use super::bridge::{self, AnalysisManager, Opaque, Words};
use super::{Block, Function, Layout, Value};

/// A function that LLVM has lent to the pass, with the means to analyse it.
pub struct Analyses {
    function: Function,
    layout: Layout,
    pub(super) manager: AnalysisManager,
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

/// What LLVM's value tracking knows of an integer at one place.
pub struct Known {
    pub zero: Bits,
    pub one: Bits,
    pub sign_bits: u32,
    pub nonzero: bool,
    pub power_of_two: bool,
}

/// The dominator tree. Edits to instructions leave it valid; edits to edges do not.
#[derive(Clone, Copy)]
pub struct Dominators(Opaque);

/// LLVM's `LazyValueInfo`. It remembers its answers, so drop it after any edit.
pub struct Ranges(Opaque);

/// LLVM's `DemandedBits`, computed for the whole function at the first question. Drop after any edit.
pub struct Demands(Opaque);

fn pair(fill: impl FnOnce(&mut [Words; 2])) -> (Bits, Bits) {
    let mut out = [Words::default(); 2];
    fill(&mut out);
    (Bits::from_limbs(out[0]), Bits::from_limbs(out[1]))
}

/// A half-open range that may wrap, unless it is full or empty.
fn range(fill: impl FnOnce(&mut [Words; 2])) -> Option<(Bits, Bits)> {
    Some(pair(fill)).filter(|(low, high)| low != high)
}

impl Analyses {
    /// # Safety
    /// `manager` is the function's analysis manager, and outlives the result.
    pub unsafe fn new(function: Function, manager: AnalysisManager) -> Self {
        Analyses { function, layout: function.module().layout(), manager }
    }

    pub fn function(&self) -> Function {
        self.function
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn dominators(&self) -> Dominators {
        Dominators(unsafe { bridge::simmer_dominators(self.function.0, self.manager) })
    }

    pub fn ranges(&self) -> Ranges {
        Ranges(unsafe { bridge::simmer_ranges_new(self.function.0, self.manager) })
    }

    pub fn demands(&self) -> Demands {
        Demands(unsafe { bridge::simmer_demands_new(self.function.0, self.manager) })
    }

    /// The bits of an integer or pointer that are known to be zero, and those known to be one.
    pub fn known_bits(&self, value: Value) -> (Bits, Bits) {
        assert!(self.layout.scalar_width(value.ty()).is_some());
        pair(|out| unsafe { bridge::simmer_known_bits(value.0, self.layout.0, out) })
    }

    /// How many top bits of an integer are known to be equal; at least 1.
    pub fn sign_bits(&self, value: Value) -> u32 {
        assert!(value.int_width().is_some());
        unsafe { bridge::simmer_sign_bits(value.0, self.layout.0) }
    }

    pub fn is_nonzero(&self, value: Value) -> bool {
        assert!(self.layout.scalar_width(value.ty()).is_some());
        unsafe { bridge::simmer_is_nonzero(value.0, self.layout.0) }
    }

    /// Whether a value is loaded from a constant table, at a place that varies.
    pub fn reads_table(&self, value: Value) -> bool {
        unsafe { bridge::simmer_table_length(value.0) > 0 }
    }

    /// Every number that such a load can give.
    pub fn table_entries(&self, value: Value) -> Option<Vec<u64>> {
        let mut entries = vec![0; unsafe { bridge::simmer_table_length(value.0) }];
        let out = entries.as_mut_ptr();
        unsafe { bridge::simmer_table_entries(value.0, self.layout.0, out) }.then_some(entries)
    }

    /// What is known of an integer at a reachable instruction. It walks all the dominators.
    pub fn known_at(&self, value: Value, place: Value) -> Known {
        assert!(value.int_width().is_some() && place.is_instruction());
        let (function, mut sign_bits, mut nonzero, mut power_of_two) =
            (self.function.0, 1, false, false);
        let (zero, one) = pair(|bits| unsafe {
            bridge::simmer_known_at(
                function,
                self.manager,
                value.0,
                place.0,
                bits,
                &mut sign_bits,
                &mut nonzero,
                &mut power_of_two,
            )
        });
        Known { zero, one, sign_bits, nonzero, power_of_two }
    }

    pub fn may_be_poison(&self, value: Value) -> bool {
        !unsafe { bridge::simmer_never_poison(value.0) }
    }

    pub fn may_be_undef(&self, value: Value) -> bool {
        !unsafe { bridge::simmer_never_undef(value.0) }
    }

    /// The range of an integer that its own definition, attributes and metadata give.
    pub fn local_range(&self, value: Value) -> Option<(Bits, Bits)> {
        assert!(value.int_width().is_some());
        range(|out| unsafe { bridge::simmer_local_range(value.0, out) })
    }

    pub fn loop_depth(&self, block: Block) -> u32 {
        unsafe { bridge::simmer_loop_depth(self.function.0, self.manager, block.0) }
    }

    pub fn heat(&self, block: Block) -> Heat {
        match unsafe { bridge::simmer_block_heat(self.function.0, self.manager, block.0) } {
            0 => Heat::Unknown,
            1.. => Heat::Hot,
            _ => Heat::Cold,
        }
    }

    /// The target's price for an instruction, where it has one. A plain addition costs 1.
    pub fn cost(&self, inst: Value, kind: CostKind) -> Option<u32> {
        assert!(inst.is_instruction());
        let cost =
            unsafe { bridge::simmer_cost(self.function.0, self.manager, inst.0, kind as u32) };
        cost.try_into().ok()
    }

    /// The target's price for those constant operands that do not fit in the instruction.
    pub fn immediates_cost(&self, inst: Value) -> u32 {
        assert!(inst.is_instruction());
        let cost = unsafe { bridge::simmer_immediates_cost(self.function.0, self.manager, inst.0) };
        cost.try_into().unwrap_or(0)
    }

    /// Runs LLVM's function passes, named as for `opt -passes`. Every handle into the body, and
    /// every analysis result, is stale afterwards.
    pub fn run_passes(&mut self, passes: &CStr) {
        let parsed =
            unsafe { bridge::simmer_run_passes(self.function.0, self.manager, passes.as_ptr()) };
        assert!(parsed, "LLVM does not know the passes {passes:?}");
    }

    /// Whether anyone reads Simmer's remarks. Ask before composing one.
    pub fn remarks_wanted(&self) -> bool {
        unsafe { bridge::simmer_remarks_wanted(self.function.0) }
    }

    /// Reports at an instruction's source position. `name` identifies the remark in saved records.
    pub fn remark(&self, kind: Remark, name: &'static CStr, place: Value, text: &str) {
        assert!(place.is_instruction());
        let applied = kind == Remark::Applied;
        unsafe {
            bridge::simmer_remark(place.0, applied, name.as_ptr(), text.as_ptr().cast(), text.len())
        }
    }
}

impl Dominators {
    /// The nearest strict dominator of a reachable block other than the entry.
    pub fn parent(self, block: Block) -> Option<Block> {
        let parent = unsafe { bridge::simmer_immediate_dominator(self.0, block.0) };
        (!parent.is_null()).then_some(Block(parent))
    }

    /// A block dominates itself, and every block dominates an unreachable one.
    pub fn dominates(self, above: Block, below: Block) -> bool {
        unsafe { bridge::simmer_block_dominates(self.0, above.0, below.0) }
    }
}

impl Ranges {
    /// The range of an integer at an instruction that its definition dominates, or is.
    pub fn at(&mut self, value: Value, place: Value) -> Option<(Bits, Bits)> {
        assert!(value.int_width().is_some() && place.is_instruction());
        range(|out| unsafe { bridge::simmer_range_at(self.0, value.0, place.0, out) })
    }
}

impl Demands {
    /// The bits of an integer instruction that can affect what the function does.
    pub fn of(&mut self, inst: Value) -> Bits {
        assert!(inst.is_instruction() && inst.int_width().is_some());
        let mut words = Words::default();
        unsafe { bridge::simmer_demanded_bits(self.0, inst.0, &mut words) };
        Bits::from_limbs(words)
    }
}

impl Drop for Ranges {
    fn drop(&mut self) {
        unsafe { bridge::simmer_ranges_drop(self.0) }
    }
}

impl Drop for Demands {
    fn drop(&mut self) {
        unsafe { bridge::simmer_demands_drop(self.0) }
    }
}
