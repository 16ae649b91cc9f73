//! Values and types: what can be asked of any operand.

use std::ffi::CStr;
use std::fmt;
use std::iter::successors;

use crate::ir::Bits;
use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMTypeRef, LLVMValueRef};
use llvm_sys::{LLVMTypeKind, LLVMValueKind};

use super::bridge::{self, Words};

/// The widest constant that crosses the bridge.
pub const MAX_BITS: u32 = Bits::BITS as u32;

/// Any LLVM value: an instruction, an argument, a constant or a global.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Value(pub(in crate::pass) LLVMValueRef);

/// An LLVM type.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Type(pub(in crate::pass) LLVMTypeRef);

impl Type {
    /// The width of a scalar integer type.
    pub fn int_width(self) -> Option<u32> {
        unsafe {
            (LLVMGetTypeKind(self.0) == LLVMTypeKind::LLVMIntegerTypeKind)
                .then(|| LLVMGetIntTypeWidth(self.0))
        }
    }

    /// The integer type of the given width in the same context.
    pub fn with_width(self, width: u32) -> Type {
        Type(unsafe { LLVMIntTypeInContext(LLVMGetTypeContext(self.0), width) })
    }

    pub fn undef(self) -> Value {
        Value(unsafe { LLVMGetUndef(self.0) })
    }

    pub fn poison(self) -> Value {
        Value(unsafe { LLVMGetPoison(self.0) })
    }

    /// A constant of this integer type. Bits beyond its width are dropped.
    pub fn constant(self, bits: Bits) -> Value {
        let words = bits.as_limbs();
        Value(unsafe {
            LLVMConstIntOfArbitraryPrecision(self.0, words.len() as u32, words.as_ptr())
        })
    }
}

impl Value {
    /// Wraps a pointer from LLVM, unless it is null.
    pub(in crate::pass) fn from_nullable(raw: LLVMValueRef) -> Option<Value> {
        (!raw.is_null()).then_some(Value(raw))
    }

    pub fn ty(self) -> Type {
        Type(unsafe { LLVMTypeOf(self.0) })
    }

    /// The width of a scalar integer.
    pub fn int_width(self) -> Option<u32> {
        self.ty().int_width()
    }

    fn kind(self) -> LLVMValueKind {
        unsafe { LLVMGetValueKind(self.0) }
    }

    pub fn is_instruction(self) -> bool {
        self.kind() == LLVMValueKind::LLVMInstructionValueKind
    }

    pub fn is_argument(self) -> bool {
        self.kind() == LLVMValueKind::LLVMArgumentValueKind
    }

    /// Whether this is the constant `undef` or `poison`.
    pub fn is_undefined(self) -> bool {
        unsafe { LLVMIsUndef(self.0) != 0 }
    }

    pub fn is_poison(self) -> bool {
        unsafe { LLVMIsPoison(self.0) != 0 }
    }

    pub fn is_int_constant(self) -> bool {
        self.kind() == LLVMValueKind::LLVMConstantIntValueKind
    }

    /// The block, if this is the operand of a terminator that names one.
    pub fn as_block(self) -> Option<super::Block> {
        (self.kind() == LLVMValueKind::LLVMBasicBlockValueKind)
            .then(|| super::Block(unsafe { LLVMValueAsBasicBlock(self.0) }))
    }

    pub fn is_null_pointer(self) -> bool {
        self.kind() == LLVMValueKind::LLVMConstantPointerNullValueKind
    }

    /// The bits of a scalar integer constant of up to 512 bits.
    pub fn constant_bits(self) -> Option<Bits> {
        if !self.is_int_constant() || self.int_width()? > MAX_BITS {
            return None;
        }
        let mut words = Words::default();
        unsafe { bridge::simmer_constant_bits(self.0, &mut words) };
        Some(Bits::from_limbs(words))
    }

    /// The users of an instruction or argument, once for each use. Do not edit while iterating.
    pub fn users(self) -> impl Iterator<Item = Value> {
        let present = |link: llvm_sys::prelude::LLVMUseRef| (!link.is_null()).then_some(link);
        successors(present(unsafe { LLVMGetFirstUse(self.0) }), move |&link| {
            present(unsafe { LLVMGetNextUse(link) })
        })
        .map(|link| Value(unsafe { LLVMGetUser(link) }))
    }

    pub fn is_unused(self) -> bool {
        self.users().next().is_none()
    }

    /// Redirects every use, those of debug records included, to a value of the same type.
    pub fn replace_all_uses(self, new: Value) {
        assert!(self != new && self.ty() == new.ty());
        unsafe { LLVMReplaceAllUsesWith(self.0, new.0) }
    }

    /// Redirects the uses by instructions. For a `new` that a debugger must not show as `self`.
    pub fn replace_real_uses(self, new: Value) {
        assert!(self != new && self.ty() == new.ty());
        unsafe { bridge::simmer_replace_real_uses(self.0, new.0) }
    }

    /// The name in the IR, or the empty string.
    pub fn name(self) -> String {
        let mut length = 0;
        unsafe {
            let start = LLVMGetValueName2(self.0, &mut length);
            super::text(start, length)
        }
    }
}

/// Prints as LLVM does. This numbers the whole function, so keep it out of loops.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        unsafe {
            let message = LLVMPrintValueToString(self.0);
            let result = f.write_str(CStr::from_ptr(message).to_string_lossy().trim());
            LLVMDisposeMessage(message);
            result
        }
    }
}
