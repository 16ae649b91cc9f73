//! What LLVM knows of a spec's inputs.
//!
//! Facts are taken at a value's definition, never at the root, so they hold wherever the value
//! exists. Where it does not, as in an arm that was not taken, they must still allow some value:
//! contradictory facts would make the whole spec vacuous.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::operation::decode;
use crate::ir::{Bits, Facts, Width};
use crate::pass::llvm::{FastMath, Function, LlvmOpcode::*, Ranges, Value};
use crate::semantics::{ALL_CLASSES, NAN_CLASSES, ZERO_CLASSES};

/// In a function of more blocks, one question to `LazyValueInfo` can take milliseconds.
const MAX_BLOCKS_FOR_RANGES: usize = 500;
/// Each question about a phi visits all its entries, and nothing is known of one this large.
const MAX_PHI_ENTRIES: u32 = 32;

/// The facts that have been asked for since the function last changed.
pub struct FactSource<'a> {
    function: &'a Function<'a>,
    asks_for_ranges: bool,
    /// Whether to follow a value round its loop to show that it is not undef, which LLVM does not.
    pub looks_round_loops: bool,
    ranges: Option<Ranges<'a>>,
    known: FxHashMap<Value<'a>, Facts>,
    computes_floats: OnceCell<bool>,
}

/// The facts of a value about which nothing is known.
pub fn unknown() -> Facts {
    Facts { maybe_poison: true, maybe_undef: true, ..Facts::default() }
}

/// Whether no undef can reach a value. Operations, phis and addresses make none of their own.
pub fn is_never_undef(function: &Function, value: Value) -> bool {
    const MAX_STEPS: usize = 64;
    let (mut open, mut seen) = (vec![value], Vec::new());
    while let Some(value) = open.pop() {
        if seen.contains(&value) || !function.may_be_undef(value) {
            continue;
        }
        seen.push(value);
        match decode(value) {
            _ if seen.len() > MAX_STEPS || value.operand_count() > MAX_PHI_ENTRIES => return false,
            Some(operation) => open.extend(operation.operands),
            None if value.is(LLVMPHI) || value.is(LLVMGetElementPtr) => {
                open.extend(value.operands())
            }
            None => return false,
        }
    }
    true
}

impl<'a> FactSource<'a> {
    pub fn new(function: &'a Function<'a>, blocks: usize) -> Self {
        let asks_for_ranges = blocks <= MAX_BLOCKS_FOR_RANGES;
        let (ranges, known, computes_floats) = Default::default();
        FactSource {
            function,
            asks_for_ranges,
            looks_round_loops: false,
            ranges,
            known,
            computes_floats,
        }
    }

    /// Whether LLVM's analyses could reach a float of which they claim too much: that the square of an
    /// undef is not negative, that `minnum` and `maxnum` make a number of a signalling NaN, or that a flag
    /// such as `nsz` leaves the sign alone.
    fn is_misjudged(&self, value: Value<'a>) -> bool {
        const DEPTH: u32 = 8;
        const MAX_STEPS: usize = 128;
        let function = self.function;
        let code = || function.body().blocks().flat_map(|block| block.instructions());
        if !value.is_instruction()
            || !*self.computes_floats.get_or_init(|| code().any(Value::is_float))
        {
            return false;
        }
        let (mut open, mut next) = (vec![(value, 0)], 0);
        while let Some(&(inst, depth)) = open.get(next) {
            let repeats = inst.operand_count() > 1 && inst.operand(0) == inst.operand(1);
            if inst.is_float()
                && (matches!(
                    inst.intrinsic(),
                    Some("minnum" | "maxnum" | "vector.reduce.fmin" | "vector.reduce.fmax")
                ) || !FastMath::all().contains(inst.fast_math())
                    || repeats && function.may_be_undef(inst.operand(0)))
            {
                return true;
            }
            let is_read = depth < DEPTH
                && !inst.is(LLVMLoad)
                && (!inst.is(LLVMCall) || inst.intrinsic().is_some());
            for operand in inst
                .operands()
                .filter(|own| is_read && own.is_instruction() && !own.ty().is_pointer())
            {
                if open.len() == MAX_STEPS {
                    return true;
                } else if open.iter().all(|seen| seen.0 != operand) {
                    open.push((operand, depth + 1));
                }
            }
            next += 1;
        }
        false
    }

    /// A rewrite can make any fact false.
    pub fn forget(&mut self) {
        (self.ranges, self.known) = Default::default();
    }

    pub fn of(&mut self, value: Value<'a>, width: Width) -> Facts {
        if let Some(facts) = self.known.get(&value) {
            return facts.clone();
        }
        let facts = self.ask(value, width);
        self.known.insert(value, facts.clone());
        facts
    }

    fn ask(&mut self, value: Value<'a>, width: Width) -> Facts {
        if value.is(LLVMPHI) && value.operand_count() > MAX_PHI_ENTRIES {
            return unknown();
        }
        let function = self.function;
        if value.is_float() || self.is_misjudged(value) {
            return Facts { maybe_poison: function.may_be_poison(value), ..unknown() };
        }
        let known = function.known(value, None);
        let (known_zero, known_one) = (known.zero, known.one);
        let mut facts = Facts {
            known_zero,
            known_one,
            non_zero: known_one.is_zero() && known.nonzero,
            maybe_poison: function.may_be_poison(value),
            maybe_undef: function.may_be_undef(value)
                && !(self.looks_round_loops && is_never_undef(function, value)),
            ..Facts::default()
        };
        if value.ty().lane().int_width().is_some() {
            let sign_is_known = (known_zero | known_one).bit(width.bits() as usize - 1);
            facts.sign_bits = if sign_is_known { 0 } else { known.sign_bits };
            facts.range = self.range(value);
        }
        if let Some(entries) = value.table_entries().filter(|_| !value.is_vector()) {
            add_common_facts(&mut facts, entries, width);
        }
        made_consistent(facts, width)
    }

