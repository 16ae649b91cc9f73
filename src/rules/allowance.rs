//! The work that a search of many steps may still do. The clock is only the user's outer limit.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::prove::{Budget, Effort};

/// The work for one rule or finding: about a minute.
const WORK: u64 = 300_000_000;

/// What is spent of a part counts for the whole too.
#[derive(Clone, Debug)]
pub struct Allowance {
    account: Rc<Account>,
    /// The count of work at which it ends.
    end: u64,
    deadline: Option<Instant>,
}

#[derive(Debug, Default)]
struct Account {
    spent: Cell<u64>,
    fell_short: Cell<bool>,
}

impl Allowance {
    pub fn new(timeout: Option<Duration>) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Allowance { account: Rc::default(), end: WORK, deadline }
    }

    /// A new allowance, with this work in place of the usual.
    pub fn with_work(self, end: u64) -> Self {
        Allowance { end, ..self }
    }

    /// So many percent of what is left.
    pub fn part(&self, percent: u32) -> Self {
        let (now, spent) = (Instant::now(), self.account.spent.get());
        Allowance {
            account: self.account.clone(),
            end: spent + self.left() * u64::from(percent) / 100,
            deadline: self
                .deadline
                .map(|end| now + end.saturating_duration_since(now) / 100 * percent),
        }
    }

    pub fn left(&self) -> u64 {
        self.end.saturating_sub(self.account.spent.get())
    }

    pub fn spend(&self, work: u64) {
        self.account.spent.update(|spent| spent + work);
    }

    /// Whoever asks has more to try, so the search then falls short.
    pub fn is_spent(&self) -> bool {
        let is_spent = self.left() == 0 || self.deadline.is_some_and(|end| end <= Instant::now());
        self.note(is_spent);
        is_spent
    }

    /// Notes whether a step was left undecided.
    pub fn note(&self, fell_short: bool) {
        self.account.fell_short.update(|before| before || fell_short);
    }

    /// Whether any part of the search has stopped for want of work or time.
    pub fn fell_short(&self) -> bool {
        self.account.fell_short.get()
    }

    /// Runs a query with at most `most` of what is left, and charges it.
    pub fn query<R>(&self, most: u32, ask: impl FnOnce(Budget, &mut Effort) -> R) -> R {
        let (work, mut effort) = (self.left().min(most.into()) as u32, Effort::default());
        let answer = ask(Budget { work, deadline: self.deadline }, &mut effort);
        self.spend(effort.work);
        answer
    }
}
