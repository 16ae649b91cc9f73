//! Whether a proven rewrite makes the machine code better.
//!
//! A smaller spec is not a smaller program. Only instructions that really die are counted, both
//! sides have the target's prices, and what the prices miss is refused outright.

use super::refusal::{Refusal, Verdict};
use crate::ir::{Bits, CostModel};
use crate::pass::candidate::Candidate;
use crate::pass::extract::{Flow, Root};
use crate::pass::llvm::{CostKind, Function, LlvmOpcode::*, Predicate, Value};

/// How many users of a value are looked at to see whether it is live anyway.
const MAX_USERS_SEEN: usize = 16;
/// How far from a value a phi that carries it is looked for.
const MAX_STEPS_TO_PHI: u32 = 3;

/// What a function's attributes ask the optimizer for.
pub fn cost_model(function: &Function) -> CostModel {
    let wants_size = function.has_attribute("optsize") || function.has_attribute("minsize");
    if wants_size { CostModel::Size } else { CostModel::Speed }
}

/// Weighs a candidate against the code that it would replace.
pub fn judge<'f>(
    function: &'f Function<'f>,
    flow: &Flow<'f>,
    candidate: &Candidate<'_, 'f>,
    dying: &[Value<'f>],
) -> Verdict {
    let (root, model) = (candidate.slice.root, cost_model(function));
    let is_constant = candidate.reused.is_empty() && candidate.made.is_empty();
    match root {
        Root::Definition(_) if is_constant => return Ok(()),
        Root::Definition(_) => {}
        Root::Operand { .. } | Root::Incoming { .. } => return judge_use(is_constant),
        Root::Case { .. } if candidate.result.constant_bits() == Some(Bits::ZERO) => return Ok(()),
        Root::Case { .. } => return Err(Refusal::CaseStays),
    }
    let weighing = Weighing { function, flow, model, candidate, dying };
    weighing.keep_induction_variables()?;
    let gain = weighing.gain()?;
    weighing.keep_constant_arms(gain)?;
    weighing.keep_critical_path()?;
    weighing.keep_live_ranges(gain)
}

/// Roughly, the instructions that a candidate saves.
pub fn saving(candidate: &Candidate, dying: &[Value]) -> usize {
    /// The branch itself, and some of the code behind it.
    const FOLDED_BRANCH: usize = 4;
    let folds = candidate.result.is_int_constant() && candidate.result.int_width() == Some(1);
    (dying.len() + FOLDED_BRANCH * usize::from(folds)).saturating_sub(candidate.made.len())
}

fn judge_use(is_constant: bool) -> Verdict {
    if is_constant { Ok(()) } else { Err(Refusal::NotConstant) }
}

/// Whether a select of vectors needs its mask packed or unpacked, which LLVM's prices leave out.
fn resizes_mask(inst: Value) -> bool {
    let test = (inst.is(LLVMSelect) && inst.is_vector()).then(|| inst.operand(0));
    test.filter(|test| test.is_vector() && (test.is(LLVMICmp) || test.is(LLVMFCmp)))
        .is_some_and(|test| test.operand(0).ty().lane_width() != inst.ty().lane_width())
}

fn feeds_phi(value: Value, steps: u32) -> bool {
    let feeds = |user: Value| user.is(LLVMPHI) || steps > 1 && feeds_phi(user, steps - 1);
    value.users().take(MAX_USERS_SEEN).any(feeds)
}

struct Weighing<'a, 'f> {
    function: &'f Function<'f>,
    flow: &'a Flow<'f>,
    model: CostModel,
    candidate: &'a Candidate<'a, 'f>,
    /// The root first.
    dying: &'a [Value<'f>],
}

