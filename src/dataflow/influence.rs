//! Which bits of a result can differ between two runs, given which bits of the operands do.
//!
//! Taken over all inputs this gives the bivalent bits of a sketch. Taken over two inputs that
//! differ in one bit, it shows whether the sketch can see that bit.

use crate::ir::Opcode;
use crate::semantics::{Widths, Word, compute};

/// The bits of an instruction that may differ, where those of its operands do in `differ` only.
#[inline]
pub fn influence<W: Word>(code: Opcode, widths: Widths, differ: [W; 3]) -> W {
    use Opcode::*;
    let [a, b, c] = differ;
    let (any, all) = (a | b | c, W::mask(widths.result));
    let upward = |bits: W| all & !W::low_bits(bits.trailing_zeros());
    match code {
        _ if any == W::ZERO => W::ZERO,
        And | Or | Xor => any,
        Add | Sub | Mul => upward(any),
        Shl if b == W::ZERO => upward(a),
        LShr | AShr if b == W::ZERO => W::low_bits(a.length()),
        ZExt | SExt | Trunc | BSwap | BitReverse => compute(code.into(), widths, [&a, &a, &a]).0,
        Select if a == W::ZERO => b | c,
        CtPop | Ctlz | Cttz => W::low_bits(widths.operand.bits().ilog2() + 1),
        _ => all,
    }
}
