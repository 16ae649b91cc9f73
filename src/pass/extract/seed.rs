//! The instructions of a loop from which a search for work to move starts.

use super::fragment::Conversion;
use super::operation::{decode, width_of};
use crate::pass::llvm::{Function, LlvmOpcode::*, Value};

/// Every other use of a value would have to undo an offset, or find a recipe of its own.
const MAX_USES_OF_OFFSET: usize = 3;

/// Whether `value` is there before the innermost loop that holds `inst`.
pub fn is_invariant<'f>(function: &Function, value: Value<'f>, inst: Value<'f>) -> bool {
    match value.block().zip(inst.block()) {
        // The result of a terminator exists only on one of its edges.
        Some((own, inner)) => {
            own != inner && !function.loop_holds(inner, own) && value.next().is_some()
        }
        None => value.is_argument() || value.is_int_constant(),
    }
}

/// Strength reduction offsets and scales a counter itself, but does not extend one that may wrap.
pub fn is_counter(phi: Value) -> bool {
    let is_step = |step: Value| {
        step.is(LLVMAdd) && step.operand(0) == phi && step.operand(1).is_int_constant()
    };
    phi.operand_count() == 2 && phi.operands().any(is_step)
}

fn fits_register(function: &Function, value: Value) -> bool {
    value.int_width().is_some_and(|width| width <= function.module().pointer_width())
}

/// The conversion that `seed` makes, and of what, if carrying that form could spare it.
pub fn conversion_at<'f>(
    function: &Function,
    seed: Value<'f>,
) -> Option<(Conversion<'f>, Value<'f>)> {
    let is_phi = |value: Value| value.is(LLVMPHI);
    let position = match seed.opcode()? {
        LLVMZExt | LLVMSExt => {
            let source = seed.operand(0);
            let is_apart = source.block() != seed.block() && !source.is(LLVMLoad);
            let is_step = seed.is(LLVMSExt) && source.operands().take(2).any(is_phi);
            (is_phi(source) || is_apart || is_step).then_some(0)?
        }
        LLVMAdd | LLVMSub | LLVMXor | LLVMMul | LLVMShl | LLVMTrunc => {
            let position = seed.operands().position(is_phi)?;
            let is_fixed =
                |(index, other)| is_invariant(function, other, seed) != (index == position);
            let phi = seed.operand(position as u32);
            let is_form = phi.users().nth(MAX_USES_OF_OFFSET).is_none()
                && !seed.users().any(is_phi)
                && !is_counter(phi)
                && seed.operands().enumerate().all(is_fixed);
            is_form.then_some(position)?
        }
        _ => return None,
    };
    let operation = decode(seed).filter(|_| fits_register(function, seed))?;
    Some((Conversion::of(&operation, width_of(seed)?, position)?, operation.operands[position]))
}

/// The operands of `root`, if one is invariant, and the other is an operation that only phis use besides.
/// The back end can move it to their edges.
pub fn hoistable<'f>(function: &Function, root: Value<'f>) -> Option<[Value<'f>; 2]> {
    let (LLVMICmp | LLVMAnd | LLVMOr | LLVMXor | LLVMAdd | LLVMSub | LLVMMul) = root.opcode()?
    else {
        return None;
    };
    let (left, right) = (root.operand(0), root.operand(1));
    [[left, right], [right, left]].into_iter().find(|&[inner, bound]| {
        !bound.is_int_constant()
            && is_invariant(function, bound, root)
            && inner.is_instruction()
            && inner.users().all(|user| user == root || user.is(LLVMPHI))
            && !is_invariant(function, inner, root)
            && fits_register(function, inner)
    })
}
