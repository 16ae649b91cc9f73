//! What can be asked of, and done to, a value that is an instruction.
//!
//! LLVM's C API does not check what it is handed, so each method here does.

use std::ffi::{c_char, c_uint};

use crate::ir::Bits;
use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMBool, LLVMValueRef};
use smallvec::SmallVec;

use super::bridge::{self, Words};
use super::{Block, Layout, LlvmOpcode, LlvmOpcode::*, Predicate, Value};

/// The most variable indices in an address that is split into terms.
const MAX_INDICES: usize = 3;

/// A `getelementptr` as `base + offset + Σ sext_or_trunc(index) * scale`, wrapping.
pub struct Address {
    pub base: Value,
    pub offset: Bits,
    /// No step wraps as an unsigned number, or the result is poison.
    pub nuw: bool,
    /// It has flags, `nuw` or others, that can make it poison.
    pub has_flags: bool,
    pub terms: SmallVec<[(Value, Bits); MAX_INDICES]>,
}

/// Where debug information says that an instruction comes from.
pub struct DebugPlace {
    pub directory: String,
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl Value {
    /// The opcode, if this is an instruction.
    pub fn opcode(self) -> Option<LlvmOpcode> {
        self.is_instruction().then(|| unsafe { LLVMGetInstructionOpcode(self.0) })
    }

    pub fn is(self, opcode: LlvmOpcode) -> bool {
        self.opcode() == Some(opcode)
    }

    /// The block that holds this instruction.
    pub fn block(self) -> Option<Block> {
        self.is_instruction().then(|| Block(unsafe { LLVMGetInstructionParent(self.0) }))
    }

    /// The next instruction of the block.
    pub fn next(self) -> Option<Value> {
        assert!(self.is_instruction());
        Value::from_nullable(unsafe { LLVMGetNextInstruction(self.0) })
    }

    /// How many operands an instruction has; 0 for any other value. A call's last is its callee.
    pub fn operand_count(self) -> u32 {
        if self.is_instruction() { unsafe { LLVMGetNumOperands(self.0) as u32 } } else { 0 }
    }

    pub fn operand(self, index: u32) -> Value {
        assert!(index < self.operand_count());
        Value(unsafe { LLVMGetOperand(self.0, index) })
    }

    pub fn operands(self) -> impl Iterator<Item = Value> {
        (0..self.operand_count()).map(move |index| Value(unsafe { LLVMGetOperand(self.0, index) }))
    }

    pub fn set_operand(self, index: u32, new: Value) {
        assert!(self.operand(index).ty() == new.ty());
        unsafe { LLVMSetOperand(self.0, index, new.0) }
    }

    fn flag(self, on: &[LlvmOpcode], get: unsafe extern "C" fn(LLVMValueRef) -> LLVMBool) -> bool {
        self.opcode().is_some_and(|opcode| on.contains(&opcode)) && unsafe { get(self.0) != 0 }
    }

    pub fn has_nsw(self) -> bool {
        self.flag(&[LLVMAdd, LLVMSub, LLVMMul, LLVMShl, LLVMTrunc], LLVMGetNSW)
    }

    pub fn has_nuw(self) -> bool {
        self.flag(&[LLVMAdd, LLVMSub, LLVMMul, LLVMShl, LLVMTrunc], LLVMGetNUW)
    }

    pub fn has_exact(self) -> bool {
        self.flag(&[LLVMUDiv, LLVMSDiv, LLVMLShr, LLVMAShr], LLVMGetExact)
    }

    pub fn has_disjoint(self) -> bool {
        self.flag(&[LLVMOr], LLVMGetIsDisjoint)
    }

    pub fn has_nneg(self) -> bool {
        self.flag(&[LLVMZExt], LLVMGetNNeg)
    }

    pub fn has_samesign(self) -> bool {
        self.flag(&[LLVMICmp], LLVMGetICmpSameSign)
    }

    /// Whether a `range` or its like can make the result poison.
    pub fn has_poison_attributes(self) -> bool {
        self.is_instruction() && unsafe { bridge::simmer_has_poison_attributes(self.0) }
    }

    /// Drops the flags, attributes and metadata that can make the result poison.
    pub fn drop_poison_annotations(self) {
        assert!(self.is_instruction());
        unsafe { bridge::simmer_drop_poison_annotations(self.0) }
    }

    /// The predicate of an `icmp`.
    pub fn predicate(self) -> Option<Predicate> {
        self.is(LLVMICmp).then(|| unsafe { LLVMGetICmpPredicate(self.0) })
    }

    /// The number of the intrinsic that this calls; see [`Value::intrinsic_named`].
    pub fn intrinsic(self) -> Option<u32> {
        if !self.is(LLVMCall) {
            return None;
        }
        Some(unsafe { LLVMGetIntrinsicID(LLVMGetCalledValue(self.0)) }).filter(|&id| id != 0)
    }

    /// The number that the host's LLVM gives to an intrinsic such as `llvm.ctpop`.
    pub fn intrinsic_named(name: &str) -> u32 {
        unsafe { LLVMLookupIntrinsicID(name.as_ptr().cast(), name.len()) }
    }

    /// Whether this is a call marked `musttail`, whose result must be returned as it is.
    pub fn is_musttail(self) -> bool {
        self.is(LLVMCall)
            && unsafe { LLVMGetTailCallKind(self.0) }
                == llvm_sys::LLVMTailCallKind::LLVMTailCallKindMustTail
    }

    /// The field that an `extractvalue` with one index reads.
    pub fn extracted_field(self) -> Option<u32> {
        (self.is(LLVMExtractValue) && unsafe { LLVMGetNumIndices(self.0) } == 1)
            .then(|| unsafe { *LLVMGetIndices(self.0) })
    }

    /// The entries of a phi, in operand order. Empty for anything else.
    pub fn incoming(self) -> impl Iterator<Item = (Block, Value)> {
        let count = if self.is(LLVMPHI) { self.operand_count() } else { 0 };
        (0..count).map(move |index| unsafe {
            (Block(LLVMGetIncomingBlock(self.0, index)), Value(LLVMGetIncomingValue(self.0, index)))
        })
    }

    /// The value that a conditional branch or a switch tests.
    pub fn tested_value(self) -> Option<Value> {
        match self.opcode()? {
            LLVMSwitch => Some(self.operand(0)),
            LLVMBr if unsafe { LLVMIsConditional(self.0) } != 0 => {
                Some(Value(unsafe { LLVMGetCondition(self.0) }))
            }
            _ => None,
        }
    }

    /// The constants of a switch with their targets, without the default. Else empty.
    pub fn cases(self) -> impl ExactSizeIterator<Item = (Value, Block)> {
        let targets = if self.is(LLVMSwitch) { unsafe { LLVMGetNumSuccessors(self.0) } } else { 1 };
        (1..targets).map(move |index| unsafe {
            (Value(LLVMGetSwitchCaseValue(self.0, index)), Block(LLVMGetSuccessor(self.0, index)))
        })
    }

    /// Removes one case of a switch. Dominators are stale afterwards.
    pub fn remove_case(self, case: Value) {
        assert!(self.cases().any(|(constant, _)| constant == case));
        unsafe { bridge::simmer_remove_case(self.0, case.0) }
    }

    /// Splits a `getelementptr` whose result is a plain address.
    pub fn address(self, layout: Layout) -> Option<Address> {
        if !self.is(LLVMGetElementPtr) {
            return None;
        }
        layout.scalar_width(self.ty())?;
        let mut offset = Words::default();
        let mut indices = [std::ptr::null_mut(); MAX_INDICES];
        let mut scales = [Words::default(); MAX_INDICES];
        let count = unsafe {
            bridge::simmer_address_terms(
                self.0,
                layout.0,
                &mut offset,
                indices.as_mut_ptr(),
                scales.as_mut_ptr(),
                MAX_INDICES as i32,
            )
        };
        let indices = indices.get(..usize::try_from(count).ok()?)?;
        let terms = indices.iter().zip(scales);
        let flags = unsafe { LLVMGEPGetNoWrapFlags(self.0) };
        Some(Address {
            nuw: flags & llvm_sys::LLVMGEPFlagNUW != 0,
            has_flags: flags != 0,
            base: self.operand(0),
            offset: Bits::from_limbs(offset),
            terms: terms.map(|(&index, scale)| (Value(index), Bits::from_limbs(scale))).collect(),
        })
    }

    /// Whether this is an instruction that could be erased once nothing uses it.
    pub fn is_removable_if_unused(self) -> bool {
        self.is_instruction() && unsafe { bridge::simmer_is_removable_if_unused(self.0) }
    }

    /// Erases an unused instruction, keeping what it can of debug records. The handle dies.
    pub fn erase(self) {
        assert!(self.is_instruction() && self.is_unused());
        unsafe { bridge::simmer_erase(self.0) }
    }

    /// The source position, if the instruction has one.
    pub fn debug_place(self) -> Option<DebugPlace> {
        type Get = unsafe extern "C" fn(LLVMValueRef, *mut c_uint) -> *const c_char;
        assert!(self.is_instruction());
        let read = |get: Get| unsafe {
            let mut length = 0;
            let start = get(self.0, &mut length);
            super::text(start, length as usize)
        };
        let file = read(LLVMGetDebugLocFilename);
        (!file.is_empty()).then(|| DebugPlace {
            directory: read(LLVMGetDebugLocDirectory),
            file,
            line: unsafe { LLVMGetDebugLocLine(self.0) },
            column: unsafe { LLVMGetDebugLocColumn(self.0) },
        })
    }
}
