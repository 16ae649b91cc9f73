//! The specs that one walk over a function asked about, by key. The next walk over the same code
//! reads them here, and need not extract them.
//!
//! An agenda holds no answer, so a deeper search or an import does not outdate it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::entry::Key;
use super::wire::{Put, Reader};

/// The first byte of a stored agenda.
const FORMAT: u8 = 1;

/// One question of a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// Which of the function's targets it is about. They ascend.
    pub target: usize,
    pub key: Key,
    /// The hash of the right side that was applied here, on which the later steps depend.
    pub rewrite: Option<u64>,
}

pub(super) fn name(fingerprint: u128) -> String {
    format!("{fingerprint:032x}")
}

pub(super) fn encode(fingerprint: u128, steps: &[Step]) -> Vec<u8> {
    let mut bytes = vec![FORMAT];
    bytes.put_number(steps.len() as u64);
    let mut next = 0;
    for step in steps {
        bytes.put_number(((step.target - next) as u64) << 1 | u64::from(step.rewrite.is_some()));
        bytes.extend(step.key.to_bytes());
        bytes.extend(step.rewrite.iter().flat_map(|hash| hash.to_le_bytes()));
        next = step.target + 1;
    }
    bytes.extend(checksum(fingerprint, &bytes));
    bytes
}

/// `None` if the agenda is damaged, or of another format.
pub(super) fn decode(fingerprint: u128, bytes: &[u8]) -> Option<Vec<Step>> {
    let (body, _) =
        bytes.split_last_chunk().filter(|&(body, sum)| checksum(fingerprint, body) == *sum)?;
    let mut next = 0usize;
    Reader(body.strip_prefix(&[FORMAT])?).list(|reader| {
        let (head, key) = (reader.number::<usize>()?, Key::from_bytes(reader.array()?));
        let rewrite = if head & 1 == 1 { Some(u64::from_le_bytes(reader.array()?)) } else { None };
        let target = next.checked_add(head >> 1)?;
        next = target.checked_add(1)?;
        Some(Step { target, key, rewrite })
    })
}

fn checksum(fingerprint: u128, body: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(body, fingerprint as u64).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agenda_is_read_back_whole_or_not_at_all() {
        let steps = [(0, None), (1, Some(u64::MAX)), (700, None)].map(|(target, rewrite)| Step {
            target,
            key: Key::from_bytes([target as u8; 16]),
            rewrite,
        });
        let bytes = encode(5, &steps);
        assert_eq!(decode(5, &bytes).unwrap(), steps);
        assert_eq!(decode(6, &bytes), None);
        for index in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[index] ^= 1;
            assert_eq!((decode(5, &damaged), decode(5, &bytes[..index])), (None, None));
        }
    }
}
