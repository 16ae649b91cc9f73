//! Knows a run-time check when it sees one: a branch to a call that reports a failure.

use crate::checks::CheckKind;
use crate::pass::llvm::{Block, LlvmOpcode::*, Predicate::*, Value};

/// A part of the name of each function that reports a failure. The first match counts.
const REPORTERS: [(&str, CheckKind); 21] = [
    ("panic_bounds_check", CheckKind::Bounds),
    ("_by_zero", CheckKind::Division),
    ("panic_const_div_overflow", CheckKind::Division),
    ("panic_const_rem_overflow", CheckKind::Division),
    ("_overflow", CheckKind::Overflow),
    ("slice_index_fail", CheckKind::Slice),
    ("_index_len_fail", CheckKind::Slice),
    ("slice_index_order_fail", CheckKind::Slice),
    ("len_mismatch_fail", CheckKind::Slice),
    ("slice_error_fail", CheckKind::Slice),
    ("unwrap_failed", CheckKind::Assertion),
    ("expect_failed", CheckKind::Assertion),
    ("assert_failed", CheckKind::Assertion),
    ("4core9panicking5panic", CheckKind::Assertion),
    ("__glibcxx_assert_fail", CheckKind::Hardening),
    ("__libcpp_verbose_abort", CheckKind::Hardening),
    ("__throw_out_of_range", CheckKind::Bounds),
    ("__assert_fail", CheckKind::Assertion),
    ("__assert_func", CheckKind::Assertion),
    ("llvm.ubsantrap", CheckKind::Sanitizer),
    ("llvm.trap", CheckKind::Hardening),
];

/// The most blocks between a check's branch and its call.
const MAX_BLOCKS_BETWEEN: usize = 3;

/// How many users of a counter are looked at.
const MAX_USERS_SEEN: usize = 16;

/// A way to a call that reports a failure.
#[derive(Clone, Copy)]
pub struct Check<'f> {
    pub kind: CheckKind,
    pub call: Value<'f>,
    /// The branch that avoids the call, with the truth on which it does. `None` where a switch or
    /// nothing at all decides.
    pub guard: Option<(Value<'f>, bool)>,
}

impl<'f> Check<'f> {
    /// The reachable checks among a function's calls.
    pub fn all(calls: Vec<Value<'f>>, is_reachable: impl Fn(Block<'f>) -> bool) -> Vec<Check<'f>> {
        let mut checks = Vec::new();
        for call in calls.into_iter().filter(|call| call.has_attribute("noreturn")) {
            let name = call.operand(call.operand_count() - 1).name();
            // Of the many names with this word, only the panics of arithmetic are checks.
            let is_other = name.contains("_overflow") && !name.contains("panic_const");
            let kind = REPORTERS.iter().find(|known| name.contains(known.0) && !is_other);
            let (Some(&(_, kind)), Some(block)) = (kind, call.block()) else { continue };
            let mut guards = Vec::new();
            find_guards(block, MAX_BLOCKS_BETWEEN, &is_reachable, &mut guards);
            checks.extend(guards.into_iter().map(|guard| Check { kind, call, guard }));
        }
        checks
    }
}

fn find_guards<'f>(
    block: Block<'f>,
    steps: usize,
    is_reachable: &impl Fn(Block<'f>) -> bool,
    guards: &mut Vec<Option<(Value<'f>, bool)>>,
) {
    let found = guards.len();
    for from in block.predecessors().filter(|&from| is_reachable(from)) {
        let (end, targets) = (from.terminator(), Vec::from_iter(from.successors()));
        match targets[..] {
            [_] if steps > 0 => find_guards(from, steps - 1, is_reachable, guards),
            [first, second] if end.is(LLVMBr) && first != second => {
                guards.push(Some((end, second == block)));
            }
            _ => guards.push(None),
        }
    }
    if guards.len() == found && is_reachable(block) {
        guards.push(None);
    }
}

/// Whether a branch holds a counter that some iterations skip against a bound. LLVM's analyses follow
/// only those that every iteration steps, and such a test is often a check that is written by hand.
pub fn tests_uneven_counter<'f>(branch: Value<'f>) -> bool {
    let is_uneven = |phi: Value<'f>| {
        let is_step = |arm: Value<'f>| {
            arm.is(LLVMAdd) && arm.operand(0) == phi && arm.operand(1).is_int_constant()
        };
        let skips = |next: Value<'f>| {
            (next.is(LLVMPHI) || next.is(LLVMSelect))
                && next.operand_count() <= 3
                && next.operands().any(|arm| arm == phi)
                && next.operands().any(is_step)
        };
        phi.is(LLVMPHI) && phi.operand_count() == 2 && phi.operands().any(skips)
    };
    let test = branch.tested_value().filter(|test| branch.is(LLVMBr) && test.is(LLVMICmp));
    test.is_some_and(|test| test.operands().any(is_uneven))
}

/// Whether a branch of a loop ends the program, or throws, unless a counter is within a bound: a check
/// that reports its failure in a way of its own.
pub fn bounds_counter<'f>(branch: Value<'f>, is_carried: impl Fn(Value<'f>) -> bool) -> bool {
    let is_dead_end = |block: Block| block.terminator().is(LLVMUnreachable);
    let counts = |value: Value<'f>| {
        let is_step = matches!(
            value.opcode(),
            Some(LLVMAdd | LLVMOr | LLVMShl | LLVMMul | LLVMZExt | LLVMSExt)
        );
        is_carried(if is_step { value.operand(0) } else { value })
    };
    branch.is(LLVMBr)
        && branch.block().is_some_and(|block| block.successors().any(is_dead_end))
        && branch
            .tested_value()
            .is_some_and(|test| is_ordering(test) && test.operands().any(counts))
}

/// The comparisons after a loop that ask whether the value of its `phi` has passed a bound, rather than
/// reached it. The loop has mostly seen to that.
pub fn tests_after_loop<'f>(
    phi: Value<'f>,
    is_in_loop: impl Fn(Value<'f>) -> bool,
) -> Vec<Value<'f>> {
    let later =
        |value: Value<'f>| value.users().take(MAX_USERS_SEEN).filter(|&user| !is_in_loop(user));
    let passes = |value: Value<'f>, test: Value<'f>| {
        let is_greater =
            matches!(test.predicate(), Some(LLVMIntUGT | LLVMIntSGT | LLVMIntULE | LLVMIntSLE));
        is_ordering(test)
            && (test.operand(1).is_int_constant() || is_greater == (test.operand(0) == value))
    };
    let lasts = later(phi).filter(|user| user.is(LLVMPHI)).chain([phi]);
    lasts.flat_map(|last| later(last).filter(move |&test| passes(last, test))).collect()
}

fn is_ordering(test: Value) -> bool {
    test.predicate().is_some_and(|predicate| !matches!(predicate, LLVMIntEQ | LLVMIntNE))
        && test.operand(0).int_width().is_some()
}
