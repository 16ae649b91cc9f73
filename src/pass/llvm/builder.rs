//! Creates instructions.

use std::ffi::c_char;
use std::mem::ManuallyDrop;

use inkwell::context::ContextRef;
use inkwell::intrinsics::Intrinsic;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicMetadataValueEnum, InstructionValue};
use llvm_sys::LLVMRealPredicate;
use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMBuilderRef, LLVMValueRef};
use llvm_sys::{LLVMIntPredicate as Predicate, LLVMOpcode as LlvmOpcode, LLVMOpcode::*};

use super::handle::{Block, Type, Value};
use crate::ir::{Flags, Width};

/// Inserts instructions at one place, all with one debug location.
///
/// Operations on constants are folded, so a result need not be an instruction.
pub struct Builder<'f> {
    pub(super) inner: inkwell::builder::Builder<'f>,
    pub(super) context: ContextRef<'f>,
    /// The host owns it.
    module: ManuallyDrop<inkwell::module::Module<'f>>,
}

/// inkwell fails only where a builder has no place or the types are wrong.
pub(super) fn built<'f, E: std::fmt::Debug>(
    result: Result<impl inkwell::values::AnyValue<'f>, E>,
) -> Value<'f> {
    Value::of(result.expect("a well-typed instruction"))
}

impl<'f> Builder<'f> {
    /// A builder for code that stands in for `inst`: just before it, or after the phis and the
    /// pad if it is one of them. `None` if the block can hold nothing else.
    pub fn at(inst: Value<'f>) -> Option<Builder<'f>> {
        let leads = |inst: &Value| {
            matches!(inst.opcode(), Some(LLVMPHI | LLVMLandingPad | LLVMCatchPad | LLVMCleanupPad))
        };
        let block = inst.block()?;
        let before =
            std::iter::successors(Some(inst), |inst| inst.next()).find(|inst| !leads(inst))?;
        if before.is(LLVMCatchSwitch) {
            return None;
        }
        // SAFETY: the block is in a function of a module, which is never disposed of through this wrapper.
        let module = ManuallyDrop::new(unsafe {
            inkwell::module::Module::new(LLVMGetGlobalParent(LLVMGetBasicBlockParent(block.raw())))
        });
        let context = module.get_context();
        let inner = context.create_builder();
        inner.position_before(&before.instruction());
        if let Some(location) = inst.instruction().get_debug_location() {
            inner.set_current_debug_location(location);
        }
        Some(Builder { inner, context, module })
    }

    /// A phi of `width` bits with no entries yet, just before the phi `old`.
    pub fn phi_beside(old: Value<'f>, width: u32) -> Value<'f> {
        assert!(old.is(LLVMPHI));
        let builder = Builder::at(old).expect("a block with room");
        builder.inner.position_before(&old.instruction());
        let ty = old.ty().with_width(width).as_int().expect("an integer type");
        built(builder.inner.build_phi(ty, ""))
    }

    /// Builds through the C API, where inkwell lacks a function or has one for each kind of operand.
    fn build(&self, make: impl FnOnce(LLVMBuilderRef, *const c_char) -> LLVMValueRef) -> Value<'f> {
        // SAFETY: the result is an instruction of the function, or a constant.
        unsafe { Value::new(make(self.inner.as_mut_ptr(), c"".as_ptr())) }.expect("a value")
    }

    pub fn binary(&self, opcode: LlvmOpcode, left: Value<'f>, right: Value<'f>) -> Value<'f> {
        assert!(left.ty() == right.ty());
        built(self.inner.build_binop(opcode.into(), left.basic(), right.basic(), ""))
    }

