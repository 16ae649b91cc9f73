//! Translates single operations between LLVM's instructions and the spec language, both ways.

use smallvec::SmallVec;

use super::understood::is_plain;
use crate::ir::{Bits, Flags, Op, Opcode, Shape, Width};
use crate::pass::llvm::{Builder, LlvmOpcode, LlvmOpcode::*, Predicate, Predicate::*, Value};

/// An integer instruction in the spec language's terms.
#[derive(Clone)]
pub struct Operation<'f> {
    pub op: Op,
    /// Integers, except that a comparison may take pointers. `>` has become `<`.
    pub operands: SmallVec<[Value<'f>; 3]>,
}

const INSTRUCTIONS: [(LlvmOpcode, Opcode); 18] = [
    (LLVMAdd, Opcode::Add),
    (LLVMZExt, Opcode::ZExt),
    (LLVMAnd, Opcode::And),
    (LLVMSub, Opcode::Sub),
    (LLVMTrunc, Opcode::Trunc),
    (LLVMSelect, Opcode::Select),
    (LLVMSExt, Opcode::SExt),
    (LLVMOr, Opcode::Or),
    (LLVMShl, Opcode::Shl),
    (LLVMLShr, Opcode::LShr),
    (LLVMXor, Opcode::Xor),
    (LLVMMul, Opcode::Mul),
    (LLVMAShr, Opcode::AShr),
    (LLVMUDiv, Opcode::UDiv),
    (LLVMSDiv, Opcode::SDiv),
    (LLVMURem, Opcode::URem),
    (LLVMSRem, Opcode::SRem),
    (LLVMFreeze, Opcode::Freeze),
];

/// Each comparison with its predicate, and the predicate that means it with operands swapped.
const COMPARISONS: [(Opcode, Predicate, Predicate); 6] = [
    (Opcode::Eq, LLVMIntEQ, LLVMIntEQ),
    (Opcode::Ne, LLVMIntNE, LLVMIntNE),
    (Opcode::Ult, LLVMIntULT, LLVMIntUGT),
    (Opcode::Slt, LLVMIntSLT, LLVMIntSGT),
    (Opcode::Ule, LLVMIntULE, LLVMIntUGE),
    (Opcode::Sle, LLVMIntSLE, LLVMIntSGE),
];

/// Every other operation is the intrinsic of its own name.
fn intrinsic_opcode(call: Value) -> Option<Opcode> {
    let name = call.intrinsic().filter(|_| call.is(LLVMCall))?;
    Opcode::ALL.iter().copied().find(|code| code.name() == name)
}

/// Whether this is a call of `llvm.assume`.
pub fn is_assume(inst: Value) -> bool {
    inst.intrinsic() == Some("assume")
}

/// The width of a scalar integer that specs can hold.
pub fn width_of<'f>(value: Value<'f>) -> Option<Width> {
    Width::new(value.int_width()?)
}

/// What an instruction with a scalar integer result computes, if specs can say it.
///
/// Each field of an overflow intrinsic decodes, at its `extractvalue`, to an operation on the
/// call's arguments. Poison from attributes ([`Value::has_poison_attributes`]) is left out.
pub fn decode<'f>(inst: Value<'f>) -> Option<Operation<'f>> {
    let opcode = inst.opcode()?;
    width_of(inst)?;
    let operation = read(inst, opcode)?;
    let fits = opcode == LLVMICmp || width_of(operation.operands[0]).is_some();
    (fits && is_plain(inst)).then_some(operation)
}

/// What an instruction computes in each lane, if it and its operands are integers of as many lanes.
pub fn decode_lanes<'f>(inst: Value<'f>) -> Option<Operation<'f>> {
    let opcode = inst.opcode()?;
    let fits = |value: &Value<'f>| {
        value.ty().lanes() == inst.ty().lanes()
            && value.ty().lane().int_width().and_then(Width::new).is_some()
    };
    let operation = fits(&inst).then(|| read(inst, opcode))??;
    (operation.operands.iter().all(fits) && is_plain(inst)).then_some(operation)
}

