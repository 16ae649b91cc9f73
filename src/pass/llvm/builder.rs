//! Creates instructions.

use std::ffi::CStr;

use llvm_sys::core::*;
use llvm_sys::debuginfo::LLVMInstructionGetDebugLoc;
use llvm_sys::prelude::{LLVMBuilderRef, LLVMModuleRef, LLVMTypeRef, LLVMValueRef};

use super::{LlvmOpcode, LlvmOpcode::*, Predicate, Type, Value};

const UNNAMED: &CStr = c"";

/// Inserts instructions at one place, all with one debug location.
///
/// Operations on constants are folded, so a result need not be an instruction.
pub struct Builder {
    pub(in crate::pass) raw: LLVMBuilderRef,
    module: LLVMModuleRef,
}

impl Builder {
    /// A builder for code that stands in for `inst`: just before it, or after the phis and the
    /// landing pad if it is one of them. `None` if the block can hold nothing else.
    pub fn at(inst: Value) -> Option<Builder> {
        let leads = |inst: &Value| {
            matches!(inst.opcode(), Some(LLVMPHI | LLVMLandingPad | LLVMCatchPad | LLVMCleanupPad))
        };
        let block = inst.block()?;
        let before =
            std::iter::successors(Some(inst), |inst| inst.next()).find(|inst| !leads(inst))?;
        if before.is(LLVMCatchSwitch) {
            return None;
        }
        unsafe {
            let module = LLVMGetGlobalParent(LLVMGetBasicBlockParent(block.0));
            let raw = LLVMCreateBuilderInContext(LLVMGetModuleContext(module));
            LLVMPositionBuilderBefore(raw, before.0);
            let location = LLVMInstructionGetDebugLoc(inst.0);
            if !location.is_null() {
                LLVMSetCurrentDebugLocation2(raw, location);
            }
            Some(Builder { raw, module })
        }
    }

    pub fn binary(&self, opcode: LlvmOpcode, left: Value, right: Value) -> Value {
        assert!(left.ty() == right.ty());
        Value(unsafe { LLVMBuildBinOp(self.raw, opcode, left.0, right.0, UNNAMED.as_ptr()) })
    }

    pub fn compare(&self, predicate: Predicate, left: Value, right: Value) -> Value {
        assert!(left.ty() == right.ty());
        Value(unsafe { LLVMBuildICmp(self.raw, predicate, left.0, right.0, UNNAMED.as_ptr()) })
    }

    pub fn cast(&self, opcode: LlvmOpcode, value: Value, to: Type) -> Value {
        Value(unsafe { LLVMBuildCast(self.raw, opcode, value.0, to.0, UNNAMED.as_ptr()) })
    }

    pub fn select(&self, condition: Value, then: Value, otherwise: Value) -> Value {
        assert!(condition.int_width() == Some(1) && then.ty() == otherwise.ty());
        Value(unsafe {
            LLVMBuildSelect(self.raw, condition.0, then.0, otherwise.0, UNNAMED.as_ptr())
        })
    }

    pub fn freeze(&self, value: Value) -> Value {
        Value(unsafe { LLVMBuildFreeze(self.raw, value.0, UNNAMED.as_ptr()) })
    }

    pub fn extract_field(&self, aggregate: Value, index: u32) -> Value {
        Value(unsafe { LLVMBuildExtractValue(self.raw, aggregate.0, index, UNNAMED.as_ptr()) })
    }

    /// Calls an intrinsic such as `llvm.ctpop`, given the types that it is overloaded on.
    pub fn intrinsic(&self, name: &str, overloads: &[Type], arguments: &[Value]) -> Value {
        let id = Value::intrinsic_named(name);
        assert!(id != 0, "LLVM has no intrinsic {name}");
        let mut types: Vec<LLVMTypeRef> = overloads.iter().map(|ty| ty.0).collect();
        let mut arguments: Vec<LLVMValueRef> = arguments.iter().map(|value| value.0).collect();
        Value(unsafe {
            let callee =
                LLVMGetIntrinsicDeclaration(self.module, id, types.as_mut_ptr(), types.len());
            LLVMBuildCall2(
                self.raw,
                LLVMGlobalGetValueType(callee),
                callee,
                arguments.as_mut_ptr(),
                arguments.len() as u32,
                UNNAMED.as_ptr(),
            )
        })
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        unsafe { LLVMDisposeBuilder(self.raw) }
    }
}

/// Setters for the flags of a new instruction. Each does nothing where its flag has no meaning,
/// as on a result that was folded to a constant.
impl Value {
    fn set_flag(self, on: &[LlvmOpcode], set: unsafe extern "C" fn(LLVMValueRef, i32)) {
        if self.opcode().is_some_and(|opcode| on.contains(&opcode)) {
            unsafe { set(self.0, 1) }
        }
    }

    pub fn set_nsw(self) {
        self.set_flag(&[LLVMAdd, LLVMSub, LLVMMul, LLVMShl, LLVMTrunc], LLVMSetNSW);
    }

    pub fn set_nuw(self) {
        self.set_flag(&[LLVMAdd, LLVMSub, LLVMMul, LLVMShl, LLVMTrunc], LLVMSetNUW);
    }

    pub fn set_exact(self) {
        self.set_flag(&[LLVMUDiv, LLVMSDiv, LLVMLShr, LLVMAShr], LLVMSetExact);
    }

    pub fn set_disjoint(self) {
        self.set_flag(&[LLVMOr], LLVMSetIsDisjoint);
    }

    pub fn set_nneg(self) {
        self.set_flag(&[LLVMZExt], LLVMSetNNeg);
    }

    pub fn set_samesign(self) {
        self.set_flag(&[LLVMICmp], LLVMSetICmpSameSign);
    }
}
