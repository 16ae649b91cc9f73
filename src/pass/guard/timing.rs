//! Keeps constant-time code so: in the machine code, no rewrite may make a branch, an address or a
//! division depend on a value on which none depended before.
//!
//! A new value equals the old, so only how the target lowers the new code can leak. The back end is
//! asked twice: about each new operation alone, and then about the whole function.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Opcode::{self, *};
use crate::pass::extract::decode;
use crate::pass::llvm::{Function, LlvmOpcode::*, MachineCode, Module, Trial, Value, host_hash};
use crate::pass::process::cache;

/// How many values a walk looks at.
const MAX_STEPS: usize = 32;
/// `-O2`, where no pipeline names a level.
const DEFAULT_LEVEL: u8 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    /// The module names no machine, or one that the host does not know.
    Unknown,
    /// x86-64 and AArch64 compare, shift and multiply words without a branch or a call.
    Uniform,
    Other,
}

/// What a rewrite could do to a function's timing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    None,
    /// Only compiling the whole function can tell.
    NeedsTrial,
    Leaks,
}

#[derive(Clone, Copy)]
pub struct Timing {
    target: Target,
    level: u8,
}

impl MachineCode {
    /// Whether this code has a way to leak that `other` has fewer of, or lacks.
    pub fn leaks_more_than(&self, other: &MachineCode) -> bool {
        self.added_branches > other.added_branches
            || self.divisions > other.divisions
            || self.lookups > other.lookups
            || self.library_calls > other.library_calls
            || self.libraries & !other.libraries != 0
    }
}

impl Timing {
    pub fn of(module: Module, level: Option<u8>) -> Timing {
        let triple = module.triple();
        let target = match triple.split('-').next() {
            Some("x86_64" | "x86_64h" | "aarch64" | "aarch64_be" | "arm64" | "arm64e") => {
                Target::Uniform
            }
            _ if module.has_back_end() => Target::Other,
            _ => Target::Unknown,
        };
        Timing { target, level: level.unwrap_or(DEFAULT_LEVEL) }
    }

    pub fn has_target(self) -> bool {
        self.target != Target::Unknown
    }

    /// Whether every rewrite needs a trial, and so must wait for the end of the pipeline.
    pub fn needs_trials(self) -> bool {
        self.target == Target::Other
    }

    /// What the back end makes of a trial copy, unless it fails.
    pub fn compile(self, copy: &Function, wants_size: bool) -> Option<MachineCode> {
        // These targets have made all their branches before they allocate registers.
        let (bitcode, is_whole) = (copy.bitcode(), wants_size || self.target != Target::Uniform);
        let name = host_hash((self.level, is_whole, &bitcode));
        thread_local! {
            /// The cache gives back only what it has written out, and operations come again and again.
            static RECENT: RefCell<FxHashMap<u128, MachineCode>> = RefCell::default();
        }
        if let Some(code) =
            name.and_then(|name| RECENT.with_borrow(|recent| recent.get(&name).copied()))
        {
            return Some(code);
        }
        let stored = name.and_then(|name| cache().machine_code(name)?.try_into().ok());
        let code = MachineCode::decode(stored.or_else(|| {
            let answer = MachineCode::compile(&bitcode, self.level, is_whole)?;
            name.inspect(|&name| cache().store_machine_code(name, &answer));
            Some(answer)
        })?);
        RECENT.with_borrow_mut(|recent| recent.extend(name.map(|name| (name, code))));
        Some(code)
    }

