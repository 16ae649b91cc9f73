//! Finds the same load made twice, with nothing between but stores that may be to other places.

use super::facts::is_never_undef;
use super::relation::{Relation, Sum};
use super::understood::is_plain;
use crate::ir::Opcode;
use crate::pass::llvm::{Function, LlvmOpcode::*, Value};

/// How far back the earlier load is looked for, in instructions, and the most stores on the way.
const MAX_DISTANCE: usize = 64;
const MAX_STORES: usize = 3;

pub fn is_simple(access: Value) -> bool {
    !access.is_volatile() && !access.is_atomic() && is_plain(access)
}

/// Whether an element of an array is loaded again, with only stores to that array in between. Conditions
/// on the indices may then keep them apart, which LLVM's alias analysis does not read.
pub fn is_reload_of_element<'f>(function: &Function, load: Value<'f>) -> bool {
    let array = |address: Value<'f>| {
        let varies = || !address.operands().skip(1).all(Value::is_int_constant);
        (address.is(LLVMGetElementPtr) && varies()).then(|| address.operand(0))
    };
    let Some(own) = load.is(LLVMLoad).then(|| array(load.operand(0))).flatten() else {
        return false;
    };
    earlier_load(function, load, |_| true).is_some_and(|(_, apart)| {
        !apart.is_empty()
            && apart.iter().flat_map(Relation::values).all(|place| array(place) == Some(own))
    })
}

/// An earlier load of the same place, and what must hold for no store in between to have changed it.
pub fn earlier_load<'f>(
    function: &Function,
    load: Value<'f>,
    is_wanted: impl Fn(Value<'f>) -> bool,
) -> Option<(Value<'f>, Vec<Relation<'f>>)> {
    let bytes = |value: Value| {
        function.layout().scalar_width(value.ty()).map(|bits| u64::from(bits.div_ceil(u8::BITS)))
    };
    let address = load.is(LLVMLoad).then(|| load.operand(0))?;
    let is_fit = |other: Value<'f>| {
        other.is(LLVMLoad) && is_simple(other) && other.ty() == load.ty() && is_wanted(other)
    };
    let is_address = |value: Value<'f>| {
        value.ty().is_flat_pointer() && bytes(value).is_some() && is_never_undef(function, value)
    };
    let is_repeated = address.is_instruction() || address.is_argument();
    if !is_repeated || address.users().take(MAX_DISTANCE).filter(|&user| is_fit(user)).count() < 2 {
        return None;
    }
    if !is_fit(load) || !is_address(address) {
        return None;
    }
    // Each block on the way has one predecessor, so this is the only path.
    let before = |inst: &Value<'f>| {
        let mut sources = inst.block()?.predecessors();
        inst.previous()
            .or_else(|| Some(sources.next().filter(|_| sources.next().is_none())?.terminator()))
    };
    let mut apart = Vec::new();
    for inst in std::iter::successors(before(&load), before).take(MAX_DISTANCE) {
        if is_fit(inst) && inst.operand(0) == address {
            return Some((inst, apart));
        }
        if !function.may_write(inst, load) {
            continue;
        }
        let place = (inst.is(LLVMStore) && is_simple(inst)).then(|| inst.operand(1))?;
        if apart.len() == 2 * MAX_STORES || !is_address(place) {
            return None;
        }
        for (size, low, high) in
            [(bytes(load)?, address, place), (bytes(inst.operand(0))?, place, address)]
        {
            let distance = Sum::of(&[(high, 1), (low, -1)]);
            apart.push(Relation::new(Sum::number(size), Opcode::Ule, distance));
        }
    }
    None
}
