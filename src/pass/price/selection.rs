//! Lets the back end choose among a function's candidates.
//!
//! No price foresees what the register allocator makes of a change, or which selects become
//! branches. So the rewrites are made on copies of the function, which are compiled.

use super::refusal::{Refusal, Verdict};
use crate::pass::llvm::MachineCode;

/// The most candidates that are tried singly, each at the cost of one more run of the back end.
const MAX_SINGLE_TRIALS: usize = 8;
/// The most instructions that those runs compile in all, so a large function gets fewer.
const MAX_SINGLES_LENGTH: usize = 1_000;
/// A function is tried only if it stands to lose one instruction in this many.
const LENGTH_PER_SAVING: usize = 200;
/// Setting up the back end takes as long as compiling this many instructions.
const SET_UP_LENGTH: usize = 50;
/// A file starts with some 40 ms of trials in hand, and may compile this share of its code once more.
const STARTING_LENGTH: usize = 1_500;
const PERCENT_FOR_SPEED: usize = 15;
const PERCENT_FOR_SIZE: usize = 60;
/// Without a trial, prices are trusted for size up to this length, where few values compete for registers.
const MAX_UNTRIED_LENGTH: usize = 100;

/// How many more instructions the trials of one file may compile.
pub struct TrialBudget(usize);

impl Default for TrialBudget {
    fn default() -> Self {
        TrialBudget(STARTING_LENGTH)
    }
}

impl TrialBudget {
    pub fn earn(&mut self, aim: Aim, length: usize) {
        let percent = if aim == Aim::Size { PERCENT_FOR_SIZE } else { PERCENT_FOR_SPEED };
        self.0 += (length + SET_UP_LENGTH) * percent / 100;
    }

    pub fn spend(&mut self, runs: usize, length: usize) -> bool {
        let cost = runs * (length + SET_UP_LENGTH);
        // A function's first trial may run into debt by its own length, or a file's largest would get none.
        let is_affordable = cost <= self.0 + length * (runs - 1);
        self.0 = if is_affordable { self.0.saturating_sub(cost) } else { self.0 };
        is_affordable
    }
}

/// What the trials are for. Either way, no choice may leak more than the function did.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// All that the prices are for.
    Speed,
    /// The least machine code.
    Size,
}

/// A proven rewrite that may be chosen.
#[derive(Clone, Copy)]
pub struct Offer {
    /// Its position among the function's roots, which is the same in a copy.
    pub root: usize,
    /// Whether the target's prices are for it.
    pub pays: bool,
    pub needs_trial: bool,
    /// Roughly, the instructions that it saves.
    pub saving: usize,
}

/// By default, the candidates that pay.
#[derive(Clone, Default)]
pub struct Selection {
    /// Why even those are not taken.
    refusal: Option<Refusal>,
    /// The roots that go the other way, each with the reason if that leaves it as it is.
    exceptions: Vec<(usize, Refusal)>,
}

impl Selection {
    pub fn refusing(refusal: Refusal) -> Selection {
        Selection { refusal: Some(refusal), exceptions: Vec::new() }
    }

    /// Starts from all that pay or from none, and then changes its mind on one at a time. `compile`
    /// gives the code of the function, which has `length` instructions, as it is or with a selection.
    /// With no `budget`, the first two runs are made whatever they cost.
    pub fn best(
        aim: Aim,
        offers: &[Offer],
        length: usize,
        mut budget: Option<&mut TrialBudget>,
        mut compile: impl FnMut(Option<&Selection>) -> Option<MachineCode>,
    ) -> Option<Selection> {
        let trials = MAX_SINGLE_TRIALS.min(MAX_SINGLES_LENGTH / length);
        let paying = offers.iter().filter(|offer| offer.pays).count();
        if paying == 0 && trials == 0 {
            return Some(Selection::default());
        }
        let saving: usize = offers
            .iter()
            .filter(|offer| offer.pays || paying == 0)
            .map(|offer| offer.saving.max(1))
            .sum();
        let is_worth = saving * LENGTH_PER_SAVING >= length;
        if budget.as_mut().is_some_and(|budget| !is_worth || !budget.spend(2, length)) {
            let is_safe = aim == Aim::Speed || length <= MAX_UNTRIED_LENGTH;
            return Some(if is_safe {
                let doubtful = offers.iter().filter(|offer| offer.needs_trial && offer.pays);
                let exceptions = doubtful.map(|offer| (offer.root, Refusal::NoTrial)).collect();
                Selection { refusal: None, exceptions }
            } else {
                Selection::refusing(Refusal::NoTrial)
            });
        }
        let (mut best, old) = (Selection::default(), compile(None)?);
        let new = if paying > 0 { compile(Some(&best))? } else { old };
        if new.leaks_more_than(&old) {
            best = Selection::refusing(Refusal::Timing);
        } else if aim == Aim::Speed {
            // These rewrites only remove instructions, so where a trial gives sizes, growth means spills.
            let growth = Refusal::LargerCode { old: old.bytes, new: new.bytes };
            return Some(if new.bytes > old.bytes { Selection::refusing(growth) } else { best });
        } else if new.bytes > old.bytes {
            best = Selection::refusing(Refusal::LargerCode { old: old.bytes, new: new.bytes });
        }
        let mut least = if best.refusal.is_some() { old.bytes } else { new.bytes };
        // Rewrites that gain together seldom gain more apart.
        let is_open = |offer: &&Offer| !offer.pays || paying > 1 && least == old.bytes;
        for offer in offers.iter().filter(is_open).take(trials).collect::<Vec<_>>() {
            if budget.as_mut().is_some_and(|budget| !budget.spend(1, length)) {
                break;
            }
            let mut other = best.clone();
            other.exceptions.push((offer.root, Refusal::Timing));
            let code = compile(Some(&other))?;
            if !code.leaks_more_than(&old) && (aim == Aim::Speed || code.bytes < least) {
                best.exceptions
                    .push((offer.root, Refusal::LargerCode { old: code.bytes, new: least }));
                least = code.bytes;
            }
        }
        Some(best)
    }

    /// The last word on a candidate, given that of the prices.
    pub fn decide(&self, root: usize, priced: Verdict) -> Verdict {
        let usual = priced.and(self.refusal.map_or(Ok(()), Err));
        match (self.exceptions.iter().find(|exception| exception.0 == root), usual) {
            _ if priced.is_err_and(|refusal| !refusal.is_a_guess()) => priced,
            (None, _) => usual,
            (Some(&(_, refusal)), Ok(())) => Err(refusal),
            (Some(_), Err(_)) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn for_speed_too_rewrites_that_make_the_code_grow_are_refused() {
        let offers = [Offer { root: 0, pays: true, needs_trial: true, saving: 1 }];
        for (rewritten, is_taken) in [(96, true), (104, false)] {
            let compile = |selection: Option<&Selection>| {
                Some(MachineCode {
                    bytes: selection.map_or(100, |_| rewritten),
                    ..Default::default()
                })
            };
            let best = Selection::best(Aim::Speed, &offers, 20, None, compile).unwrap();
            assert_eq!(best.decide(0, Ok(())).is_ok(), is_taken);
        }
    }
}
