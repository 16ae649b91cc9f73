//! What the cache knows about one spec, and the record in which it is stored.
//!
//! A record starts with its rank, so of two records for one spec the better sorts later: newer
//! semantics, then a replacement over none, the cheaper replacement, and the greater effort.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::store::Row;
use super::wire::{Put, Reader};
use super::{codec, spot_check};
use crate::ir::{CostModel, Costs, Replacement, Spec};

/// The version of what specs mean. Raise it with any change to the semantics, any fix to the
/// prover, or any gain in what a search finds: results of another version count as pending.
pub const SEMANTICS: u8 = 1;

const PENDING: u8 = 0;
const SEARCHED: u8 = 1;
const FOUND: u8 = 2;
/// The records of trusted replacements, and those of later versions, sort after this.
pub const FIRST_FOUND_RECORD: [u8; 2] = [SEMANTICS, FOUND];

/// A cost model is stored as its position here.
const MODELS: [CostModel; 3] = [CostModel::Speed, CostModel::Size, CostModel::Souper];

/// Names a spec under a cost model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u64; 2]);

impl Key {
    /// The key of the canonical spec whose [`Spec::key`] is `spec`.
    pub fn new(spec: u128, model: CostModel) -> Key {
        Key([(spec >> 64) as u64, spec as u64 ^ u64::from(model_number(model))])
    }

    /// Which of `count` equal parts of all keys holds this one, from 0.
    pub fn shard(self, count: u32) -> u32 {
        (self.0[0] % u64::from(count)) as u32
    }

    pub(super) fn to_bytes(self) -> [u8; 16] {
        (u128::from(self.0[0]) << 64 | u128::from(self.0[1])).to_be_bytes()
    }

    pub(super) fn from_bytes(bytes: [u8; 16]) -> Key {
        let number = u128::from_be_bytes(bytes);
        Key([(number >> 64) as u64, number as u64])
    }

    /// Reads a stored spec, if it is the one that this key names.
    pub(super) fn read_spec(self, reader: &mut Reader, model: CostModel) -> Option<Spec> {
        codec::read_spec(reader).filter(|spec| Key::new(spec.key(), model) == self)
    }

    /// Ties a record to its key, so that neither can change unnoticed.
    pub(super) fn checksum(self, record: &[u8]) -> [u8; 4] {
        (xxh3_64_with_seed(record, self.0[0] ^ self.0[1]) as u32).to_le_bytes()
    }
}

fn model_number(model: CostModel) -> u8 {
    MODELS.iter().position(|&known| known == model).expect("every model is listed") as u8
}

/// How hard a search tries. A deeper search is the greater, whatever its budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Effort {
    /// The most new instructions in a right side.
    pub max_insts: u8,
    /// The most work.
    pub budget: u64,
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
            Answer::Pending => false,
            Answer::Nothing => self.effort.max_insts >= effort.max_insts,
            Answer::GaveUp | Answer::Found(_) => self.effort >= effort,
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

    /// The class, the merit within the class, and the effort. Of searches that found nothing the
    /// deeper is the better, and at one depth the one that finished.
    fn rank(&self) -> (u8, u16, Effort) {
        let searched = |finished: bool| u16::from(self.effort.max_insts) << 1 | u16::from(finished);
        let (class, merit) = match &self.answer {
            Answer::Pending => (PENDING, 0),
            Answer::GaveUp => (SEARCHED, searched(false)),
            Answer::Nothing => (SEARCHED, searched(true)),
            Answer::Found(found) => {
                let cost = Costs::new(&found.spec, self.model).right(&found.rhs);
                (FOUND, u16::MAX - u16::try_from(cost).unwrap_or(u16::MAX))
            }
        };
        (class, merit, self.effort)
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
        let (record, (class, merit, effort)) = (&mut row.record, self.rank());
        record.extend([SEMANTICS, class]);
        record.extend(merit.to_be_bytes());
        record.push(effort.max_insts);
        record.extend(effort.budget.to_be_bytes());
        record.push(model_number(self.model));
        record.put_number(self.work);
        if let Some(found) = self.replacement() {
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
        let [semantics, class, _, merit, max_insts] = reader.array()?;
        let effort = Effort { max_insts, budget: u64::from_be_bytes(reader.array()?) };
        let (model, work) = (*MODELS.get(usize::from(reader.byte()?))?, reader.number()?);
        let answer = match class {
            _ if semantics != SEMANTICS => return Some(Entry::pending(model)),
            PENDING => Answer::Pending,
            SEARCHED if merit & 1 == 0 => Answer::GaveUp,
            SEARCHED => Answer::Nothing,
            FOUND => {
                let spec = key.read_spec(&mut reader, model)?;
                let rhs = codec::read_rhs(&mut reader, &spec)?;
                Answer::Found(Arc::new(Replacement { spec, rhs }))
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
