//! Translates single operations on floats between LLVM's instructions and [`FloatCode`], both ways.

use smallvec::SmallVec;

use super::understood::is_plain;
use crate::ir::{Bits, Predicate, Width};
use crate::pass::llvm::{Builder, FastMath, Function, LlvmOpcode::*, Value};
use crate::semantics::{FloatCode, FloatFlags};

/// An instruction that works lane by lane, with a float among its operands and its result.
#[derive(Clone)]
pub struct FloatOperation<'f> {
    pub code: FloatCode,
    pub flags: FloatFlags,
    /// A flag such as `nsz` allows it other results than the exact one.
    pub is_relaxed: bool,
    pub operands: SmallVec<[Value<'f>; 3]>,
}

/// Whether a function's floats are IEEE's, in the default environment, and new ones may be made.
pub fn has_plain_floats(function: &Function) -> bool {
    let attribute = |name| function.body().string_attribute(name);
    let is_ieee = |name| attribute(name).split(',').all(|mode| matches!(mode, "" | "ieee"));
    // These would be flags on each new instruction.
    let promises =
        ["no-nans-fp-math", "no-infs-fp-math", "no-signed-zeros-fp-math", "unsafe-fp-math"];
    !function.has_attribute("strictfp")
        && !function.has_attribute("noimplicitfloat")
        && ["denormal-fp-math", "denormal-fp-math-f32"].into_iter().all(is_ieee)
        && promises.into_iter().all(|name| attribute(name) != "true")
}

pub fn decode_float<'f>(inst: Value<'f>) -> Option<FloatOperation<'f>> {
    let opcode = inst.opcode()?;
    let (code, arity) = match opcode {
        LLVMFNeg => (FloatCode::Neg, 1),
        LLVMSelect if inst.is_float() => (FloatCode::Select, 3),
        LLVMBitCast if inst.is_float() != inst.operand(0).is_float() => (FloatCode::Reinterpret, 1),
        LLVMFCmp => (FloatCode::Compare(Predicate(inst.float_predicate()?)), 2),
        LLVMFPExt | LLVMFPTrunc => (FloatCode::Resize, 1),
        LLVMSIToFP | LLVMUIToFP => (FloatCode::FromInt { is_signed: opcode == LLVMSIToFP }, 1),
        LLVMFPToSI | LLVMFPToUI => (FloatCode::ToInt { is_signed: opcode == LLVMFPToSI }, 1),
        LLVMCall => match inst.intrinsic()? {
            "is.fpclass" => (FloatCode::IsClass(inst.operand(1).constant_bits()?.wrapping_to()), 1),
            name => {
                let code = FloatCode::INTRINSICS.iter().find(|known| known.0 == name)?.1;
                (code, inst.operand_count() as usize - 1)
            }
        },
        _ => return None,
    };
    let operands: SmallVec<[Value<'f>; 3]> = inst.operands().take(arity).collect();
    let fits = |value: &Value<'f>| {
        value.ty().lanes() == inst.ty().lanes()
            && value.ty().lane_width().is_some_and(Width::is_narrow)
    };
    if !fits(&inst) || !operands.iter().all(fits) || !is_plain(inst) {
        return None;
    }
    let fast = inst.fast_math();
    let flags = FloatFlags {
        no_nans: fast.contains(FastMath::NO_NANS),
        no_infinities: fast.contains(FastMath::NO_INFINITIES),
        non_negative: inst.converts_non_negative(),
    };
    let is_relaxed = opcode != LLVMFCmp && !FastMath::all().contains(fast);
    Some(FloatOperation { code, flags, is_relaxed, operands })
}

/// Builds the instruction, without flags, for an operation whose result has `width`.
pub fn emit_float<'f>(
    builder: &Builder<'f>,
    code: FloatCode,
    width: Width,
    operands: &[Value<'f>],
) -> Value<'f> {
    let (first, ty) = (operands[0], operands[0].ty());
    match code {
        FloatCode::Neg => builder.negate_float(first),
        FloatCode::Select => builder.select(first, operands[1], operands[2]),
        FloatCode::Reinterpret => first,
        FloatCode::Compare(predicate) => builder.compare_floats(predicate.0, first, operands[1]),
        FloatCode::IsClass(classes) => {
            let classes = ty.lane().with_width(u32::BITS).constant(Bits::from(classes));
            builder.intrinsic("llvm.is.fpclass", &[ty], &[first, classes])
        }
        FloatCode::Resize => {
            let opcode = if ty.lane_width() < Some(width) { LLVMFPExt } else { LLVMFPTrunc };
            builder.cast(opcode, first, ty.with_float(width))
        }
        FloatCode::FromInt { is_signed } => builder.cast(
            if is_signed { LLVMSIToFP } else { LLVMUIToFP },
            first,
            ty.with_float(width),
        ),
        FloatCode::ToInt { is_signed } => {
            let opcode = if is_signed { LLVMFPToSI } else { LLVMFPToUI };
            builder.cast(opcode, first, ty.with_width(width.bits()))
        }
        FloatCode::Abs | FloatCode::CopySign | FloatCode::Extremum { .. } => {
            builder.intrinsic(&format!("llvm.{code}"), &[ty], operands)
        }
    }
}
