//! The name under which a spec is cached.

use std::fmt;
use std::str::FromStr;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::codec;
use super::wire::Reader;
use crate::ir::{CostModel, Spec};

/// A cost model is stored as its position here.
pub const MODELS: [CostModel; 3] = [CostModel::Speed, CostModel::Size, CostModel::Souper];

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

/// A key's name is its 32 hexadecimal digits.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.to_bytes()))
    }
}

impl FromStr for Key {
    type Err = ();

    fn from_str(name: &str) -> Result<Key, ()> {
        let number = u128::from_str_radix(name, 16).ok().filter(|_| name.len() == 32).ok_or(())?;
        Ok(Key::from_bytes(number.to_be_bytes()))
    }
}

pub fn model_number(model: CostModel) -> u8 {
    MODELS.iter().position(|&known| known == model).expect("every model is listed") as u8
}
