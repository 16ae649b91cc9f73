//! Whether a proven rewrite makes the machine code better.
//!
//! A smaller spec is not a smaller program. Only instructions that really die are counted, both
//! sides have the target's prices, and what the prices miss is refused outright.

use std::fmt;

use smallvec::SmallVec;

use super::draft::Draft;
use super::extract::{Flow, Target};
use super::llvm::{Analyses, CostKind, LlvmOpcode::*, Predicate, Value};
use crate::ir::{Bits, CostModel};

/// How far the search for dying instructions goes. Beyond this, the gain is beyond doubt.
const MAX_DYING: usize = 32;
/// How many users of a value are looked at to see whether it is live anyway.
const MAX_USERS_SEEN: usize = 16;

/// Why a proven rewrite is not applied.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Refusal {
    NotCheaper { old: u32, new: u32 },
    LongerPath { old: u32, new: u32 },
    LongerLiveRange,
    LargerCode { old: u64, new: u64 },
    InductionVariable,
    ConstantArm,
    NotConstant,
    CaseStays,
    TooManyInsts { limit: u8 },
    OutOfReach,
    OutsideRange,
    Undecided,
}

impl Refusal {
    /// Whether it only predicts what the back end will do, which may say otherwise.
    pub fn is_a_guess(self) -> bool {
        match self {
            Refusal::NotCheaper { old, new } => new == old,
            Refusal::LongerLiveRange | Refusal::InductionVariable | Refusal::ConstantArm => true,
            _ => false,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::NotCheaper { old, new } => {
                write!(f, "on this target the new code costs {new}, and the code that dies {old}")
            }
            Refusal::LongerPath { old, new } => {
                write!(f, "it lengthens the critical path from {old} to {new}")
            }
            Refusal::LongerLiveRange => f.write_str("it keeps a value in a register for longer"),
            Refusal::LargerCode { old, new } => {
                write!(f, "rewriting would take this function from {old} to {new} bytes")
            }
            Refusal::InductionVariable => {
                f.write_str("it steps or ends a loop, in a form that the back end relies on")
            }
            Refusal::ConstantArm => {
                f.write_str("the phi is free, and may start a loop at a constant")
            }
            Refusal::NotConstant => f.write_str("only a constant pays at a single use"),
            Refusal::CaseStays => f.write_str("the switch would still need the case"),
            Refusal::TooManyInsts { limit } => {
                write!(f, "it needs more new instructions than SIMMER_MAX_INSTS={limit}")
            }
            Refusal::OutOfReach => f.write_str("the new code cannot be placed here"),
            Refusal::OutsideRange => f.write_str("it is outside SIMMER_REWRITES"),
            Refusal::Undecided => f.write_str("the back end has yet to judge it"),
        }
    }
}

/// What a function's attributes ask the optimizer for.
pub fn cost_model(analyses: &Analyses) -> CostModel {
    let function = analyses.function();
    let wants_size = function.has_attribute("optsize") || function.has_attribute("minsize");
    if wants_size { CostModel::Size } else { CostModel::Speed }
}

/// Weighs a draft against the code that it would replace.
pub fn judge(
    analyses: &Analyses,
    flow: &Flow,
    model: CostModel,
    draft: &Draft,
) -> Result<(), Refusal> {
    let target = draft.slice.target;
    let is_constant = draft.reused.is_empty() && draft.made.is_empty();
    match target {
        Target::Definition(_) if is_constant => return Ok(()),
        Target::Definition(_) => {}
        Target::Operand { .. } | Target::Incoming { .. } => return judge_use(is_constant),
        Target::Case { .. } if draft.result.constant_bits() == Some(Bits::ZERO) => return Ok(()),
        Target::Case { .. } => return Err(Refusal::CaseStays),
    }
    let scales = Scales { analyses, flow, model, draft, dying: dying(flow, draft) };
    scales.keep_induction_variables()?;
    let gain = scales.gain()?;
    scales.keep_constant_arms(gain)?;
    scales.keep_critical_path()?;
    scales.keep_live_ranges(gain)
}

fn judge_use(is_constant: bool) -> Result<(), Refusal> {
    if is_constant { Ok(()) } else { Err(Refusal::NotConstant) }
}

/// The root, and the instructions that have no other purpose than to compute it.
fn dying(flow: &Flow, draft: &Draft) -> SmallVec<[Value; 8]> {
    let mut dying: SmallVec<[Value; 8]> = SmallVec::from_slice(&[draft.slice.target.value()]);
    let mut next = 0;
    while next < dying.len() && dying.len() < MAX_DYING {
        for operand in dying[next].operands().take(MAX_DYING) {
            if operand != draft.result
                && !dying.contains(&operand)
                && flow.precedes(operand, draft.slice.place)
                && operand.users().all(|user| dying.contains(&user))
                && operand.is_removable_if_unused()
            {
                dying.push(operand);
            }
        }
        next += 1;
    }
    dying
}

struct Scales<'a> {
    analyses: &'a Analyses,
    flow: &'a Flow,
    model: CostModel,
    draft: &'a Draft<'a>,
    /// The root first.
    dying: SmallVec<[Value; 8]>,
}

