//! Inline assembly, as which the generated selector writes its instructions.

use inkwell::attributes::Attribute;
use inkwell::types::{AnyTypeEnum, AsTypeRef, BasicType, BasicTypeEnum, FunctionType};
use inkwell::values::{AsValueRef, BasicMetadataValueEnum, BasicValueEnum, PointerValue};
use llvm_sys::core::{LLVMAddCallSiteAttribute, LLVMBuildCallBr};

use super::builder::{Builder, built};
use super::handle::{Block, Type, Value};

/// A piece of inline assembly in AT&T syntax.
pub struct Assembly<'a, 'f> {
    pub text: &'a str,
    pub constraints: &'a str,
    pub arguments: &'a [Value<'f>],
    pub touches_memory: bool,
    pub is_volatile: bool,
}

impl<'f> Builder<'f> {
    pub fn assembly(&self, assembly: &Assembly<'_, 'f>, result: Type<'f>) -> Value<'f> {
        let (ty, callee, arguments) = self.callee(assembly, result);
        let arguments: Vec<BasicMetadataValueEnum> =
            arguments.into_iter().map(Into::into).collect();
        self.annotated(built(self.inner.build_indirect_call(ty, callee, &arguments, "")), assembly)
    }

    /// A terminator that may jump to `taken`, and otherwise goes on to `next`.
    pub fn assembly_goto(
        &self,
        assembly: &Assembly<'_, 'f>,
        void: Type<'f>,
        taken: Block<'f>,
        next: Block<'f>,
    ) -> Value<'f> {
        let (ty, callee, arguments) = self.callee(assembly, void);
        let mut arguments: Vec<_> = arguments.iter().map(AsValueRef::as_value_ref).collect();
        // SAFETY: the arguments have the callee's types, and each list has its length. inkwell lacks this.
        let call = unsafe {
            Value::new(LLVMBuildCallBr(
                self.inner.as_mut_ptr(),
                ty.as_type_ref(),
                callee.as_value_ref(),
                next.raw(),
                &mut taken.raw(),
                1,
                arguments.as_mut_ptr(),
                arguments.len() as u32,
                std::ptr::null_mut(),
                0,
                c"".as_ptr(),
            ))
        };
        self.annotated(call.expect("an instruction"), assembly)
    }

    fn callee(
        &self,
        assembly: &Assembly<'_, 'f>,
        result: Type<'f>,
    ) -> (FunctionType<'f>, PointerValue<'f>, Vec<BasicValueEnum<'f>>) {
        let basic = |value: &Value<'f>| value.any().try_into().expect("an integer or a pointer");
        let arguments: Vec<BasicValueEnum> = assembly.arguments.iter().map(basic).collect();
        let types: Vec<_> = arguments.iter().map(|value| value.get_type().into()).collect();
        // SAFETY: the type is alive.
        let ty = match BasicTypeEnum::try_from(unsafe { AnyTypeEnum::new(result.raw()) }) {
            Ok(result) => result.fn_type(&types, false),
            Err(()) => self.context.void_type().fn_type(&types, false),
        };
        let Assembly { text, constraints, is_volatile, .. } = *assembly;
        let callee = self.context.create_inline_asm(
            ty,
            text.into(),
            constraints.into(),
            is_volatile,
            false,
            None,
            false,
        );
        (ty, callee, arguments)
    }

    fn annotated(&self, call: Value<'f>, assembly: &Assembly) -> Value<'f> {
        // With the value 0, `memory` is `memory(none)`.
        for name in
            std::iter::once("nounwind").chain((!assembly.touches_memory).then_some("memory"))
        {
            let attribute =
                self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), 0);
            // SAFETY: it is a call.
            unsafe {
                LLVMAddCallSiteAttribute(
                    call.raw(),
                    llvm_sys::LLVMAttributeFunctionIndex,
                    attribute.as_mut_ptr(),
                )
            };
        }
        call
    }
}