    /// The classes that a float may be in, of which there is at least one. LLVM's analysis is not
    /// trusted to tell NaNs apart, nor zeros.
    pub fn classes(&self, float: Value<'a>) -> u16 {
        let classes = Some(self.function.float_classes(float))
            .filter(|&classes| classes != 0 && !self.is_misjudged(float));
        let with_twin = |all: u16, pair: u16| if all & pair == 0 { all } else { all | pair };
        [NAN_CLASSES, ZERO_CLASSES].into_iter().fold(classes.unwrap_or(ALL_CLASSES), with_twin)
    }

    /// A phi is where a loop's bounds show; for the rest, the spec has the conditions themselves.
    fn range(&mut self, value: Value<'a>) -> Option<(Bits, Bits)> {
        if self.asks_for_ranges && value.is(LLVMPHI) && !value.is_vector() {
            self.ranges.get_or_insert_with(|| self.function.ranges()).at(value, value)
        } else {
            self.function.local_range(value)
        }
    }
}

/// Adds what holds for each of some values, of which there is at least one.
fn add_common_facts(facts: &mut Facts, mut values: Vec<u64>, width: Width) {
    values.sort_unstable();
    let mask = width.mask().to::<u64>();
    facts.known_zero |= Bits::from(values.iter().fold(mask, |zeros, value| zeros & !value));
    facts.known_one |= Bits::from(values.iter().fold(mask, |ones, value| ones & value));
    facts.non_zero |= values[0] != 0 && facts.known_one.is_zero();
    // The range leaves out the widest gap, which may be the one round the end.
    let ends = values.iter().zip(values.iter().cycle().skip(1)).filter(|(last, next)| last != next);
    let gap = |&(&last, &next): &(&u64, &u64)| next.wrapping_sub(last) & mask;
    if let Some((last, next)) = ends.max_by_key(gap).filter(|widest| gap(widest) > 1) {
        facts.range = Some((Bits::from(*next), Bits::from(last.wrapping_add(1) & mask)));
    }
}

/// Keeps all the facts if some value has them all, and otherwise weakens them until one does.
fn made_consistent(facts: Facts, width: Width) -> Facts {
    let Facts { known_zero, known_one, maybe_poison, maybe_undef, .. } = facts;
    let plain = Facts { maybe_poison, maybe_undef, ..Facts::default() };
    if !(known_zero & known_one).is_zero() {
        return plain;
    }
    if facts.range.is_none() && !facts.non_zero && facts.sign_bits <= 1 {
        return facts;
    }
    let ends = facts.range.into_iter().flat_map(|(low, high)| [low, high.wrapping_sub(Bits::ONE)]);
    let mut candidates = ends.chain([Bits::MAX, Bits::ZERO]);
    let fitted = |bits: Bits| (bits | known_one) & !known_zero & width.mask();
    if candidates.any(|bits| allows(&facts, fitted(bits), width)) {
        facts
    } else {
        Facts { known_zero, known_one, ..plain }
    }
}

/// Whether a value with the right known bits has the other facts too.
fn allows(facts: &Facts, value: Bits, width: Width) -> bool {
    let above = |low: Bits, bits: Bits| bits.wrapping_sub(low) & width.mask();
    let negative = value.bit(width.bits() as usize - 1);
    let magnitude = if negative { value ^ width.mask() } else { value };
    facts.range.is_none_or(|(low, high)| above(low, value) < above(low, high))
        && !(facts.non_zero && value.is_zero())
        && width.bits() - magnitude.bit_len() as u32 >= facts.sign_bits
}

#[cfg(test)]
mod tests {
    use super::*;

    fn odd_in(low: u8, high: u8) -> Facts {
        let range = Some((Bits::from(low), Bits::from(high)));
        Facts { known_one: Bits::ONE, range, ..unknown() }
    }

    #[test]
    fn facts_that_some_value_has_are_kept() {
        for facts in [odd_in(4, 6), odd_in(250, 2)] {
            assert_eq!(made_consistent(facts.clone(), Width::of(8)), facts);
        }
    }

    #[test]
    fn the_facts_of_a_table_allow_each_entry_and_little_else() {
        let (mut random, width) = (fastrand::Rng::with_seed(1), Width::of(4));
        for _ in 0..500 {
            let entries: Vec<u64> = (0..random.usize(1..40)).map(|_| random.u64(..16)).collect();
            let mut facts = unknown();
            add_common_facts(&mut facts, entries.clone(), width);
            assert_eq!(made_consistent(facts.clone(), width).known_one, facts.known_one);
            for entry in entries.iter().map(|&entry| Bits::from(entry)) {
                assert!((entry & facts.known_zero | !entry & facts.known_one).is_zero());
                assert!(allows(&facts, entry, width), "{entries:?}: {facts:?}");
            }
            if let Some((low, high)) = facts.range {
                let last = high.to::<u64>().wrapping_sub(1) & 15;
                assert!(low != high && entries.contains(&low.to()) && entries.contains(&last));
            }
        }
    }

    #[test]
    fn contradictory_facts_are_weakened() {
        assert_eq!(made_consistent(odd_in(4, 5), Width::of(8)).range, None);
        let both = Facts { known_zero: Bits::ONE, ..odd_in(0, 9) };
        assert_eq!(made_consistent(both, Width::of(8)), unknown());
    }
}
