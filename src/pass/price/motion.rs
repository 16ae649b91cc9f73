//! Which of a function's rewrites of loops are made: those that the prices are sure of, or all, if
//! the back end says that fewer instructions run.

use super::refusal::{Refusal, Verdict};
use super::selection::{Aim, TrialBudget};
use crate::pass::llvm::{Extent, MachineCode};

/// From this share of what a function runs, a gain outweighs what the register allocator may do.
const CLEAR_SHARE: f64 = 0.003;
/// A longer function has so many values alive that it takes the second share.
const LONG_FUNCTION: usize = 1_500;
const CLEAR_SHARE_IF_LONG: f64 = 0.02;
/// A trial must stand to gain this share, and as much for each so many instructions that it compiles.
const SHARE_PER_TRIAL: f64 = 0.01;
const LENGTH_PER_TRIAL: usize = 250;
/// Where the prices are sure, a trial is only for timing. It stops early, and needs this much less.
const TIMING_DISCOUNT: f64 = 0.3;
/// A function may grow by this many bytes in a hundred, for each one in a hundred that it runs less.
const GROWTH_PER_GAIN: f64 = 4.0;
/// A small function counts as having this many bytes, as a loop's alignment alone can add fifteen.
const LEAST_BYTES: u64 = 256;

/// What a function's rewrites stand to save, as shares of what it runs.
#[derive(Default)]
pub struct Prospects {
    all: f64,
    /// By those that need no trial.
    safe: f64,
}

/// The verdicts on the rewrites that need no trial, and on those that do.
#[derive(Clone, Copy)]
pub struct Ruling([Verdict; 2]);

impl Ruling {
    pub const ALL: Ruling = Ruling([Ok(()); 2]);

    pub fn on(self, needs_trial: bool) -> Verdict {
        self.0[usize::from(needs_trial)]
    }

    pub fn refuses_all(self) -> bool {
        self.0.iter().all(Result::is_err)
    }
}

impl Prospects {
    pub fn add(&mut self, share: f64, needs_trial: bool) {
        self.all += share;
        self.safe += if needs_trial { 0.0 } else { share };
    }

    pub fn is_empty(&self) -> bool {
        self.all == 0.0
    }

    /// `compile` gives the code of the function, which has `length` instructions, with all the rewrites
    /// or with none, as far as is asked. With no `budget`, all rewrites are asked for, and only timing can refuse one.
    pub fn rule(
        &self,
        aim: Aim,
        length: usize,
        budget: Option<&mut TrialBudget>,
        mut compile: impl FnMut(bool, Extent) -> Option<MachineCode>,
    ) -> Ruling {
        let clear = if length > LONG_FUNCTION { CLEAR_SHARE_IF_LONG } else { CLEAR_SHARE };
        let is_clear = self.safe >= clear || budget.is_none();
        let untried = |refusal| Ruling([is_clear.then_some(()).ok_or(refusal), Err(refusal)]);
        let in_doubt = self.all - if is_clear { self.safe } else { 0.0 };
        let (extent, discount) = match is_clear {
            true => (Extent::empty(), TIMING_DISCOUNT),
            false => (Extent::WHOLE | Extent::WEIGHED, 1.0),
        };
        let needed = SHARE_PER_TRIAL * (length as f64 / LENGTH_PER_TRIAL as f64).max(1.0);
        let is_tried = match budget {
            Some(budget) => in_doubt >= needed * discount && budget.spend(2, length),
            None => in_doubt > 0.0,
        };
        if !is_tried {
            return untried(Refusal::NoTrial);
        }
        let Some((old, new)) =
            compile(false, extent).and_then(|old| Some((old, compile(true, extent)?)))
        else {
            return Ruling([Err(Refusal::TrialFailed); 2]);
        };
        let gain = 1.0 - new.executed / old.executed;
        let growth = if aim == Aim::Speed { GROWTH_PER_GAIN * gain } else { 0.0 };
        let room = old.bytes.max(LEAST_BYTES) as f64 * growth;
        if new.leaks_more_than(&old) {
            untried(Refusal::Timing)
        } else if !is_clear && aim == Aim::Speed && gain <= 0.0 {
            Ruling([Err(Refusal::NoFaster); 2])
        } else if !is_clear && new.bytes > old.bytes + room as u64 {
            Ruling([Err(Refusal::LargerCode { old: old.bytes, new: new.bytes }); 2])
        } else {
            Ruling::ALL
        }
    }
}
