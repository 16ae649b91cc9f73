//! The last step of every rewrite, whatever found it: numbering and reporting it, putting the new
//! code in place, and erasing the old.

mod motion;
mod profile;
pub mod proofs;
mod remark;

pub use motion::move_work;
pub use profile::Profile;

use super::candidate::Candidate;
use super::extract::{Flow, Root};
use super::llvm::{Function, Remark, Value};
use super::motion::Motion;
use super::price::{Refusal, Verdict};
use super::process::settings;
use super::process::stats::{self, Counter};
use super::search::Found;

/// Gives the next rewrite its number, and says whether `SIMMER_REWRITES` lets it happen.
/// Call it once nothing else can stop the rewrite.
pub fn admit() -> bool {
    static PROPOSED: Counter = Counter::zero();
    let number = PROPOSED.add(1);
    let wanted = settings().and_then(|settings| settings.rewrites.as_ref());
    let admitted = wanted.is_none_or(|range| range.contains(&number));
    stats::REWRITES.add(admitted.into());
    admitted
}

/// Records a rewrite of the real function, or if it `explains`, why there is none. Returns whether
/// the rewrite is to be applied.
pub fn announce(
    function: &Function,
    Found { slice, rhs, other_lanes, .. }: &Found,
    verdict: Verdict,
    explains: bool,
) -> bool {
    let describe = || remark::describe(slice, rhs);
    let is_applied = settle(function, slice.root.anchor(), verdict, explains, describe);
    if is_applied {
        proofs::write_replacement(&slice.spec, rhs);
        other_lanes.iter().for_each(|(spec, rhs)| proofs::write_replacement(spec, rhs));
    }
    is_applied
}

/// The same for a rewrite of a loop.
pub fn announce_motion(function: &Function, motion: &Motion, verdict: Verdict) -> bool {
    let describe = || remark::describe_motion(function, motion);
    let is_applied = settle(function, motion.seed, verdict, true, describe);
    for recipe in motion.recipes().into_iter().filter(|_| is_applied) {
        proofs::write_replacement(&recipe.fragment.spec, &recipe.rhs);
    }
    is_applied
}

/// The same for a branch that always goes one way.
pub fn announce_branch(function: &Function, branch: Value, truth: bool, verdict: Verdict) -> bool {
    let describe = || format!("i1 the condition of this check => {truth}, given what holds here");
    settle(function, branch, verdict, true, describe)
}

/// The same for a load that repeats an earlier one.
pub fn announce_reload(function: &Function, load: Value, verdict: Verdict) -> bool {
    let describe =
        || "this load => the earlier one, as each store in between is elsewhere".to_owned();
    settle(function, load, verdict, true, describe)
}

fn settle(
    function: &Function,
    place: Value,
    verdict: Verdict,
    explains: bool,
    describe: impl FnOnce() -> String,
) -> bool {
    let verdict = verdict.and_then(|()| admit().then_some(()).ok_or(Refusal::OutsideRange));
    if (verdict.is_ok() || explains) && function.remarks_wanted() {
        match verdict {
            Ok(()) => function.remark(Remark::Applied, c"Rewrite", place, &describe()),
            Err(refusal) => {
                let text = format!("{} is proven, but not applied: {refusal}", describe());
                function.remark(Remark::Missed, c"NotApplied", place, &text);
            }
        }
    }
    verdict.is_ok()
}

/// Puts a candidate in the place of a definition or a use, and erases what dies.
pub fn apply<'f>(function: &'f Function, mut candidate: Candidate<'_, 'f>, flow: &mut Flow<'f>) {
    let (slice, new) = (candidate.slice, candidate.result);
    let old = slice.root.value();
    let loose = slice.loose_under(candidate.reused.iter().map(|&(id, _)| id));
    loose.chain(slice.witnesses.iter().copied()).for_each(Value::drop_poison_annotations);
    if !slice.witnesses.is_empty() {
        // These now differ in bits that only a debugger would show.
        slice
            .witnesses
            .iter()
            .copied()
            .chain([old])
            .filter(|&value| slice.changes(value))
            .for_each(Value::forget_debug_values);
    }
    match slice.root {
        Root::Definition(_) => old.replace_all_uses(new),
        Root::Operand { user, index } => user.set_operand(index, new),
        Root::Incoming { phi, from } => {
            let entries = (0..).zip(phi.incoming()).filter(|&(_, (block, _))| block == from);
            entries.for_each(|(index, _)| phi.set_operand(index, new));
        }
        Root::Case { .. } => unreachable!("a case is removed, not replaced"),
    }
    flow.add(slice.place, &std::mem::take(&mut candidate.made));
    erase_if_dead(function, old, |inst| flow.precedes(inst, slice.place));
}

/// Erases an instruction if nothing needs it, then in turn those of its operands that `may_erase`
/// allows. Returns how many went.
pub fn erase_if_dead<'f>(
    function: &'f Function,
    start: Value<'f>,
    may_erase: impl Fn(Value<'f>) -> bool,
) -> usize {
    let (mut open, mut erased) = (std::collections::VecDeque::from([start]), 0);
    while let Some(inst) = open.pop_front() {
        if inst.is_unused() && inst.is_removable_if_unused() {
            open.extend(inst.operands().filter(|&operand| may_erase(operand)));
            function.erase(inst);
            erased += 1;
        }
    }
    erased
}
