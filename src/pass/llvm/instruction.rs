//! What can be asked of, and done to, a value that is an instruction.

use std::path::Path;

use inkwell::values::InstructionValue;
use llvm_sys::core::*;
use llvm_sys::{LLVMIntPredicate as Predicate, LLVMOpcode as LlvmOpcode, LLVMOpcode::*};
use smallvec::SmallVec;

use super::bridge::{self, Named, Term, Words};
use super::handle::{Block, Text, Value, Visitor};
use crate::checks::Frame;
use crate::ir::{Bits, Flags};

/// The most variable indices in an address that is split into terms.
const MAX_INDICES: usize = 3;

/// A `getelementptr` as `base + offset + Σ sext_or_trunc(index) * scale`, wrapping.
pub struct Address<'f> {
    pub base: Value<'f>,
    pub offset: Bits,
    /// No step wraps as an unsigned number, or the result is poison.
    pub nuw: bool,
    /// It has flags, `nuw` or others, that can make it poison.
    pub has_flags: bool,
    pub terms: SmallVec<[(Value<'f>, Bits); MAX_INDICES]>,
}

/// Something that is attached to an instruction or a function. Mirrored in `llvm-pass/values.cpp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Annotation {
    Attribute,
    /// An attribute in quotes, of which anyone can define more.
    StringAttribute,
    Metadata,
    Bundle,
}

/// What an attribute of a function or a call is about.
#[derive(Clone, Copy)]
pub enum Position {
    Result,
    Argument(u32),
}

