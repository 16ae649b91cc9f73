//! Keeps constant-time code so: in the machine code, no rewrite may make a branch, an address or a
//! division depend on a value on which none depended before.
//!
//! A new value equals the old, so only how the target lowers the new code can leak. The back end is
//! asked twice: about each new operation alone, and then about the whole function.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Opcode::{self, *};
use crate::pass::extract::{decode, decode_float, decode_lanes};
use crate::pass::llvm::{
    Block, CostKind, Extent, Function, LlvmOpcode::*, MachineCode, Module, Trial, Value, host_hash,
};
use crate::pass::process::cache;
use crate::semantics::FloatCode;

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
    pub fn compile(self, copy: &Function, mut extent: Extent) -> Option<MachineCode> {
        // These targets have made all their branches before they allocate registers.
        extent |= if self.target == Target::Uniform { Extent::EARLY_CENSUS } else { Extent::WHOLE };
        let bitcode = copy.bitcode();
        let name = host_hash((self.level, extent, &bitcode));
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
            let answer = MachineCode::compile(&bitcode, self.level, extent)?;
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
                let code = Trial::of_operation(function, inst)
                    .with(|alone| self.compile(alone, Extent::empty()));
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
        let freed = dying.iter().flat_map(|inst| inst.operands().take(MAX_STEPS));
        let touched =
            Vec::from_iter([old, new].into_iter().chain(freed).chain(made.iter().copied()));
        let is_in_doubt = self.needs_trials()
            || made.iter().any(|&inst| self.may_leak(inst))
            || may_split_a_move(function, &touched, dying)
            || new.is_int_constant() && may_join_a_move(function, old);
        if is_in_doubt { Risk::NeedsTrial } else { Risk::None }
    }

    /// Whether the back end must be asked about an instruction.
    fn may_leak(self, inst: Value) -> bool {
        if let Some(operation) = decode_float(inst) {
            return operation.code != FloatCode::Reinterpret;
        }
        // What a target lacks for some vector, it does lane by lane, and perhaps by branches.
        if let Some(operation) = decode_lanes(inst).filter(|_| inst.is_vector()) {
            let is_basic = matches!(operation.op.code, And | Or | Xor | Freeze | Add | Sub);
            return !is_basic || self.target != Target::Uniform;
        }
        let Some(operation) = decode(inst).filter(|_| !inst.is(LLVMExtractValue)) else {
            return inst.intrinsic().is_some_and(|name| name.ends_with(".with.overflow"));
        };
        let is_word = operation
            .operands
            .iter()
            .all(|value| value.int_width().is_none_or(|bits| bits <= u64::BITS));
        match operation.op.code {
            Select if is_logic(inst) => self.target != Target::Uniform,
            And | Or | Xor | Trunc | Freeze => false,
            // These are conditional moves, which only their surroundings can make branches of.
            Select | UMin | UMax | SMin | SMax | Abs => !is_word || self.target != Target::Uniform,
            Add | Sub | ZExt | SExt => self.target != Target::Uniform,
            code => !is_word || self.target != Target::Uniform || !self.is_steady(code),
        }
    }

    /// Whether an operation on a register takes no branch, call or look-up of its own.
    pub fn is_steady(self, code: Opcode) -> bool {
        match code {
            And | Or | Xor | Trunc | Freeze | Add | Sub | ZExt | SExt => true,
            Mul | Shl | LShr | AShr | Eq | Ne | Ult | Ule | Slt | Sle | BSwap | FShl | FShr => {
                self.target != Target::Other
            }
            _ => false,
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

/// Whether the back end could skip this operand of a move by a branch.
fn is_slow(function: &Function, operand: Value) -> bool {
    /// LLVM's `TCC_Expensive`.
    const EXPENSIVE: u32 = 4;
    let operand = if operand.is(LLVMTrunc) { operand.operand(0) } else { operand };
    operand.is(LLVMLoad)
        || operand.is_instruction()
            && function.cost(operand, CostKind::Latency).is_none_or(|cost| cost >= EXPENSIVE)
}

/// Whether a move of `operand` that is yet to be made before `place` could become a branch.
pub fn may_split_a_new_move(function: &Function, operand: Value, place: Value) -> bool {
    is_slow(function, operand)
        || place.block().is_none_or(|block| !function.innermost_loop(block).is_empty())
}

/// The back end turns a conditional move into a branch if it can then skip a load or a slow operation,
/// or if that shortens a loop's critical path. Whether a change to `touched` or to their uses can tip
/// either: also by making a move of what was a mask. The `dying` moves do not count.
pub fn may_split_a_move<'f>(
    function: &'f Function,
    touched: &[Value<'f>],
    dying: &[Value<'f>],
) -> bool {
    let is_kept_move = |&inst: &Value<'f>| is_move(inst) && !dying.contains(&inst);
    let users = |value: Value<'f>| value.users().take(MAX_STEPS);
    // A value reaches a move as an operand, or through a comparison and a negation.
    let tests = |value| users(value).filter(|user| user.int_width() == Some(1));
    let near = touched.iter().copied().filter(|value| value.is_instruction()).flat_map(|value| {
        let through = tests(value).flat_map(move |test| tests(test).chain([test]));
        through.chain([value]).flat_map(users).chain([value])
    });
    let moves = Vec::from_iter(near.filter(is_kept_move));
    let mut seen = FxHashSet::default();
    let is_in_loop_with_move = |block| {
        let blocks = if seen.insert(block) { function.innermost_loop(block) } else { Vec::new() };
        seen.extend(&blocks);
        blocks.into_iter().flat_map(|block| block.instructions()).any(|inst| is_kept_move(&inst))
    };
    let has_load = touched.iter().any(|value| value.is(LLVMLoad));
    moves.iter().any(|&inst| has_load || inst.operands().any(|own| is_slow(function, own)))
        || touched.iter().chain(&moves).filter_map(|value| value.block()).any(is_in_loop_with_move)
}

/// A branch that folds joins blocks, and a move in a later one can then take a load of an earlier one.
/// Whether that can come of making `value` constant.
pub fn may_join_a_move<'f>(function: &'f Function, value: Value<'f>) -> bool {
    let (mut folding, mut next) = (vec![value], 0);
    while let Some(&value) = folding.get(next).filter(|_| next < MAX_STEPS) {
        let is_folded = |user: &Value| {
            user.tested_value().is_some() || decode(*user).is_some() || user.is(LLVMPHI)
        };
        let users = value.users().take(if value.is_instruction() || value.is_argument() {
            MAX_STEPS
        } else {
            0
        });
        for user in users.filter(is_folded) {
            if !folding.contains(&user) {
                folding.push(user);
            }
        }
        next += 1;
    }
    let branches = folding.into_iter().filter(|inst| inst.tested_value().is_some());
    let targets = branches.filter_map(Value::block).flat_map(Block::successors).take(MAX_STEPS);
    let onward =
        |block: Block<'f>| block.successors().filter(move |_| block.successors().len() == 1);
    targets.flat_map(|block| onward(block).chain([block])).flat_map(Block::instructions).any(
        |inst| {
            is_move(inst)
                && inst.operands().any(|own| own.block() != inst.block() && is_slow(function, own))
        },
    )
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
