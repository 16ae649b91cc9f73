//! Values and types: what can be asked of any operand.

use std::fmt;
use std::iter::successors;

use inkwell::types::{BasicTypeEnum, IntType};
use inkwell::values::{AnyValue, AnyValueEnum, BasicValueEnum};
use llvm_sys::core::*;
use llvm_sys::{LLVMTypeKind, LLVMValueKind, LLVMValueKind::*};

use super::bridge::{self, Words};
use super::handle::{Inst, Layout, Type, Value};
use crate::ir::{Bits, Width};

impl<'f> Type<'f> {
    pub(super) fn kind(self) -> LLVMTypeKind {
        // SAFETY: any type has a kind.
        unsafe { LLVMGetTypeKind(self.raw()) }
    }

    pub(super) fn as_int(self) -> Option<IntType<'f>> {
        // SAFETY: it is an integer type.
        (self.kind() == LLVMTypeKind::LLVMIntegerTypeKind)
            .then(|| unsafe { IntType::new(self.raw()) })
    }

    /// The width of a scalar integer type.
    pub fn int_width(self) -> Option<u32> {
        self.as_int().map(IntType::get_bit_width)
    }

    pub fn is_pointer(self) -> bool {
        self.kind() == LLVMTypeKind::LLVMPointerTypeKind
    }

    /// Whether this is a pointer into the default address space.
    pub fn is_flat_pointer(self) -> bool {
        // SAFETY: it is a pointer type.
        self.is_pointer() && unsafe { LLVMGetPointerAddressSpace(self.raw()) } == 0
    }

    /// The integer type of the given width in the same context, with as many lanes.
    pub fn with_width(self, width: u32) -> Type<'f> {
        // SAFETY: the context owns its types, and the width is one that LLVM has.
        let lane = unsafe {
            Type::new(LLVMIntTypeInContext(LLVMGetTypeContext(self.raw()), Width::of(width).bits()))
        };
        self.with_lane(lane.expect("a type"))
    }

    fn int(self) -> IntType<'f> {
        self.as_int().expect("an integer type")
    }

    pub fn undef(self) -> Value<'f> {
        Value::of(self.int().get_undef())
    }

    pub fn poison(self) -> Value<'f> {
        Value::of(self.int().get_poison())
    }

    /// A constant of this integer type, the same in all lanes. Bits beyond its width are dropped.
    pub fn constant(self, bits: Bits) -> Value<'f> {
        self.constant_by_lane(|_| bits)
    }

    pub(super) fn basic(self) -> BasicTypeEnum<'f> {
        assert!(self.lane_width().is_some());
        // SAFETY: integers, floats and their vectors are basic types.
        unsafe { BasicTypeEnum::new(self.raw()) }
    }

    pub(super) fn scalar_constant(self, bits: Bits) -> Value<'f> {
        Value::of(self.int().const_int_arbitrary_precision(bits.as_limbs()))
    }
}

impl Layout<'_> {
    pub fn is_little_endian(self) -> bool {
        // SAFETY: the module owns its layout.
        let order = unsafe { llvm_sys::target::LLVMByteOrder(self.raw()) };
        order == llvm_sys::target::LLVMByteOrdering::LLVMLittleEndian
    }

    /// The width of an integer, or of a pointer that is a plain address, up to 512 bits.
    pub fn scalar_width(self, ty: Type) -> Option<u32> {
        Width::new(bridge::simmer_scalar_width(ty, self)).map(Width::bits)
    }
}

impl<'f> Value<'f> {
    pub(super) fn of(value: impl AnyValue<'f>) -> Self {
        // SAFETY: inkwell's value is alive, and this layer never lets inkwell free one.
        unsafe { Value::new(value.as_value_ref()) }.expect("a value")
    }

    /// This value as an operand for inkwell.
    pub(super) fn any(self) -> AnyValueEnum<'f> {
        // SAFETY: the value is alive.
        unsafe { AnyValueEnum::new(self.usable().raw()) }
    }

    pub(super) fn basic(self) -> BasicValueEnum<'f> {
        self.any().try_into().expect("an operand")
    }

    /// This value, which must be an instruction that is not erased.
    pub(super) fn inst(self) -> Inst<'f> {
        bridge::simmer_as_instruction(self).expect("an instruction that is not erased")
    }

    /// This value, which must not be erased.
    pub(super) fn usable(self) -> Self {
        assert!(!self.is_erased());
        self
    }

    pub fn is_erased(self) -> bool {
        self.is_instruction() && bridge::simmer_as_instruction(self).is_none()
    }

    pub fn ty(self) -> Type<'f> {
        // SAFETY: any value has a type, which its context owns.
        unsafe { Type::new(LLVMTypeOf(self.raw())) }.expect("a type")
    }

    /// The width of a scalar integer.
    pub fn int_width(self) -> Option<u32> {
        self.ty().int_width()
    }

    pub(super) fn kind(self) -> LLVMValueKind {
        // SAFETY: any value has a kind.
        unsafe { LLVMGetValueKind(self.raw()) }
    }

    pub fn is_instruction(self) -> bool {
        self.kind() == LLVMInstructionValueKind
    }

    pub fn is_argument(self) -> bool {
        self.kind() == LLVMArgumentValueKind
    }

    /// Whether this is the constant `undef` or `poison`.
    pub fn is_undefined(self) -> bool {
        matches!(self.kind(), LLVMUndefValueValueKind | LLVMPoisonValueKind)
    }

    pub fn is_poison(self) -> bool {
        self.kind() == LLVMPoisonValueKind
    }

    pub fn is_int_constant(self) -> bool {
        self.kind() == LLVMConstantIntValueKind
    }

    pub fn is_null_pointer(self) -> bool {
        self.kind() == LLVMConstantPointerNullValueKind
    }

    /// Whether this is a constant that only the linker can compute, from an address.
    pub fn is_constant_expression(self) -> bool {
        self.kind() == LLVMConstantExprValueKind
    }

    pub fn is_inline_assembly(self) -> bool {
        self.kind() == LLVMInlineAsmValueKind
    }

    /// The bits of a scalar integer constant of up to 512 bits.
    pub fn constant_bits(self) -> Option<Bits> {
        let mut words = Words::default();
        bridge::simmer_constant_bits(self, &mut words).then(|| Bits::from_limbs(words))
    }

    /// The users of an instruction or argument, once for each use.
    pub fn users(self) -> impl Iterator<Item = Value<'f>> {
        let present = |link: llvm_sys::prelude::LLVMUseRef| (!link.is_null()).then_some(link);
        // SAFETY: a use lies within its user, which is not freed for `'f`. After an edit the walk
        // may go on in another value's list, which is as valid.
        unsafe {
            successors(present(LLVMGetFirstUse(self.raw())), move |&link| {
                present(LLVMGetNextUse(link))
            })
            .filter_map(|link| Value::new(LLVMGetUser(link)))
        }
    }

    pub fn is_unused(self) -> bool {
        self.users().next().is_none()
    }

    /// Redirects every use of an instruction, those of debug records included.
    pub fn replace_all_uses(self, new: Value<'f>) {
        assert!(self != new && self.ty() == new.ty());
        // SAFETY: both are in use and have one type.
        unsafe { LLVMReplaceAllUsesWith(self.inst().raw(), new.usable().raw()) }
    }

    /// The name in the IR, or the empty string.
    pub fn name(self) -> String {
        bridge::simmer_name(self).string()
    }
}

/// Prints as LLVM does. This numbers the whole function, so keep it out of loops.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.any().print_to_string().to_string_lossy().trim())
    }
}