fn read<'f>(inst: Value<'f>, opcode: LlvmOpcode) -> Option<Operation<'f>> {
    Some(match opcode {
        LLVMICmp => decode_comparison(inst)?,
        LLVMCall => decode_call(inst)?,
        LLVMExtractValue => decode_overflow_field(inst)?,
        _ => {
            let code = INSTRUCTIONS.iter().find(|known| known.0 == opcode)?.1;
            Operation {
                op: Op::new(code, inst.flags(code.allowed_flags())),
                operands: inst.operands().collect(),
            }
        }
    })
}

fn decode_comparison<'f>(inst: Value<'f>) -> Option<Operation<'f>> {
    let predicate = inst.predicate()?;
    let &(code, direct, _) =
        COMPARISONS.iter().find(|known| known.1 == predicate || known.2 == predicate)?;
    let mut operands: SmallVec<[Value<'f>; 3]> = inst.operands().collect();
    if operands[0].int_width().is_some_and(|bits| Width::new(bits).is_none()) {
        return None;
    }
    if predicate != direct {
        operands.swap(0, 1);
    }
    Some(Operation { op: Op::new(code, inst.flags(code.allowed_flags())), operands })
}

fn decode_call<'f>(call: Value<'f>) -> Option<Operation<'f>> {
    let code = intrinsic_opcode(call)?;
    let poison =
        code.allowed_flags() == Flags::POISON && !call.operand(1).constant_bits()?.is_zero();
    let op = Op::new(code, if poison { Flags::POISON } else { Flags::NONE });
    Some(Operation { op, operands: call.operands().take(code.arity()).collect() })
}

fn decode_overflow_field<'f>(field: Value<'f>) -> Option<Operation<'f>> {
    let call = field.operand(0);
    let overflow = intrinsic_opcode(call).filter(|_| is_plain(call))?;
    let wrapping = overflow.wrapping_twin()?;
    let code = if field.extracted_field()? == 0 { wrapping } else { overflow };
    Some(Operation { op: code.into(), operands: call.operands().take(2).collect() })
}

/// Builds the instruction for `op`, whose result has `width`. Constant operands may be folded.
pub fn emit<'f>(builder: &Builder<'f>, op: Op, width: Width, operands: &[Value<'f>]) -> Value<'f> {
    let result_type = operands[0].ty().with_width(width.bits());
    let instruction = INSTRUCTIONS.iter().find(|known| known.1 == op.code).map(|known| known.0);
    let comparison = COMPARISONS.iter().find(|known| known.0 == op.code);
    let value = match (instruction, comparison) {
        (Some(LLVMSelect), _) => builder.select(operands[0], operands[1], operands[2]),
        (Some(LLVMFreeze), _) => builder.freeze(operands[0]),
        (Some(cast), _) if op.code.is_cast() => builder.cast(cast, operands[0], result_type),
        (Some(binary), _) => builder.binary(binary, operands[0], operands[1]),
        // LLVM keeps the constant of a comparison on the right.
        (_, Some(&(_, _, swapped))) if operands[0].lane_constants().is_some() => {
            builder.compare(swapped, operands[1], operands[0])
        }
        (_, Some(&(_, direct, _))) => builder.compare(direct, operands[0], operands[1]),
        (None, None) => return emit_call(builder, op, width, operands),
    };
    // The builder folds only constants, so an instruction here is the new one.
    value.set_flags(op.flags);
    value
}

fn emit_call<'f>(builder: &Builder<'f>, op: Op, width: Width, operands: &[Value<'f>]) -> Value<'f> {
    let (name, ty) = (format!("llvm.{}", op.code.name()), operands[0].ty());
    let mut arguments = operands.to_vec();
    if op.code.allowed_flags() == Flags::POISON {
        arguments.push(ty.lane().with_width(1).constant(Bits::from(op.flags == Flags::POISON)));
    }
    match op.code.shape() {
        Shape::ThreeWay => builder.intrinsic(&name, &[ty.with_width(width.bits()), ty], &arguments),
        Shape::Overflow => builder.extract_field(builder.intrinsic(&name, &[ty], &arguments), 1),
        _ => builder.intrinsic(&name, &[ty], &arguments),
    }
}