impl Scales<'_> {
    fn root(&self) -> Value {
        self.dying[0]
    }

    fn loop_depth(&self, inst: Value) -> u32 {
        inst.block().map_or(0, |block| self.analyses.loop_depth(block))
    }

    /// Strength reduction and unrolling recognize a loop by its step and its exit test.
    fn keep_induction_variables(&self) -> Result<(), Refusal> {
        let is_step = |value: Value| {
            let carries = |phi: Value| {
                phi.is(LLVMPHI) && phi.operands().take(MAX_USERS_SEEN).any(|arm| arm == value)
            };
            matches!(value.opcode(), Some(LLVMAdd | LLVMSub)) && value.operands().any(carries)
        };
        let root = self.root();
        if is_step(root) || root.is(LLVMICmp) && root.operands().any(is_step) {
            return Err(Refusal::InductionVariable);
        }
        Ok(())
    }

    /// Whether `inst` branches on an arithmetic result being zero, which the flags tell anyway.
    fn is_free_test(&self, inst: Value) -> bool {
        let sets_flags = |value: Value| {
            matches!(
                value.opcode(),
                Some(LLVMAdd | LLVMSub | LLVMAnd | LLVMOr | LLVMXor | LLVMLShr)
            ) && value.block() == inst.block()
                && !self.dying.contains(&value)
        };
        matches!(inst.predicate(), Some(Predicate::LLVMIntEQ | Predicate::LLVMIntNE))
            && inst.operand(1).constant_bits() == Some(Bits::ZERO)
            && sets_flags(inst.operand(0))
            && inst.users().take(MAX_USERS_SEEN).all(|user| user.is(LLVMBr))
    }

    fn price(&self, inst: Value) -> u32 {
        let kind =
            if self.model == CostModel::Size { CostKind::Size } else { CostKind::Throughput };
        if self.is_free_test(inst) {
            return 0;
        }
        let own = self.analyses.cost(inst, kind).unwrap_or(u32::from(u16::MAX));
        // The constant arm of a logical and or or is never built.
        let is_logic = inst.is(LLVMSelect) && inst.int_width() == Some(1);
        own + if is_logic { 0 } else { self.analyses.immediates_cost(inst) }
    }

    /// How much cheaper the new code is. For speed, what dies outside the root's loop is no gain.
    fn gain(&self) -> Result<u32, Refusal> {
        let depth = self.loop_depth(self.root());
        let counts =
            |&&inst: &&Value| self.model == CostModel::Size || self.loop_depth(inst) >= depth;
        let old: u32 = self.dying.iter().filter(counts).map(|&inst| self.price(inst)).sum();
        let new: u32 = self.draft.made.iter().map(|&inst| self.price(inst)).sum();
        let makes_nothing = self.draft.made.is_empty();
        // Flags do not last, so the back end repeats a comparison that stands in for another.
        let is_repeated =
            makes_nothing && self.root().is(LLVMICmp) && self.draft.result.is(LLVMICmp);
        let new = new + u32::from(is_repeated);
        if new < old || new == old && makes_nothing {
            Ok(old - new)
        } else {
            Err(Refusal::NotCheaper { old, new })
        }
    }

    /// A phi is free, and the back end gains from a loop that may start at a constant, as the
    /// remainder of a vectorized one does.
    fn keep_constant_arms(&self, gain: u32) -> Result<(), Refusal> {
        let root = self.root();
        let starts_loop = |user: Value| {
            user.is(LLVMPHI)
                && user.block().is_some_and(|block| {
                    self.flow.is_reachable(block) && self.flow.has_back_edge(block)
                })
        };
        let is_kept = gain == 0
            && root.is(LLVMPHI)
            && root.operands().any(Value::is_int_constant)
            && root.users().take(MAX_USERS_SEEN).any(starts_loop);
        if is_kept { Err(Refusal::ConstantArm) } else { Ok(()) }
    }

    /// The latency of the longest chain within `insts` that ends in `value`.
    fn chain(&self, value: Value, insts: &[Value], depth: u32) -> u32 {
        if depth == 0 || !insts.contains(&value) {
            return 0;
        }
        let before =
            value.operands().take(MAX_DYING).map(|operand| self.chain(operand, insts, depth - 1));
        before.max().unwrap_or(0) + self.analyses.cost(value, CostKind::Latency).unwrap_or(1)
    }

    fn keep_critical_path(&self) -> Result<(), Refusal> {
        if self.model == CostModel::Size {
            return Ok(());
        }
        let old = self.chain(self.root(), &self.dying, 5);
        let new = self.chain(self.draft.result, &self.draft.made, 5);
        if new > old { Err(Refusal::LongerPath { old, new }) } else { Ok(()) }
    }

    /// Whether reading `value` at the root makes it live where it was not.
    fn stretches(&self, value: Value) -> bool {
        let place = self.draft.slice.place;
        let is_near_or_later = |inst: Value| {
            !self.draft.made.contains(&inst)
                && (inst.block() == Some(place.block) || !self.flow.precedes(inst, place))
        };
        value.block() != Some(place.block)
            && !value.users().take(MAX_USERS_SEEN).any(is_near_or_later)
    }

    /// A value that has to survive from another block may cost a spill and a reload.
    fn keep_live_ranges(&self, gain: u32) -> Result<(), Refusal> {
        let reused = self.draft.reused.iter().map(|&(_, value)| value);
        let stretched = reused.filter(|&value| self.stretches(value)).count();
        let place = self.draft.slice.place;
        let freed = self.dying.iter().filter(|inst| inst.block() != Some(place.block)).count();
        if stretched > freed && gain as usize <= stretched {
            Err(Refusal::LongerLiveRange)
        } else {
            Ok(())
        }
    }
}
