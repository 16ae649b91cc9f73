//! How much work a function's searches may take. While it is in debt its roots are passed over,
//! which keeps the work linear in its size.

use rustc_hash::FxHashSet;

use crate::cache::Key;
use crate::ir::CostModel;
use crate::pass::llvm::Heat;

/// A function starts with this much work in hand, and earns the second figure for each root.
const STARTING_WORK: i64 = 400_000;
const WORK_PER_ROOT: i64 = 2_000;
/// A huge function, which is mostly generated code, earns only this in all: some ten seconds' worth.
const MAX_EARNED_WORK: i64 = 20_000_000;

pub struct Allowance {
    model: CostModel,
    in_hand: i64,
    per_root: i64,
    /// A spec is searched once, so it is charged once.
    charged: FxHashSet<Key>,
}

impl Allowance {
    pub fn new(roots: usize, model: CostModel) -> Allowance {
        let per_root = WORK_PER_ROOT.min(MAX_EARNED_WORK / roots.max(1) as i64);
        Allowance { model, in_hand: STARTING_WORK, per_root, charged: FxHashSet::default() }
    }

    /// Whether the function is so large that one sweep has all the work that it may have.
    pub fn is_capped(&self) -> bool {
        self.per_root < WORK_PER_ROOT
    }

    /// With a profile, hot code is always searched, and cold code only where size is the aim.
    pub fn covers(&self, heat: Heat) -> bool {
        match heat {
            Heat::Hot => true,
            Heat::Cold if self.model == CostModel::Speed => false,
            Heat::Cold | Heat::Unknown => self.in_hand + self.per_root > 0,
        }
    }

    pub fn earn(&mut self) {
        self.in_hand += self.per_root;
    }

    pub fn charge(&mut self, key: Key, work: u64, heat: Heat) {
        if heat != Heat::Hot && work > 0 && self.charged.insert(key) {
            self.in_hand -= work as i64;
        }
    }
}
