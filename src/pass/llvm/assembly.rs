//! What instruction selection needs of LLVM: the target, memory accesses, and inline assembly.

use std::ffi::CStr;

use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMTypeRef, LLVMValueRef};
use llvm_sys::{
    LLVMAtomicOrdering, LLVMAttributeFunctionIndex, LLVMInlineAsmDialect, LLVMTypeKind,
};

use super::{Block, Builder, Function, LlvmOpcode::*, Module, Type, Value, text};

/// A piece of inline assembly in AT&T syntax.
pub struct Assembly<'a> {
    pub text: &'a str,
    pub constraints: &'a str,
    pub arguments: &'a [Value],
    pub touches_memory: bool,
    pub is_volatile: bool,
}

impl Module {
    pub fn triple(self) -> String {
        unsafe { CStr::from_ptr(LLVMGetTarget(self.0)) }.to_string_lossy().into()
    }
}

impl Function {
    /// The value of an attribute such as `"target-features"`, or the empty string.
    pub fn string_attribute(self, name: &str) -> String {
        unsafe {
            let (start, length) = (name.as_ptr().cast(), name.len() as u32);
            let found =
                LLVMGetStringAttributeAtIndex(self.0, LLVMAttributeFunctionIndex, start, length);
            let mut length = 0;
            let value = (!found.is_null()).then(|| LLVMGetStringAttributeValue(found, &mut length));
            text(value.unwrap_or(std::ptr::null()), length as usize)
        }
    }
}

impl Type {
    /// Whether this is a pointer into the default address space.
    pub fn is_flat_pointer(self) -> bool {
        unsafe {
            LLVMGetTypeKind(self.0) == LLVMTypeKind::LLVMPointerTypeKind
                && LLVMGetPointerAddressSpace(self.0) == 0
        }
    }
}

impl Value {
    fn is_access(self) -> bool {
        matches!(self.opcode(), Some(LLVMLoad | LLVMStore))
    }

    /// Whether this is a volatile load or store.
    pub fn is_volatile(self) -> bool {
        self.is_access() && unsafe { LLVMGetVolatile(self.0) != 0 }
    }

    /// Whether this is an atomic load or store.
    pub fn is_atomic(self) -> bool {
        self.is_access()
            && unsafe { LLVMGetOrdering(self.0) } != LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic
    }
}

impl Assembly<'_> {
    /// Its function type, the callee, and the arguments.
    fn callee(&self, result: Type) -> (LLVMTypeRef, LLVMValueRef, Vec<LLVMValueRef>) {
        let mut types: Vec<LLVMTypeRef> = self.arguments.iter().map(|value| value.ty().0).collect();
        unsafe {
            let ty = LLVMFunctionType(result.0, types.as_mut_ptr(), types.len() as u32, 0);
            let callee = LLVMGetInlineAsm(
                ty,
                self.text.as_ptr().cast(),
                self.text.len(),
                self.constraints.as_ptr().cast(),
                self.constraints.len(),
                self.is_volatile.into(),
                0,
                LLVMInlineAsmDialect::LLVMInlineAsmDialectATT,
                0,
            );
            (ty, callee, self.arguments.iter().map(|value| value.0).collect())
        }
    }

    fn annotate(&self, call: LLVMValueRef) -> Value {
        // With the value 0, `memory` is `memory(none)`.
        for name in std::iter::once("nounwind").chain((!self.touches_memory).then_some("memory")) {
            unsafe {
                let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
                let attribute =
                    LLVMCreateEnumAttribute(LLVMGetTypeContext(LLVMTypeOf(call)), kind, 0);
                LLVMAddCallSiteAttribute(call, LLVMAttributeFunctionIndex, attribute);
            }
        }
        Value(call)
    }
}

impl Builder {
    pub fn assembly(&self, assembly: &Assembly, result: Type) -> Value {
        let (ty, callee, mut arguments) = assembly.callee(result);
        let (start, count) = (arguments.as_mut_ptr(), arguments.len() as u32);
        assembly
            .annotate(unsafe { LLVMBuildCall2(self.raw, ty, callee, start, count, c"".as_ptr()) })
    }

    /// A terminator that may jump to `taken`, and otherwise goes on to `next`.
    pub fn assembly_goto(
        &self,
        assembly: &Assembly,
        void: Type,
        taken: Block,
        next: Block,
    ) -> Value {
        let (ty, callee, mut arguments) = assembly.callee(void);
        let (start, count, mut targets) =
            (arguments.as_mut_ptr(), arguments.len() as u32, [taken.0]);
        assembly.annotate(unsafe {
            let (targets, bundles) = (targets.as_mut_ptr(), std::ptr::null_mut());
            LLVMBuildCallBr(
                self.raw,
                ty,
                callee,
                next.0,
                targets,
                1,
                start,
                count,
                bundles,
                0,
                c"".as_ptr(),
            )
        })
    }
}
