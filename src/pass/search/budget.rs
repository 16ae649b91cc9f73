//! How much work the searches of one file may take.
//!
//! A file starts with some work in hand, and earns more with each function.
//! A cache hit is charged what its search cost, so the same specs are passed over cold or warm.

use rustc_hash::FxHashSet;

use crate::cache::Key;

/// Some fifty milliseconds, which a file of a few hard functions may take beyond its share.
const STARTING_WORK: i64 = 250_000;
/// What is kept back for code that is urgent.
const RESERVE: i64 = STARTING_WORK / 4;
/// What a root earns: a fraction of what LLVM spends on the code that it stands for.
const WORK_PER_ROOT: i64 = 50;
/// `-passes=simmer` is asked for all its rewrites, and has no compile to keep pace with.
const GENEROSITY_ALONE: i64 = 40;
/// A huge function, which is mostly generated code, earns only this in all: a few seconds' worth.
const MAX_EARNED_WORK: i64 = 20_000_000;

/// How much a spec deserves its search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    /// The profile says that it hardly runs, and speed is the aim.
    None,
    Usual,
    /// It is in a loop, or decides a branch, which is where most gains come from.
    Promising,
    /// The profile says that it is hot, or it has been offered to the back end already.
    Certain,
}

pub struct Budget {
    in_hand: i64,
    /// A spec is searched once, so it is charged once.
    charged: FxHashSet<Key>,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget { in_hand: STARTING_WORK, charged: FxHashSet::default() }
    }
}

impl Budget {
    /// Adds a function's share. Returns whether it is so large that this is all it may have.
    pub fn earn(&mut self, roots: usize, is_alone: bool) -> bool {
        let mut share = WORK_PER_ROOT * roots as i64;
        if is_alone {
            (self.in_hand, share) = (self.in_hand.max(2 * STARTING_WORK), share * GENEROSITY_ALONE);
        }
        self.in_hand += share.min(MAX_EARNED_WORK);
        share > MAX_EARNED_WORK
    }

    pub fn earn_work(&mut self, work: i64) {
        self.in_hand += work;
    }

    /// `urgency` is told whether work is short: only then is it worth asking for a function's loops.
    pub fn covers(&self, key: Key, urgency: impl FnOnce(bool) -> Urgency) -> bool {
        match urgency(self.in_hand <= RESERVE) {
            Urgency::None => false,
            Urgency::Usual if self.in_hand > RESERVE => true,
            Urgency::Promising if self.in_hand > 0 => true,
            urgency => urgency == Urgency::Certain || self.charged.contains(&key),
        }
    }

    pub fn charge(&mut self, key: Key, work: u64) {
        if work > 0 && self.charged.insert(key) {
            self.in_hand -= work as i64;
        }
    }
}
