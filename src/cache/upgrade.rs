//! Replacements that an earlier version stored. They were proved under other semantics, so each is
//! proved again where it is first read.

use super::entry::{Answer, Entry};
use super::error::Result;
use super::key::Key;
use super::store::{Row, Store};
use crate::prove::{self, Budget, Effort, Verdict};

/// What a search gives one proof by default: about a second. `simmer cache verify` gives more.
const BUDGET: Budget = Budget::of(5_000_000);

/// The verdicts that the store has not been told yet.
#[derive(Default)]
pub struct Upgrade {
    proved: Vec<Row>,
    refuted: Vec<Key>,
}

impl Upgrade {
    /// What `entry` is worth today. `None` means that its replacement is wrong.
    pub fn apply(&mut self, key: Key, entry: Entry, effort: &mut Effort) -> Option<Entry> {
        let Answer::Unproved(found) = &entry.answer else { return Some(entry) };
        match prove::refines_any_choice(&found.spec, &found.rhs, BUDGET, effort) {
            Verdict::Valid => {
                let proved = Entry { answer: Answer::Found(found.clone()), ..entry };
                self.proved.push(proved.to_row(key, &found.spec));
                Some(proved)
            }
            Verdict::Invalid(_) => {
                self.refuted.push(key);
                None
            }
            Verdict::Unknown => Some(entry),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.proved.is_empty() && self.refuted.is_empty()
    }

    /// Writes back what was proved, and removes what was refuted.
    pub fn save(&self, store: &mut dyn Store) -> Result<()> {
        store.write(&self.proved)?;
        store.remove(&self.refuted)
    }
}
