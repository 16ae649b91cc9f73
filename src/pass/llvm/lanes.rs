//! Vectors and floats: their types, constants and flags. A scalar counts as one lane.

use llvm_sys::core::*;
use llvm_sys::{LLVMOpcode, LLVMTypeKind::*, LLVMValueKind::*};

use super::handle::{Type, Value};
use crate::ir::{Bits, Width};

bitflags::bitflags! {
    /// Those of LLVM's fast-math flags that make poison. The others loosen the result.
    #[derive(Clone, Copy)]
    pub struct FastMath: u32 {
        const NO_NANS = llvm_sys::LLVMFastMathNoNaNs;
        const NO_INFINITIES = llvm_sys::LLVMFastMathNoInfs;
    }
}

impl<'f> Type<'f> {
    /// The length of a vector, unless that is scalable.
    pub fn lanes(self) -> Option<u32> {
        // SAFETY: it is a vector type.
        (self.kind() == LLVMVectorTypeKind).then(|| unsafe { LLVMGetVectorSize(self.raw()) })
    }

    pub fn lane(self) -> Type<'f> {
        // SAFETY: it is a vector type, whose context owns that of its elements.
        let element = |_| unsafe { Type::new(LLVMGetElementType(self.raw())) };
        self.lanes().and_then(element).unwrap_or(self)
    }

    /// The width of lanes that are `half`, `float` or `double`.
    pub fn float_width(self) -> Option<u32> {
        match self.lane().kind() {
            LLVMHalfTypeKind => Some(16),
            LLVMFloatTypeKind => Some(32),
            LLVMDoubleTypeKind => Some(64),
            _ => None,
        }
    }

    /// The width of such lanes, or of integer ones.
    pub fn lane_width(self) -> Option<Width> {
        Width::new(self.lane().int_width().or_else(|| self.float_width())?)
    }

    /// As many lanes of another scalar type.
    pub(super) fn with_lane(self, lane: Type<'f>) -> Type<'f> {
        // SAFETY: a vector has at least one lane, and the context owns the new type.
        let vector = |lanes| unsafe { Type::new(LLVMVectorType(lane.raw(), lanes)) };
        self.lanes().and_then(vector).unwrap_or(lane)
    }

    /// As many lanes of the float of this width.
    pub fn with_float(self, width: Width) -> Type<'f> {
        let make = match width.bits() {
            16 => LLVMHalfTypeInContext,
            32 => LLVMFloatTypeInContext,
            64 => LLVMDoubleTypeInContext,
            _ => unreachable!("the width of a float"),
        };
        // SAFETY: the context owns its types.
        self.with_lane(unsafe { Type::new(make(LLVMGetTypeContext(self.raw()))) }.expect("a type"))
    }

    /// A constant of this integer type, with the bits of each lane.
    pub fn constant_by_lane(self, bits: impl Fn(usize) -> Bits) -> Value<'f> {
        let scalar = |lane| self.lane().scalar_constant(bits(lane as usize));
        let Some(count) = self.lanes() else { return scalar(0) };
        let mut lanes = Vec::from_iter((0..count).map(|lane| scalar(lane).raw()));
        // SAFETY: they are so many constants of one type.
        unsafe { Value::new(LLVMConstVector(lanes.as_mut_ptr(), count)) }.expect("a constant")
    }
}

impl<'f> Value<'f> {
    pub fn is_vector(self) -> bool {
        self.ty().lanes().is_some()
    }

    /// Whether its lanes are floats that specs can hold.
    pub fn is_float(self) -> bool {
        self.ty().float_width().is_some()
    }

    /// The bits of each lane of a constant that is written out, or `None` for undef and poison.
    pub fn lane_constants(self) -> Option<Vec<Option<Bits>>> {
        let is_data = self.is_undefined()
            || matches!(
                self.kind(),
                LLVMConstantIntValueKind
                    | LLVMConstantFPValueKind
                    | LLVMConstantAggregateZeroValueKind
                    | LLVMConstantDataVectorValueKind
                    | LLVMConstantVectorValueKind
            );
        let width = is_data.then(|| self.ty().lane_width())??;
        let bits = |lane: Value<'f>| {
            let integer = lane.ty().with_width(width.bits());
            // SAFETY: it is a scalar constant of that width.
            let cast = unsafe { Value::new(LLVMConstBitCast(lane.raw(), integer.raw())) }?;
            if lane.is_undefined() { Some(None) } else { cast.constant_bits().map(Some) }
        };
        // SAFETY: it is a constant vector with that lane.
        let lane = |index| unsafe { Value::new(LLVMGetAggregateElement(self.raw(), index)) };
        match self.ty().lanes() {
            Some(count) => (0..count).map(|index| bits(lane(index)?)).collect(),
            None => Some(vec![bits(self)?]),
        }
    }

    /// All the fast-math flags of an instruction, those without a name here too.
    pub fn fast_math(self) -> FastMath {
        let inst = self.inst().raw();
        // SAFETY: it is an instruction, which is asked only if it can have them.
        FastMath::from_bits_retain(unsafe {
            if LLVMCanValueUseFastMathFlags(inst) != 0 { LLVMGetFastMathFlags(inst) } else { 0 }
        })
    }

    /// Whether this is a `uitofp nneg`.
    pub fn converts_non_negative(self) -> bool {
        // SAFETY: that instruction can have the flag.
        self.is(LLVMOpcode::LLVMUIToFP) && unsafe { LLVMGetNNeg(self.raw()) } != 0
    }

    /// The predicate of an `fcmp`, by LLVM's number.
    pub fn float_predicate(self) -> Option<u8> {
        // SAFETY: it is an `fcmp`.
        self.is(LLVMOpcode::LLVMFCmp).then(|| unsafe { LLVMGetFCmpPredicate(self.raw()) } as u8)
    }
}
