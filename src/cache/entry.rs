//! What the cache knows about one spec, and the record in which it is stored.
//!
//! A record starts with its rank, so of two records for one spec the better sorts later: newer
//! semantics, then a replacement over none, the cheaper replacement, and the greater effort.

use std::sync::Arc;

use super::key::{Key, MODELS, model_number};
use super::store::Row;
use super::wire::{Put, Reader};
use super::{codec, spot_check};
use crate::ir::{CostModel, Costs, Replacement, Spec};

/// The version of what specs mean. Raise it with any change to the semantics, any fix to the
/// prover, or any gain in what a search finds: the replacements of earlier versions are then
/// proved again, and their other searches made again.
pub const SEMANTICS: u8 = 2;
/// A pending record always has this version, so that it displaces no result, however old.
const FIRST_SEMANTICS: u8 = 1;

/// Whether `semantics` is that of an earlier release.
pub fn is_earlier(semantics: u8) -> bool {
    (FIRST_SEMANTICS..SEMANTICS).contains(&semantics)
}

const PENDING: u8 = 0;
const SEARCHED: u8 = 1;
/// The second byte of a replacement's record, in every version.
pub const FOUND: u8 = 2;

/// How hard a search tries. A deeper search is the greater, whatever its budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Effort {
    /// The most new instructions in a right side.
    pub max_insts: u8,
    /// The most work.
    pub budget: u64,
}

impl Effort {
    /// What a compiler spends by default. It tries only the likely right sides of two instructions.
    pub const QUICK: Effort = Effort { max_insts: 2, budget: 160_000 };

    /// Whether a search that finishes has tried all right sides of its depth.
    fn is_thorough(self) -> bool {
        self.max_insts != Self::QUICK.max_insts || self.budget > Self::QUICK.budget
    }
}

/// How a search ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// There has been no search.
    Pending,
    /// The budget was spent.
    GaveUp,
    /// No right side of that many instructions is cheaper.
    Nothing,
    /// The canonical spec, with a proven right side.
    Found(Arc<Replacement>),
    /// An earlier version found nothing, or gave up. It says nothing of what this one would find.
    Outdated { finished: bool },
    /// An earlier version's replacement that this one has not proved. It is kept, but not used.
    Unproved(Arc<Replacement>),
}

/// What is known about a spec.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub answer: Answer,
    /// The effort for which the answer holds.
    pub effort: Effort,
    pub model: CostModel,
    /// The work that the search cost a compiler, which a hit is charged too.
    pub work: u64,
}

impl Entry {
    /// The entry of a spec that has been seen but not searched.
    pub fn pending(model: CostModel) -> Entry {
        Entry { answer: Answer::Pending, effort: Effort::default(), model, work: 0 }
    }

    /// Whether a search with `effort` has nothing to add.
    pub fn settles(&self, effort: Effort) -> bool {
        match self.answer {
            Answer::Pending | Answer::Outdated { .. } => false,
            // No result may take its place.
            Answer::Unproved(_) => true,
            Answer::Nothing if self.effort.is_thorough() => {
                self.effort.max_insts >= effort.max_insts
            }
            Answer::Nothing | Answer::GaveUp | Answer::Found(_) => self.effort >= effort,
        }
    }

    /// The replacement, if one was found at any effort.
    pub fn replacement(&self) -> Option<&Arc<Replacement>> {
        match &self.answer {
            Answer::Found(replacement) => Some(replacement),
            _ => None,
        }
    }

    /// What is known once this entry joins an `earlier` one. A search that did not better an
    /// earlier replacement leaves it standing, and is not made again.
    pub fn after(self, earlier: &Entry) -> Entry {
        match (earlier.rank() > self.rank(), &earlier.answer) {
            (false, _) => self,
            (true, Answer::Found(_)) => {
                Entry { effort: self.effort.max(earlier.effort), ..earlier.clone() }
            }
            (true, _) => earlier.clone(),
        }
    }

