//! Creates instructions.

use std::mem::ManuallyDrop;

use inkwell::context::ContextRef;
use inkwell::intrinsics::Intrinsic;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicMetadataValueEnum, InstructionValue};
use llvm_sys::core::*;
use llvm_sys::{LLVMIntPredicate as Predicate, LLVMOpcode as LlvmOpcode, LLVMOpcode::*};

use super::handle::{Block, Type, Value};
use crate::ir::Flags;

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

    pub fn binary(&self, opcode: LlvmOpcode, left: Value<'f>, right: Value<'f>) -> Value<'f> {
        assert!(left.ty() == right.ty());
        built(self.inner.build_binop(opcode.into(), left.int(), right.int(), ""))
    }

    pub fn compare(&self, predicate: Predicate, left: Value<'f>, right: Value<'f>) -> Value<'f> {
        assert!(left.ty() == right.ty());
        built(self.inner.build_int_compare(predicate.into(), left.int(), right.int(), ""))
    }

    pub fn cast(&self, opcode: LlvmOpcode, value: Value<'f>, to: Type<'f>) -> Value<'f> {
        built(self.inner.build_cast(
            opcode.into(),
            value.int(),
            to.as_int().expect("an integer type"),
            "",
        ))
    }

    pub fn select(&self, condition: Value<'f>, then: Value<'f>, otherwise: Value<'f>) -> Value<'f> {
        assert!(condition.int_width() == Some(1) && then.ty() == otherwise.ty());
        built(self.inner.build_select(condition.int(), then.int(), otherwise.int(), ""))
    }

    pub fn freeze(&self, value: Value<'f>) -> Value<'f> {
        // SAFETY: the builder has a place, and any value can be frozen. inkwell lacks this.
        unsafe {
            Value::new(LLVMBuildFreeze(self.inner.as_mut_ptr(), value.usable().raw(), c"".as_ptr()))
        }
        .expect("an instruction")
    }

    pub fn extract_field(&self, aggregate: Value<'f>, index: u32) -> Value<'f> {
        built(self.inner.build_extract_value(aggregate.any().into_struct_value(), index, ""))
    }

    /// Calls an intrinsic such as `llvm.ctpop`, given the integer types that it is overloaded on.
    pub fn intrinsic(
        &self,
        name: &str,
        overloads: &[Type<'f>],
        arguments: &[Value<'f>],
    ) -> Value<'f> {
        let types: Vec<BasicTypeEnum> =
            overloads.iter().filter_map(|ty| Some(ty.as_int()?.into())).collect();
        let callee =
            Intrinsic::find(name).and_then(|found| found.get_declaration(&self.module, &types));
        let arguments: Vec<BasicMetadataValueEnum> =
            arguments.iter().map(|value| value.int().into()).collect();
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