impl<'f> Value<'f> {
    pub(super) fn instruction(self) -> InstructionValue<'f> {
        // SAFETY: it is an instruction.
        unsafe { InstructionValue::new(self.inst().raw()) }
    }

    /// The opcode, if this is an instruction.
    pub fn opcode(self) -> Option<LlvmOpcode> {
        // SAFETY: it is an instruction.
        self.is_instruction().then(|| unsafe { LLVMGetInstructionOpcode(self.raw()) })
    }

    pub fn is(self, opcode: LlvmOpcode) -> bool {
        self.opcode() == Some(opcode)
    }

    /// The block that holds this instruction.
    pub fn block(self) -> Option<Block<'f>> {
        // SAFETY: it is an instruction, and no block is freed for `'f`.
        let parent = || unsafe { Block::new(LLVMGetInstructionParent(self.raw())) };
        self.is_instruction().then(parent)?
    }

    /// The next instruction of the block.
    pub fn next(self) -> Option<Value<'f>> {
        // SAFETY: it is an instruction in a block.
        unsafe { Value::new(LLVMGetNextInstruction(self.inst().raw())) }
    }

    /// The instruction before this one in its block.
    pub fn previous(self) -> Option<Value<'f>> {
        // SAFETY: it is an instruction in a block.
        unsafe { Value::new(LLVMGetPreviousInstruction(self.inst().raw())) }
    }

    /// How many operands an instruction has; 0 for any other value. A call's last is its callee.
    pub fn operand_count(self) -> u32 {
        // SAFETY: it is an instruction.
        if self.is_instruction() { unsafe { LLVMGetNumOperands(self.raw()) as u32 } } else { 0 }
    }

    pub fn operand(self, index: u32) -> Value<'f> {
        self.operands().nth(index as usize).expect("an operand")
    }

    pub fn operands(self) -> Operands<'f> {
        Operands { user: self, indices: 0..self.operand_count() }
    }

    pub fn set_operand(self, index: u32, new: Value<'f>) {
        assert!(self.operand(index).ty() == new.ty());
        // SAFETY: the operand exists, and keeps its type.
        unsafe { LLVMSetOperand(self.raw(), index, new.usable().raw()) }
    }

    /// Those of the flags `among` that the instruction has.
    pub fn flags(self, among: Flags) -> Flags {
        type Get<'f> =
            fn(InstructionValue<'f>) -> Result<bool, inkwell::values::InstructionValueError>;
        let getters: [(Flags, Get); 6] = [
            (Flags::NSW, InstructionValue::get_no_signed_wrap_flag),
            (Flags::NUW, InstructionValue::get_no_unsigned_wrap_flag),
            (Flags::EXACT, InstructionValue::get_exact_flag),
            (Flags::DISJOINT, InstructionValue::get_disjoint_flag),
            (Flags::NNEG, InstructionValue::get_non_negative_flag),
            (Flags::SAMESIGN, InstructionValue::get_same_sign_flag),
        ];
        let has = |&(flag, get): &(Flags, Get<'f>)| {
            among.contains(flag) && get(self.instruction()).expect("a flag of this opcode")
        };
        getters.into_iter().filter(has).fold(Flags::NONE, |all, (flag, _)| all | flag)
    }

    /// Whether a `range` or its like, on the result or on an argument, can make poison.
    pub fn has_poison_attributes(self) -> bool {
        self.is_instruction() && bridge::simmer_has_poison_attributes(self.inst())
    }

    /// Drops the flags, attributes and metadata that can make the result poison.
    pub fn drop_poison_annotations(self) {
        bridge::simmer_drop_poison_annotations(self.inst());
    }

    pub fn remove_metadata(self, kind: &str) {
        // SAFETY: it is an instruction, the name has its length, and null stands for no node.
        unsafe {
            let context = LLVMGetTypeContext(self.ty().raw());
            let kind = LLVMGetMDKindIDInContext(context, kind.as_ptr().cast(), kind.len() as u32);
            LLVMSetMetadata(self.inst().raw(), kind, std::ptr::null_mut());
        }
    }

    /// Makes a debugger say "optimized out" for the variables that are computed from this value.
    pub fn forget_debug_values(self) {
        bridge::simmer_forget_debug_values(self.inst());
    }

    /// Whether `test` holds for all that is attached to an instruction or a function, but its
    /// debug location.
    pub fn all_annotations(self, mut test: impl FnMut(Annotation, &[u8]) -> bool) -> bool {
        use Annotation::*;
        let mut holds = true;
        let mut visit = |Named { kind, name }| {
            holds &=
                test([Attribute, StringAttribute, Metadata, Bundle][kind as usize], name.bytes());
        };
        bridge::simmer_annotations(self, Visitor::new(&mut visit));
        holds
    }

    /// The bounds of the `range` that a function or a call itself has there, if that is of up to 512
    /// bits, and whether it has `noundef`. Equal bounds are the empty range.
    pub fn range_and_noundef(self, position: Position) -> (Option<(Bits, Bits)>, bool) {
        let index = match position {
            Position::Result => 0,
            Position::Argument(index) => index + 1,
        };
        let (mut ends, mut noundef) = ([Words::default(); 2], false);
        let has_range = bridge::simmer_range_and_noundef(self, index, &mut ends, &mut noundef);
        (has_range.then(|| ends.map(Bits::from_limbs).into()), noundef)
    }

    /// Whether a function, a call or its callee has an attribute such as `optsize`.
    pub fn has_attribute(self, name: &str) -> bool {
        bridge::simmer_has_attribute(self.usable(), Text::of(name))
    }

    /// The predicate of an `icmp`.
    pub fn predicate(self) -> Option<Predicate> {
        // SAFETY: it is an `icmp`.
        self.is(LLVMICmp).then(|| unsafe { LLVMGetICmpPredicate(self.raw()) })
    }

    /// The intrinsic that this calls, without `llvm.` and without its types.
    pub fn intrinsic(self) -> Option<&'static str> {
        str::from_utf8(bridge::simmer_intrinsic_name(self).bytes().strip_prefix(b"llvm.")?).ok()
    }

    /// Whether this is a call marked `musttail`, whose result must be returned as it is.
    pub fn is_musttail(self) -> bool {
        self.is(LLVMCall)
            && self.instruction().get_tail_call_kind()
                == Ok(llvm_sys::LLVMTailCallKind::LLVMTailCallKindMustTail)
    }

    /// Whether this is a volatile load or store.
    pub fn is_volatile(self) -> bool {
        self.instruction().get_volatile() == Ok(true)
    }

    /// Whether this is an atomic load or store.
    pub fn is_atomic(self) -> bool {
        let ordering = self.instruction().get_atomic_ordering();
        ordering.is_ok_and(|ordering| ordering != inkwell::AtomicOrdering::NotAtomic)
    }

    /// The field that an `extractvalue` with one index reads.
    pub fn extracted_field(self) -> Option<u32> {
        let indices = self.is(LLVMExtractValue).then(|| self.instruction().get_indices())?;
        <[u32; 1]>::try_from(indices).ok().map(|[field]| field)
    }

    /// The entries of a phi, in operand order. Empty for anything else.
    pub fn incoming(self) -> impl Iterator<Item = (Block<'f>, Value<'f>)> {
        let count = if self.is(LLVMPHI) { self.operand_count() } else { 0 };
        (0..count).map(move |index| {
            let value = self.operand(index);
            // SAFETY: it is a phi, which has just been seen to have this entry.
            (
                unsafe { Block::new(LLVMGetIncomingBlock(self.raw(), index)) }.expect("a block"),
                value,
            )
        })
    }

    /// The value that a conditional branch or a switch tests.
    pub fn tested_value(self) -> Option<Value<'f>> {
        let tests = self.is(LLVMSwitch) || self.is(LLVMBr) && self.operand_count() > 1;
        tests.then(|| self.operand(0))
    }

    /// The constants of a switch with their targets, without the default. Else empty.
    pub fn cases(self) -> impl ExactSizeIterator<Item = (Value<'f>, Block<'f>)> {
        let targets = move || match self.is(LLVMSwitch) {
            // SAFETY: a switch is a terminator.
            true => unsafe { LLVMGetNumSuccessors(self.inst().raw()) },
            false => 1,
        };
        (1..targets()).map(move |index| {
            assert!(index < targets());
            // SAFETY: it is a switch in a block, which still has this case.
            let (constant, target) = unsafe {
                let switch = self.inst().raw();
                (
                    Value::new(LLVMGetSwitchCaseValue(switch, index)),
                    Block::new(LLVMGetSuccessor(switch, index)),
                )
            };
            constant.zip(target).expect("a case")
        })
    }

    /// Removes one case of a switch. Dominators are stale afterwards.
    pub fn remove_case(self, case: Value<'f>) {
        assert!(self.cases().any(|(constant, _)| constant == case));
        // SAFETY: the switch has the case. Phis that lose an entry are kept.
        unsafe { bridge::simmer_remove_case(self.inst(), case) }
    }

    /// Splits a `getelementptr` whose result is a plain address.
    pub fn address(self) -> Option<Address<'f>> {
        let (mut offset, mut flags, mut terms) = (Words::default(), 0, SmallVec::new());
        let mut add = |Term(index, scale)| terms.push((index, Bits::from_limbs(scale)));
        let is_linear = bridge::simmer_address_terms(
            self.inst(),
            &mut offset,
            &mut flags,
            Visitor::new(&mut add),
        );
        (is_linear && terms.len() <= MAX_INDICES).then(|| Address {
            nuw: flags & llvm_sys::LLVMGEPFlagNUW != 0,
            has_flags: flags != 0,
            base: self.operand(0),
            offset: Bits::from_limbs(offset),
            terms,
        })
    }

    /// Whether this is loaded from a constant table, at a place that varies.
    pub fn reads_table(self) -> bool {
        self.is(LLVMLoad) && bridge::simmer_reads_table(self.inst())
    }

    /// Every number that such a load can give.
    pub fn table_entries(self) -> Option<Vec<u64>> {
        let mut entries = Vec::new();
        let mut add = |entry| entries.push(entry);
        (self.is(LLVMLoad) && bridge::simmer_table_entries(self.inst(), Visitor::new(&mut add)))
            .then_some(entries)
    }

    /// Whether this is an instruction that could be erased once nothing uses it.
    pub fn is_removable_if_unused(self) -> bool {
        bridge::simmer_as_instruction(self)
            .is_some_and(|inst| bridge::simmer_is_removable_if_unused(inst))
    }

    /// Where an instruction is in the source, and then each call that it was inlined through.
    pub fn debug_frames(self) -> Vec<Frame> {
        let frames = Visitor::collect(|visit| bridge::simmer_debug_frames(self.inst(), visit));
        let frame = |bridge::Frame([folder, file], [line, column])| {
            let file =
                Path::new(&folder.string()).join(file.string()).to_string_lossy().into_owned();
            Frame { file, line, column }
        };
        frames.into_iter().map(frame).collect()
    }

    /// What the source calls a value, such as `v.len()`, where debug information tells.
    pub fn source_name(self) -> Option<String> {
        let mut name = String::new();
        bridge::simmer_source_name(
            self.usable(),
            Visitor::new(&mut |text: Text| name = text.string()),
        );
        (!name.is_empty()).then_some(name)
    }

    /// The file, line and column of an instruction or a function, by its debug information.
    pub fn debug_place(self) -> Option<(String, [u32; 2])> {
        let (mut path, mut position) = ([Text::of(""); 2], [0; 2]);
        bridge::simmer_debug_place(self, &mut path, &mut position).then(|| {
            let path = Path::new(&path[0].string()).join(path[1].string());
            (path.to_string_lossy().into_owned(), position)
        })
    }
}

/// The operands of an instruction, in order.
pub struct Operands<'f> {
    user: Value<'f>,
    indices: std::ops::Range<u32>,
}

impl<'f> Iterator for Operands<'f> {
    type Item = Value<'f>;

    fn next(&mut self) -> Option<Value<'f>> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Value<'f>> {
        let index = self.indices.nth(skipped)?;
        // SAFETY: the slot exists, as an instruction's slots are never freed before it. An erased
        // instruction's hold null.
        Some(
            unsafe { Value::new(LLVMGetOperand(self.user.raw(), index)) }
                .expect("an instruction that is not erased"),
        )
    }
}