impl<'f> Weighing<'_, 'f> {
    fn root(&self) -> Value<'f> {
        self.dying[0]
    }

    fn loop_depth(&self, inst: Value<'f>) -> u32 {
        inst.block().map_or(0, |block| self.function.loop_depth(block))
    }

    /// Strength reduction and unrolling recognize a loop by its step and its exit test.
    fn keep_induction_variables(&self) -> Verdict {
        let is_step = |value: Value<'f>| {
            let carries = |phi: Value<'f>| {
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
    fn is_free_test(&self, inst: Value<'f>) -> bool {
        let sets_flags = |value: Value<'f>| {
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

    fn price(&self, inst: Value<'f>) -> u32 {
        let kind =
            if self.model == CostModel::Size { CostKind::Size } else { CostKind::Throughput };
        if self.is_free_test(inst) {
            return 0;
        }
        let own = self.function.cost(inst, kind).unwrap_or(u32::from(u16::MAX));
        // The constant arm of a logical and or or is never built.
        let is_logic = inst.is(LLVMSelect) && inst.int_width() == Some(1);
        own + u32::from(resizes_mask(inst))
            + if is_logic { 0 } else { self.function.immediates_cost(inst) }
    }

    /// How much cheaper the new code is. For speed, what dies outside the root's loop is no gain.
    fn gain(&self) -> Result<u32, Refusal> {
        let depth = self.loop_depth(self.root());
        let counts =
            |&&inst: &&Value<'f>| self.model == CostModel::Size || self.loop_depth(inst) >= depth;
        let old: u32 = self.dying.iter().filter(counts).map(|&inst| self.price(inst)).sum();
        let new: u32 = self.candidate.made.iter().map(|&inst| self.price(inst)).sum();
        let makes_nothing = self.candidate.made.is_empty();
        // Each constant that a phi takes is a move. Where nothing is made, the phi is replaced anyway.
        let moves =
            self.root().incoming().filter(|(_, arm)| arm.is_int_constant() && !makes_nothing);
        let old = old + moves.count() as u32;
        // Flags do not last, so the back end repeats a comparison that stands in for another.
        let is_repeated =
            makes_nothing && self.root().is(LLVMICmp) && self.candidate.result.is(LLVMICmp);
        let new = new + u32::from(is_repeated);
        if new < old || new == old && makes_nothing {
            Ok(old - new)
        } else {
            Err(Refusal::NotCheaper { old, new })
        }
    }

    /// A phi is free, and the back end gains from a loop that may start at a constant, as the
    /// remainder of a vectorized one does.
    fn keep_constant_arms(&self, gain: u32) -> Verdict {
        let root = self.root();
        let starts_loop = |user: Value<'f>| {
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
    fn chain(&self, value: Value<'f>, insts: &[Value<'f>], depth: u32) -> u32 {
        if depth == 0 || !insts.contains(&value) {
            return 0;
        }
        let before = value
            .operands()
            .take(MAX_USERS_SEEN)
            .map(|operand| self.chain(operand, insts, depth - 1));
        before.max().unwrap_or(0) + self.function.cost(value, CostKind::Latency).unwrap_or(1)
    }

    fn keep_critical_path(&self) -> Verdict {
        // Vector code waits for its results only where a loop carries them.
        let is_stream = self.root().is_vector() && !feeds_phi(self.root(), MAX_STEPS_TO_PHI);
        if self.model == CostModel::Size || is_stream {
            return Ok(());
        }
        // A phi waits for a branch, which is no quicker than an instruction.
        let old = self.chain(self.root(), self.dying, 5) + u32::from(self.root().is(LLVMPHI));
        let new = self.chain(self.candidate.result, &self.candidate.made, 5);
        if new > old { Err(Refusal::LongerPath { old, new }) } else { Ok(()) }
    }

    /// Whether reading `value` at the root makes it live where it was not.
    fn stretches(&self, value: Value<'f>) -> bool {
        let place = self.candidate.slice.place;
        let is_near_or_later = |inst: Value<'f>| {
            !self.candidate.made.contains(&inst)
                && (inst.block() == Some(place.block) || !self.flow.precedes(inst, place))
        };
        value.block() != Some(place.block)
            && !value.users().take(MAX_USERS_SEEN).any(is_near_or_later)
    }

    /// A value that has to survive from another block may cost a spill and a reload.
    fn keep_live_ranges(&self, gain: u32) -> Verdict {
        let reused = self.candidate.reused.iter().map(|&(_, value)| value);
        let stretched = reused.filter(|&value| self.stretches(value)).count();
        let place = self.candidate.slice.place;
        let freed = self.dying.iter().filter(|inst| inst.block() != Some(place.block)).count();
        if stretched > freed && gain as usize <= stretched {
            Err(Refusal::LongerLiveRange)
        } else {
            Ok(())
        }
    }
}