    /// The risk of putting `new`, which the instructions `made` compute, in the place of `old`, so
    /// that the instructions `dying` go.
    pub fn risk<'f>(
        self,
        function: &'f Function,
        [old, new]: [Value<'f>; 2],
        made: &[Value<'f>],
        dying: &[Value<'f>],
    ) -> Risk {
        if !self.has_target() {
            return Risk::None;
        }
        let leaking = |insts: &[Value<'f>]| -> Vec<Value<'f>> {
            let leaks = |&inst: &Value<'f>| {
                let code =
                    Trial::of_operation(function, inst).with(|alone| self.compile(alone, false));
                code.is_none_or(|code| code.leaks_more_than(&MachineCode::default()))
            };
            insts.iter().copied().filter(|&inst| self.may_leak(inst)).filter(leaks).collect()
        };
        let new_leaks = leaking(made);
        if !new_leaks.is_empty() {
            let tested = old.users().any(|user| user.tested_value() == Some(old)).then_some(old);
            let exposed = cone(leaking(dying).into_iter().chain(tested).collect());
            if !new_leaks.into_iter().all(|inst| is_made_of(inst, &exposed, made)) {
                return Risk::Leaks;
            }
        }
        let is_in_doubt = self.needs_trials()
            || made.iter().any(|&inst| self.may_leak(inst))
            || may_split_a_move(function, old, new, dying);
        if is_in_doubt { Risk::NeedsTrial } else { Risk::None }
    }

    /// Whether the back end must be asked about an instruction.
    fn may_leak(self, inst: Value) -> bool {
        let Some(operation) = decode(inst).filter(|_| !inst.is(LLVMExtractValue)) else {
            return inst.intrinsic().is_some_and(|name| name.ends_with(".with.overflow"));
        };
        let is_word = operation
            .operands
            .iter()
            .all(|value| value.int_width().is_none_or(|bits| bits <= u64::BITS));
        match operation.op.code {
            And | Or | Xor | Trunc | Freeze => false,
            Add | Sub | ZExt | SExt | Mul => {
                self.target != Target::Uniform || operation.op.code == Mul && !is_word
            }
            Shl | LShr | AShr | Eq | Ne | Ult | Ule | Slt | Sle | BSwap | FShl | FShr => {
                self.target != Target::Uniform || !is_word
            }
            Select if is_logic(inst) => self.target != Target::Uniform,
            _ => true,
        }
    }
}

/// A `select` that is an `and` or an `or` of truths.
fn is_logic(select: Value) -> bool {
    select.int_width() == Some(1) && select.operands().any(Value::is_int_constant)
}

/// Whether an instruction becomes a conditional move.
fn is_move(inst: Value) -> bool {
    let moves = |code: Opcode| {
        matches!(
            code,
            UMin | UMax | SMin | SMax | Abs | UAddSat | SAddSat | USubSat | SSubSat | Ctlz | Cttz
        )
    };
    inst.is(LLVMSelect) && !is_logic(inst) && inst.operand(0).int_width().is_some()
        || inst.is(LLVMCall) && decode(inst).is_some_and(|operation| moves(operation.op.code))
}

/// The back end turns a conditional move into a branch if it can then skip a load, or if that
/// shortens a loop's critical path. A rewrite nearby can tip either.
fn may_split_a_move<'f>(
    function: &'f Function,
    old: Value<'f>,
    new: Value<'f>,
    dying: &[Value<'f>],
) -> bool {
    let feeds_move = |value: Value| {
        value.users().take(MAX_STEPS).any(|user| is_move(user) && !dying.contains(&user))
    };
    let is_load = |value: &Value| value.is(LLVMLoad);
    let mut freed_loads =
        dying.iter().flat_map(|inst| inst.operands().take(MAX_STEPS)).filter(is_load);
    let in_loop = old.block().into_iter().flat_map(|block| function.innermost_loop(block));
    is_load(&new) && feeds_move(old)
        || freed_loads.any(feeds_move)
        || in_loop
            .flat_map(|block| block.instructions())
            .any(|inst| is_move(inst) && !dying.contains(&inst))
}

/// The values that some instructions are computed from.
fn cone(mut open: Vec<Value>) -> FxHashSet<Value> {
    let mut seen = FxHashSet::default();
    while let Some(value) = open.pop() {
        if seen.len() < MAX_STEPS && seen.insert(value) && !value.is(LLVMLoad) {
            open.extend(value.operands().take(MAX_STEPS));
        }
    }
    seen
}

fn is_made_of<'f>(inst: Value<'f>, exposed: &FxHashSet<Value<'f>>, made: &[Value<'f>]) -> bool {
    inst.operands().filter(|operand| operand.is_instruction() || operand.is_argument()).all(
        |operand| {
            exposed.contains(&operand)
                || made.contains(&operand) && is_made_of(operand, exposed, made)
        },
    )
}
