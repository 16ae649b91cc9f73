//! The functions of the C++ bridge, which `llvm-pass/*.cpp` documents.

use std::ffi::{c_char, c_int, c_uint, c_void};

use llvm_sys::prelude::{LLVMBasicBlockRef as Block, LLVMTypeRef as Type, LLVMValueRef as Value};
use llvm_sys::target::LLVMTargetDataRef as Layout;

/// LLVM's `FunctionAnalysisManager`.
pub type AnalysisManager = *mut c_void;
/// An analysis result that only the bridge looks into.
pub type Opaque = *mut c_void;
/// An integer of up to 512 bits, least significant word first.
pub type Words = [u64; crate::ir::Bits::LIMBS];

unsafe extern "C" {
    pub fn simmer_run_passes(f: Value, manager: AnalysisManager, text: *const c_char) -> bool;

    pub fn simmer_constant_bits(constant: Value, out: &mut Words);
    pub fn simmer_scalar_width(ty: Type, layout: Layout) -> c_uint;
    pub fn simmer_address_terms(
        address: Value,
        layout: Layout,
        offset: &mut Words,
        indices: *mut Value,
        scales: *mut Words,
        room: c_int,
    ) -> c_int;
    pub fn simmer_has_poison_attributes(inst: Value) -> bool;
    pub fn simmer_known_bits(value: Value, layout: Layout, out: &mut [Words; 2]);
    pub fn simmer_sign_bits(value: Value, layout: Layout) -> c_uint;
    pub fn simmer_is_nonzero(value: Value, layout: Layout) -> bool;
    pub fn simmer_known_at(
        f: Value,
        manager: AnalysisManager,
        value: Value,
        place: Value,
        bits: &mut [Words; 2],
        sign_bits: &mut c_uint,
        nonzero: &mut bool,
        power_of_two: &mut bool,
    );
    pub fn simmer_never_poison(value: Value) -> bool;
    pub fn simmer_never_undef(value: Value) -> bool;
    pub fn simmer_local_range(value: Value, out: &mut [Words; 2]);
    pub fn simmer_ranges_new(f: Value, manager: AnalysisManager) -> Opaque;
    pub fn simmer_demands_new(f: Value, manager: AnalysisManager) -> Opaque;
    pub fn simmer_ranges_drop(ranges: Opaque);
    pub fn simmer_demands_drop(demands: Opaque);
    pub fn simmer_range_at(ranges: Opaque, value: Value, place: Value, out: &mut [Words; 2]);
    pub fn simmer_demanded_bits(demands: Opaque, inst: Value, out: &mut Words);
    pub fn simmer_dominators(f: Value, manager: AnalysisManager) -> Opaque;
    pub fn simmer_immediate_dominator(tree: Opaque, block: Block) -> Block;
    pub fn simmer_block_dominates(tree: Opaque, above: Block, below: Block) -> bool;
    pub fn simmer_loop_depth(f: Value, manager: AnalysisManager, block: Block) -> c_uint;
    pub fn simmer_block_heat(f: Value, manager: AnalysisManager, block: Block) -> c_int;
    pub fn simmer_cost(f: Value, manager: AnalysisManager, inst: Value, kind: c_uint) -> i64;
    pub fn simmer_immediates_cost(f: Value, manager: AnalysisManager, inst: Value) -> i64;

    pub fn simmer_table_length(load: Value) -> usize;
    pub fn simmer_table_entries(load: Value, layout: Layout, out: *mut u64) -> bool;

    pub fn simmer_fingerprint(f: Value, out: &mut [u64; 2]);

    pub fn simmer_can_compile_alone(f: Value) -> bool;
    pub fn simmer_copy_function(f: Value) -> Value;
    pub fn simmer_drop_copy(copy: Value, manager: AnalysisManager);
    pub fn simmer_bitcode(
        copy: Value,
        take: unsafe extern "C" fn(*mut c_void, *const u8, usize),
        taker: *mut c_void,
    );
    pub fn simmer_code_size(copy: Value, bitcode: *const u8, length: usize) -> i64;

    pub fn simmer_drop_poison_annotations(inst: Value);
    pub fn simmer_is_removable_if_unused(inst: Value) -> bool;
    pub fn simmer_erase(inst: Value);
    pub fn simmer_replace_real_uses(old: Value, new: Value);
    pub fn simmer_remove_case(switch: Value, case: Value);
    pub fn simmer_remarks_wanted(f: Value) -> bool;
    pub fn simmer_remark(
        place: Value,
        applied: bool,
        name: *const c_char,
        text: *const c_char,
        length: usize,
    );
}
