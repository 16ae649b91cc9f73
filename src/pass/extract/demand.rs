//! Which bits of a value its users read, and which users see the other bits change.
//!
//! The transfer functions are those of LLVM's `DemandedBits`, but on a short walk from the value.
//! That analysis is stale after each rewrite, and assumes that dead code will be removed: a dead
//! division, whose operands it calls undemanded, could still trap here.

use smallvec::SmallVec;

use super::flow::Flow;
use super::operation::{Operation, decode, width_of};
use crate::ir::{Bits, Opcode, Width};
use crate::pass::llvm::{LlvmOpcode::*, Value};

/// How many users one walk looks at. Those beyond demand every bit.
const MAX_USERS: u32 = 12;

pub struct Demand<'f> {
    pub bits: Bits,
    /// The instructions whose flags may no longer hold once the other bits change. The walk never
    /// passes a back edge, so none of them feeds the value itself.
    pub witnesses: SmallVec<[Value<'f>; 4]>,
    /// Those of them that have all their own bits demanded, and so keep them.
    pub masks: SmallVec<[Value<'f>; 4]>,
}

impl<'f> Demand<'f> {
    pub fn all(width: Width) -> Demand<'f> {
        Demand { bits: width.mask(), witnesses: SmallVec::new(), masks: SmallVec::new() }
    }

    pub fn of(flow: &Flow<'f>, value: Value<'f>, width: Width) -> Demand<'f> {
        let mut walk =
            Walk { flow, fuel: MAX_USERS, witnesses: SmallVec::new(), masks: SmallVec::new() };
        match walk.demanded(value, width) {
            Bits::ZERO => Demand::all(width),
            bits => Demand { bits, witnesses: walk.witnesses, masks: walk.masks },
        }
    }
}

struct Walk<'a, 'f> {
    flow: &'a Flow<'f>,
    masks: SmallVec<[Value<'f>; 4]>,
    fuel: u32,
    witnesses: SmallVec<[Value<'f>; 4]>,
}

impl<'f> Walk<'_, 'f> {
    fn demanded(&mut self, value: Value<'f>, width: Width) -> Bits {
        let (all, listed) = (width.mask(), self.witnesses.len());
        let mut bits = Bits::ZERO;
        for user in value.users() {
            bits |= self.demanded_by(user, value, width).map_or(all, |bits| bits & all);
            if bits == all {
                self.witnesses.truncate(listed);
                self.masks.push(value);
                break;
            }
            self.witnesses.push(user);
        }
        bits
    }

    /// `None` stands for every bit.
    fn demanded_by(&mut self, user: Value<'f>, value: Value<'f>, width: Width) -> Option<Bits> {
        self.fuel = self.fuel.checked_sub(1)?;
        let opcode = user.opcode()?;
        if matches!(opcode, LLVMICmp | LLVMCall | LLVMExtractValue) {
            return None;
        }
        let (result_width, block) = (width_of(user)?, self.flow.place_of(user)?.block);
        if opcode == LLVMPHI {
            return (!self.flow.has_back_edge(block)).then(|| self.demanded(user, result_width));
        }
        let operation = decode(user)?;
        transfer(&operation, value, width, || self.demanded(user, result_width))
    }
}

/// The bits of the operand `value` that can reach the `wanted` bits of the result.
fn transfer<'f>(
    Operation { op, operands }: &Operation<'f>,
    value: Value<'f>,
    width: Width,
    wanted: impl FnOnce() -> Bits,
) -> Option<Bits> {
    let constant = operands.get(1).and_then(|second| second.constant_bits());
    let shift = constant
        .filter(|&count| op.flags.is_empty() && count < Bits::from(width.bits()))
        .map(|count| count.to::<usize>());
    let with_sign = |bits: Bits| if bits > width.mask() { bits | width.sign_bit() } else { bits };
    Some(match op.code {
        Opcode::Trunc | Opcode::ZExt | Opcode::Xor => wanted(),
        Opcode::SExt => with_sign(wanted()),
        Opcode::And => wanted() & constant.unwrap_or(Bits::MAX),
        Opcode::Or => wanted() & !constant.unwrap_or(Bits::ZERO),
        // Carries only move up.
        Opcode::Add | Opcode::Sub | Opcode::Mul => !(Bits::MAX << wanted().bit_len()),
        Opcode::Select if operands[0] != value => wanted(),
        Opcode::Shl => shift.map(|count| wanted() >> count)?,
        Opcode::LShr => shift.map(|count| wanted() << count)?,
        Opcode::AShr => shift.map(|count| {
            let bits = wanted();
            let reads_sign = bits.bit_len() + count > width.bits() as usize;
            bits << count | if reads_sign { width.sign_bit() } else { Bits::ZERO }
        })?,
        _ => return None,
    })
}