    /// The version, the class, the merit within the class, and the effort. Of searches that found
    /// nothing the deeper is the better, and at one depth the one that finished.
    fn rank(&self) -> (u8, u8, u16, Effort) {
        let searched = |finished: bool| {
            let depth =
                u16::from(self.effort.max_insts) << 1 | u16::from(self.effort.is_thorough());
            depth << 1 | u16::from(finished)
        };
        let cheapness = |found: &Replacement| {
            let cost = Costs::new(&found.spec, self.model).right(&found.rhs);
            u16::MAX - u16::try_from(cost).unwrap_or(u16::MAX)
        };
        let (semantics, class, merit) = match &self.answer {
            Answer::Pending => (FIRST_SEMANTICS, PENDING, 0),
            Answer::Outdated { finished } => (SEMANTICS - 1, SEARCHED, searched(*finished)),
            Answer::Unproved(found) => (SEMANTICS - 1, FOUND, cheapness(found)),
            Answer::GaveUp => (SEMANTICS, SEARCHED, searched(false)),
            Answer::Nothing => (SEMANTICS, SEARCHED, searched(true)),
            Answer::Found(found) => (SEMANTICS, FOUND, cheapness(found)),
        };
        (semantics, class, merit, self.effort)
    }

    /// The bytes that a store keeps for this entry of the canonical `spec`.
    pub(super) fn to_row(&self, key: Key, spec: &Spec) -> Row {
        /// Enough for most records and specs to be allocated once.
        const USUAL_BYTES: (usize, usize) = (32, 256);
        let mut row = Row {
            key,
            record: Vec::with_capacity(USUAL_BYTES.0),
            spec: Vec::with_capacity(USUAL_BYTES.1),
        };
        codec::put_spec(&mut row.spec, spec);
        let (record, (semantics, class, merit, effort)) = (&mut row.record, self.rank());
        record.extend([semantics, class]);
        record.extend(merit.to_be_bytes());
        record.push(effort.max_insts);
        record.extend(effort.budget.to_be_bytes());
        record.push(model_number(self.model));
        record.put_number(self.work);
        if let Answer::Found(found) | Answer::Unproved(found) = &self.answer {
            // With its spec inside, a replacement can be checked in the round trip that fetches it.
            record.extend(&row.spec);
            codec::put_rhs(record, &found.rhs);
        }
        record.extend(key.checksum(record));
        row
    }

    /// Reads a record. `None` means that it is damaged.
    pub(super) fn decode(key: Key, record: &[u8]) -> Option<Entry> {
        let (body, checksum) = record.split_last_chunk()?;
        let mut reader = (key.checksum(body) == *checksum).then_some(Reader(body))?;
        let [semantics, class, _, merit, max_insts]: [u8; 5] = reader.read()?;
        let effort = Effort { max_insts, budget: u64::from_be_bytes(reader.read()?) };
        let (model, work) = (*MODELS.get(usize::from(reader.read::<u8>()?))?, reader.read()?);
        let is_old = is_earlier(semantics);
        let answer = match class {
            _ if semantics != SEMANTICS && !is_old => return Some(Entry::pending(model)),
            PENDING => Answer::Pending,
            SEARCHED if is_old => Answer::Outdated { finished: merit & 1 == 1 },
            SEARCHED if merit & 1 == 0 => Answer::GaveUp,
            SEARCHED => Answer::Nothing,
            FOUND => {
                let spec = key.read_spec(&mut reader, model)?;
                let rhs = codec::read_rhs(&mut reader, &spec)?;
                let found = Arc::new(Replacement { spec, rhs });
                if is_old { Answer::Unproved(found) } else { Answer::Found(found) }
            }
            _ => return None,
        };
        Some(Entry { answer, effort, model, work })
    }

    /// Reads a record for use. `None` means that it is damaged, or that its replacement is wrong.
    pub(super) fn load(key: Key, record: &[u8]) -> Option<Entry> {
        let is_right =
            |entry: &Entry| entry.replacement().is_none_or(|found| spot_check::passes(found));
        Entry::decode(key, record).filter(is_right)
    }
}
