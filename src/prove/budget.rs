//! What a query may spend, what it has spent, and what it gives back.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// How much one query may spend.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// In units of work, of which a core does some five million in a second.
    pub work: u32,
    pub deadline: Option<Instant>,
}

impl Budget {
    /// For a person who waits on one answer: about half a minute.
    pub const THOROUGH: Budget = Budget::of(150_000_000);

    pub const fn of(work: u32) -> Budget {
        Budget { work, deadline: None }
    }

    /// What is left of this budget, if it ends when the work done reaches `end`.
    pub fn until(self, end: u64, effort: &Effort) -> Budget {
        Budget { work: end.saturating_sub(effort.work).try_into().unwrap_or(u32::MAX), ..self }
    }

    /// A budget that ends after `timeout` if there is one, however much work that is.
    pub fn or_timeout(self, timeout: Option<Duration>) -> Budget {
        timeout.map_or(self, |timeout| Budget {
            work: u32::MAX,
            deadline: Some(Instant::now() + timeout),
        })
    }

    pub fn is_late(self) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }
}

/// A method of the ladder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rung {
    #[default]
    Simplification,
    LikelyPoints,
    Integers,
    Congruence,
    EveryPoint,
    Sat,
    Cases,
    Z3,
}

/// What queries have spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    /// The goals that needed more than simplification and a few likely points.
    pub solver_calls: u64,
    /// In the units of [`Budget::work`]. It is the same in every run.
    pub work: u64,
    /// The method that was tried last.
    pub rung: Rung,
    /// Whether a query went undecided for want of memory, or by a solver's fault. The answers then
    /// depend on the machine, and must not be stored.
    pub failed: bool,
}

impl Effort {
    /// Whether the process could have `bytes` more. If not, that is a failure.
    ///
    /// A solver cannot recover from an allocation that fails, so each asks before it starts.
    pub(super) fn has_room(&mut self, bytes: usize) -> bool {
        // glibc maps a block of this size and leaves its own thresholds alone. No page is touched.
        const LEAST: usize = 33 << 20;
        let mut block = Vec::<u8>::new();
        self.failed |= block.try_reserve_exact(LEAST.saturating_add(bytes)).is_err();
        black_box(&block);
        !self.failed
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer<T> {
    Sat(T),
    Unsat,
    Unknown,
}

impl<T> Answer<T> {
    /// Reads what is needed out of a model. One that cannot be read decides nothing.
    pub fn and_then<U>(self, read: impl FnOnce(T) -> Option<U>) -> Answer<U> {
        match self {
            Answer::Sat(model) => read(model).map_or(Answer::Unknown, Answer::Sat),
            Answer::Unsat => Answer::Unsat,
            Answer::Unknown => Answer::Unknown,
        }
    }

    /// This answer if it decides anything, and otherwise that of `next`.
    pub fn or_else(self, next: impl FnOnce() -> Answer<T>) -> Answer<T> {
        if matches!(self, Answer::Unknown) { next() } else { self }
    }
}

/// A tick is about ten nanoseconds; this many are one unit of work.
pub const TICKS_PER_WORK: u64 = 20;
/// The clock is read once in this many ticks.
const TICKS_PER_CLOCK_READING: u64 = 100_000;

/// Counts the steps of one turn of a method.
pub struct Meter {
    ticks: u64,
    limit: u64,
    next_clock_reading: u64,
    budget: Budget,
}

impl Meter {
    /// Runs `turn` on a meter for `budget`, and adds what it spends to `effort`.
    pub fn run<R>(budget: Budget, effort: &mut Effort, turn: impl FnOnce(&mut Meter) -> R) -> R {
        let limit = u64::from(budget.work) * TICKS_PER_WORK;
        let mut meter = Meter { ticks: 0, limit, next_clock_reading: 0, budget };
        let result = turn(&mut meter);
        effort.work += meter.ticks.div_ceil(TICKS_PER_WORK);
        result
    }

    #[inline]
    pub fn spend(&mut self, ticks: usize) {
        self.ticks += ticks as u64;
    }

    /// The ticks that are left.
    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.ticks)
    }

    #[inline]
    pub fn is_spent(&mut self) -> bool {
        if self.ticks >= self.next_clock_reading {
            self.next_clock_reading = self.ticks + TICKS_PER_CLOCK_READING;
            self.limit = if self.budget.is_late() { 0 } else { self.limit };
        }
        self.ticks >= self.limit
    }
}
