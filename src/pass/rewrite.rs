//! The last step of every rewrite, whatever found it: numbering it, and erasing the old code.

use super::llvm::Value;
use super::settings::settings;
use super::stats::{self, Counter};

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

/// Erases an instruction if nothing needs it, then in turn those of its operands that `may_erase`
/// allows. Returns the erased instructions, whose handles are dead.
pub fn erase_if_dead(start: Value, may_erase: impl Fn(Value) -> bool) -> Vec<Value> {
    let is_dead = |value: Value| value.is_removable_if_unused() && value.is_unused();
    let mut dead = Vec::from_iter(is_dead(start).then_some(start));
    let mut next = 0;
    while let Some(&inst) = dead.get(next) {
        next += 1;
        let operands: Vec<Value> = inst.operands().collect();
        inst.erase();
        // An operand dies with its last user, so only this instruction can have listed it.
        let listed = dead.len();
        for operand in operands {
            if is_dead(operand) && may_erase(operand) && !dead[listed..].contains(&operand) {
                dead.push(operand);
            }
        }
    }
    dead
}
