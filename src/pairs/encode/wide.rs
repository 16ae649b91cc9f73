//! Integers that are wider than a wire. Each is a vector of limbs that are poison together.

use super::blocks::Lowering;
use crate::ir::{Opcode, Predicate, Type};
use crate::pairs::listing::{Instruction, Modelled, Unmodelled};
use crate::typed::{Id, Operation};

/// The instructions that treat limbs as they do lanes.
const BY_LIMB: [&str; 6] = ["and", "freeze", "or", "ret", "select", "xor"];

impl Lowering<'_, '_> {
    /// The result of an instruction on such integers. There is none if it needs no care.
    pub fn on_limbs(&mut self, inst: &Instruction) -> Modelled<Option<Id>> {
        let types = inst.all_operands().map(|operand| &operand.ty).chain([&inst.ty]);
        let Some(wide) = types.into_iter().find(|ty| ty.limbs().is_some()) else { return Ok(None) };
        let refusal = || Unmodelled::of(format_args!("this use of `{}`", wide.text));
        let operation = match inst.opcode.as_str() {
            _ if !inst.flags()?.is_empty() => return Err(refusal()),
            name if BY_LIMB.contains(&name) => return Ok(None),
            "add" => Operation::Carrying(Opcode::Add),
            "sub" => Operation::Carrying(Opcode::Sub),
            "icmp" => Operation::CompareLimbs(
                Predicate::from_name(&inst.predicate, false).ok_or_else(refusal)?,
            ),
            _ => return Err(refusal()),
        };
        let (ty, args): (Type, _) = (
            inst.ty.fields()?[0],
            [self.operand(&inst.operands[0])?[0], self.operand(&inst.operands[1])?[0]],
        );
        Ok(Some(self.node(operation, ty, args)))
    }
}
