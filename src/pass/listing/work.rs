//! `-passes=simmer-work`, which lists what each function computes for its result alone.

use rustc_hash::FxHashSet;

use crate::ir::Opcode;
use crate::pass::extract::decode;
use crate::pass::llvm::{Definition, LlvmOpcode::*, Value};
use crate::report::Work;

pub fn of(function: Definition) -> Work {
    let all = || function.blocks().flat_map(|block| block.instructions());
    let is_use = |inst: &Value| super::callee(*inst).is_some_and(|name| name.starts_with("use."));
    let staying = needed_by(all().filter(is_use));
    let returns = || all().filter(|inst| inst.is(LLVMRet));
    let needed = needed_by(returns());
    // A field costs nothing beside its call.
    let paid = all().filter(|inst| {
        needed.contains(inst) && !staying.contains(inst) && !inst.is(LLVMExtractValue)
    });
    let name = |inst: Value| match inst.intrinsic() {
        // LLVM makes selects of the phis that it keeps.
        _ if inst.is(LLVMPHI) => Some(Opcode::Select.name().into()),
        Some(name) => Some(name.into()),
        None => Some(decode(inst)?.op.code.name().into()),
    };
    let mut results = returns().flat_map(Value::operands);
    let returns_constant = results.all(|value| !value.is_instruction() && !value.is_argument());
    Work { operations: paid.map(name).collect(), returns_constant }
}

/// All that the operands of `users` are computed from.
fn needed_by<'f>(users: impl Iterator<Item = Value<'f>>) -> FxHashSet<Value<'f>> {
    let (mut pending, mut needed) = (Vec::from_iter(users), FxHashSet::default());
    while let Some(user) = pending.pop() {
        pending.extend(user.operands().filter(|&operand| needed.insert(operand)));
    }
    needed
}
