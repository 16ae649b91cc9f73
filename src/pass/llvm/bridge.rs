//! The functions of the C++ bridge, which `llvm-pass/*.cpp` documents.
//!
//! A `safe` one accepts every value of its parameters' types, and frees nothing.

use std::ffi::{c_char, c_int, c_uint, c_void};

use super::handle::{
    Block, Definition, Inst, Layout, Manager, Module, Text, Tree, Type, Value, Visitor,
};

/// An integer of up to 512 bits, least significant word first.
pub type Words = [u64; crate::ir::Bits::LIMBS];

/// An attribute, a kind of metadata or a bundle's tag.
#[repr(C)]
pub struct Named<'f> {
    pub kind: c_uint,
    pub name: Text<'f>,
}

#[derive(Default)]
#[repr(C)]
pub struct Known {
    pub bits: [Words; 2],
    pub sign_bits: c_uint,
    pub nonzero: bool,
    pub power_of_two: bool,
}

/// A folder and a file, a line and a column.
#[repr(C)]
pub struct Frame<'f>(pub [Text<'f>; 2], pub [c_uint; 2]);

#[repr(C)]
pub struct Term<'f>(pub Value<'f>, pub Words);

// SAFETY: each declaration matches its definition, and a handle points to a live object of its kind.
unsafe extern "C" {
    // values.cpp
    pub safe fn simmer_as_instruction(value: Value<'_>) -> Option<Inst<'_>>;
    pub safe fn simmer_name(value: Value<'_>) -> Text<'_>;
    pub safe fn simmer_constant_bits(value: Value, out: &mut Words) -> bool;
    pub safe fn simmer_scalar_width(ty: Type, layout: Layout) -> c_uint;
    pub safe fn simmer_address_terms<'f>(
        inst: Inst<'f>,
        offset: &mut Words,
        flags: &mut c_uint,
        visit: Visitor<Term<'f>>,
    ) -> bool;
    pub safe fn simmer_intrinsic_name(value: Value<'_>) -> Text<'static>;
    pub safe fn simmer_annotations<'f>(value: Value<'f>, visit: Visitor<Named<'f>>);
    pub safe fn simmer_range_and_noundef(
        value: Value,
        index: c_uint,
        range: &mut [Words; 2],
        noundef: &mut bool,
    ) -> bool;
    pub safe fn simmer_has_poison_attributes(inst: Inst) -> bool;
    pub safe fn simmer_is_removable_if_unused(inst: Inst) -> bool;
    pub safe fn simmer_length(f: Definition) -> usize;
    pub safe fn simmer_calls<'f>(f: Definition<'f>, visit: Visitor<Value<'f>>);
    pub safe fn simmer_has_attribute(value: Value, name: Text) -> bool;
    pub safe fn simmer_string_attribute<'f>(f: Definition<'f>, name: Text) -> Text<'f>;
    pub safe fn simmer_definitions<'f>(module: Module<'f>, visit: Visitor<Definition<'f>>);
    pub safe fn simmer_triple(module: Module<'_>) -> Text<'_>;
    pub safe fn simmer_source_file(module: Module<'_>) -> Text<'_>;
    pub safe fn simmer_debug_place<'f>(
        value: Value<'f>,
        path: &mut [Text<'f>; 2],
        position: &mut [c_uint; 2],
    ) -> bool;

    // debug.cpp
    pub safe fn simmer_debug_frames<'f>(inst: Inst<'f>, visit: Visitor<Frame<'f>>);
    pub safe fn simmer_source_name(value: Value, take: Visitor<Text>);

    // marks.cpp
    pub safe fn simmer_is_annotated(f: Definition, annotation: Text) -> bool;
    pub safe fn simmer_has_mark(f: Definition, mark: Text) -> bool;
    pub safe fn simmer_set_mark(f: Definition, mark: Text, is_on: bool);

    // analyses.cpp. These take integers or pointers of up to 512 bits, and a place in `f`.
    pub fn simmer_known(value: Value, layout: Layout, out: &mut Known);
    pub fn simmer_known_at(f: Definition, m: Manager, value: Value, place: Inst, out: &mut Known);
    pub fn simmer_float_classes(float: Value, layout: Layout) -> c_uint;
    pub fn simmer_may_be_undefined(value: Value, only_poison: bool) -> bool;
    pub fn simmer_local_range(value: Value, out: &mut [Words; 2]);
    pub safe fn simmer_ranges_new(f: Definition, m: Manager) -> *mut c_void;
    pub safe fn simmer_demands_new(f: Definition, m: Manager) -> *mut c_void;
    pub fn simmer_ranges_drop(ranges: *mut c_void);
    pub fn simmer_demands_drop(demands: *mut c_void);
    pub fn simmer_range_at(ranges: *mut c_void, value: Value, place: Inst, out: &mut [Words; 2]);
    pub fn simmer_demanded_bits(demands: *mut c_void, inst: Inst, out: &mut Words);
    pub safe fn simmer_dominators<'f>(f: Definition<'f>, m: Manager) -> Tree<'f>;
    pub safe fn simmer_immediate_dominator<'f>(tree: Tree<'f>, block: Block) -> Option<Block<'f>>;
    pub safe fn simmer_block_dominates(tree: Tree, above: Block, below: Block) -> bool;
    pub safe fn simmer_loop_depth(f: Definition, m: Manager, block: Block) -> c_uint;
    pub safe fn simmer_innermost_loop<'f>(
        f: Definition<'f>,
        m: Manager,
        block: Block,
        visit: Visitor<Block<'f>>,
    );
    pub safe fn simmer_may_write(f: Definition, m: Manager, inst: Inst, load: Inst) -> bool;
    pub safe fn simmer_exact_callee<'f>(f: Definition<'f>, call: Inst) -> Option<Definition<'f>>;
    pub safe fn simmer_loop_blocks<'f>(f: Definition<'f>, visit: Visitor<Block<'f>>);
    pub safe fn simmer_loop_header<'f>(
        f: Definition<'f>,
        m: Manager,
        of: Block,
    ) -> Option<Block<'f>>;
    pub safe fn simmer_loop_holds(f: Definition, m: Manager, block: Block, other: Block) -> bool;
    pub safe fn simmer_block_frequency(f: Definition, m: Manager, block: Block) -> f64;
    pub safe fn simmer_cast_cost(
        f: Definition,
        m: Manager,
        widths: &[c_uint; 2],
        is_signed: bool,
        of_load: bool,
    ) -> i64;
    pub safe fn simmer_block_heat(f: Definition, m: Manager, block: Block) -> c_int;
    pub safe fn simmer_cost(f: Definition, m: Manager, inst: Inst, kind: c_uint) -> i64;
    pub safe fn simmer_immediates_cost(f: Definition, m: Manager, inst: Inst) -> i64;

    // tables.cpp
    pub safe fn simmer_reads_table(load: Inst) -> bool;
    pub safe fn simmer_table_entries(load: Inst, visit: Visitor<u64>) -> bool;

    // fingerprint.cpp
    pub safe fn simmer_fingerprint(f: Definition, out: &mut [u64; 2]);

    // trial.cpp
    pub safe fn simmer_can_be_copied(f: Definition) -> bool;
    pub fn simmer_copy_function<'f>(f: Definition<'f>) -> Definition<'f>;
    pub fn simmer_isolate<'f>(inst: Inst<'f>) -> Definition<'f>;
    pub fn simmer_drop_copy(copy: Definition, m: Manager);
    pub safe fn simmer_bitcode(f: Definition, take: Visitor<Text>);

    // back_end.cpp
    pub safe fn simmer_has_back_end(module: Module) -> bool;
    pub fn simmer_detach_from_host();
    pub fn simmer_compile(bitcode: Text, level: u8, extent: u8, out: &mut [u64; 7]) -> bool;

    // edits.cpp and plugin.cpp
    pub safe fn simmer_drop_poison_annotations(inst: Inst);
    pub safe fn simmer_forget_debug_values(inst: Inst);
    pub fn simmer_unlink(inst: Inst);
    pub fn simmer_remove_case(switch: Inst, case: Value);
    pub safe fn simmer_remarks_wanted(f: Definition) -> bool;
    pub fn simmer_remark(place: Inst, applied: bool, name: *const c_char, text: Text);
    pub fn simmer_run_passes(f: Definition, m: Manager, passes: Text) -> bool;
}