    pub fn compare(&self, predicate: Predicate, left: Value<'f>, right: Value<'f>) -> Value<'f> {
        assert!(left.ty() == right.ty() && left.ty().lane().int_width().is_some());
        let [left, right] = [left, right].map(|value| value.usable().raw());
        // SAFETY: they are integers of one type.
        self.build(|builder, name| unsafe { LLVMBuildICmp(builder, predicate, left, right, name) })
    }

    /// `predicate` is LLVM's number for it.
    pub fn compare_floats(&self, predicate: u8, left: Value<'f>, right: Value<'f>) -> Value<'f> {
        assert!(left.ty() == right.ty() && left.is_float() && predicate < 16);
        let [left, right] = [left, right].map(|value| value.usable().raw());
        // SAFETY: the predicates are numbered from 0 to 15, and the operands are floats of one type.
        self.build(|builder, name| unsafe {
            let predicate = std::mem::transmute::<u32, LLVMRealPredicate>(predicate.into());
            LLVMBuildFCmp(builder, predicate, left, right, name)
        })
    }

    pub fn negate_float(&self, value: Value<'f>) -> Value<'f> {
        assert!(value.is_float());
        // SAFETY: it is a float.
        self.build(|builder, name| unsafe { LLVMBuildFNeg(builder, value.usable().raw(), name) })
    }

    pub fn cast(&self, opcode: LlvmOpcode, value: Value<'f>, to: Type<'f>) -> Value<'f> {
        built(self.inner.build_cast(opcode.into(), value.basic(), to.basic(), ""))
    }

    pub fn select(&self, condition: Value<'f>, then: Value<'f>, otherwise: Value<'f>) -> Value<'f> {
        assert!(condition.ty() == then.ty().with_width(1) && then.ty() == otherwise.ty());
        let [test, then, otherwise] =
            [condition, then, otherwise].map(|value| value.usable().raw());
        // SAFETY: the arms have one type, and the condition a truth for each of its lanes.
        self.build(|builder, name| unsafe { LLVMBuildSelect(builder, test, then, otherwise, name) })
    }

    pub fn freeze(&self, value: Value<'f>) -> Value<'f> {
        // SAFETY: any value can be frozen.
        self.build(|builder, name| unsafe { LLVMBuildFreeze(builder, value.usable().raw(), name) })
    }

    /// The pointer so many bytes after `base`, without flags.
    pub fn offset_pointer(&self, base: Value<'f>, offset: Value<'f>) -> Value<'f> {
        assert!(base.ty().is_pointer() && offset.int_width().is_some());
        let (byte, mut offset) = (offset.ty().with_width(u8::BITS).raw(), offset.usable().raw());
        // SAFETY: it is a pointer, with one integer for an index.
        self.build(|builder, name| unsafe {
            LLVMBuildGEP2(builder, byte, base.usable().raw(), &mut offset, 1, name)
        })
    }

    /// A load of `width` bits, at the address and with the alignment of the load `narrow`.
    pub fn widen_load(&self, narrow: Value<'f>, width: Width) -> Value<'f> {
        assert!(narrow.is(LLVMLoad));
        let (ty, address) = (narrow.ty().with_width(width.bits()), narrow.operand(0));
        // SAFETY: both are loads, and the address is a pointer.
        self.build(|builder, name| unsafe {
            let wide = LLVMBuildLoad2(builder, ty.raw(), address.raw(), name);
            LLVMSetAlignment(wide, LLVMGetAlignment(narrow.raw()));
            wide
        })
    }

    pub fn extract_field(&self, aggregate: Value<'f>, index: u32) -> Value<'f> {
        built(self.inner.build_extract_value(aggregate.any().into_struct_value(), index, ""))
    }

    /// Calls an intrinsic such as `llvm.ctpop`, given the types that it is overloaded on.
    pub fn intrinsic(
        &self,
        name: &str,
        overloads: &[Type<'f>],
        arguments: &[Value<'f>],
    ) -> Value<'f> {
        let types: Vec<BasicTypeEnum> = overloads.iter().map(|ty| ty.basic()).collect();
        let callee =
            Intrinsic::find(name).and_then(|found| found.get_declaration(&self.module, &types));
        let arguments: Vec<BasicMetadataValueEnum> =
            arguments.iter().map(|value| value.basic().into()).collect();
        built(self.inner.build_call(callee.expect("an intrinsic of this LLVM"), &arguments, ""))
    }
}

impl<'f> Value<'f> {
    /// Gives a phi one more entry.
    pub fn add_incoming(self, from: Block<'f>, value: Value<'f>) {
        assert!(self.is(LLVMPHI) && self.ty() == value.ty());
        // SAFETY: it is a phi, and each array has one element. inkwell lacks a safe way to a block.
        unsafe { LLVMAddIncoming(self.inst().raw(), &mut value.usable().raw(), &mut from.raw(), 1) }
    }

    /// Sets the flags of a new instruction. It does nothing to a result that was folded.
    pub fn set_flags(self, flags: Flags) {
        type Set<'f> =
            fn(InstructionValue<'f>, bool) -> Result<(), inkwell::values::InstructionValueError>;
        let setters: [(Flags, Set); 6] = [
            (Flags::NSW, InstructionValue::set_no_signed_wrap_flag),
            (Flags::NUW, InstructionValue::set_no_unsigned_wrap_flag),
            (Flags::EXACT, InstructionValue::set_exact_flag),
            (Flags::DISJOINT, InstructionValue::set_disjoint_flag),
            (Flags::NNEG, InstructionValue::set_non_negative_flag),
            (Flags::SAMESIGN, InstructionValue::set_same_sign_flag),
        ];
        for (_, set) in
            setters.iter().filter(|(flag, _)| flags.contains(*flag) && self.is_instruction())
        {
            set(self.instruction(), true).expect("a flag of this opcode");
        }
    }
}
