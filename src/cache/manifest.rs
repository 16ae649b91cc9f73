//! The specs that one walk over a function asked about, by key. The next walk over the same code
//! reads them here, and need not extract them.
//!
//! A manifest holds no answer, so a deeper search or an import does not outdate it.

use super::key::Key;
use super::wire::{Put, Reader};

/// One question of a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// Which of the function's roots it is about. They ascend.
    pub root: usize,
    pub key: Key,
    /// The hash of the right side that was applied here, on which the later steps depend.
    pub rewrite: Option<u64>,
}

pub(super) fn encode(steps: &[Step]) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_number(steps.len() as u64);
    let mut next = 0;
    for step in steps {
        bytes.put_number(((step.root - next) as u64) << 1 | u64::from(step.rewrite.is_some()));
        bytes.extend(step.key.to_bytes());
        bytes.extend(step.rewrite.iter().flat_map(|hash| hash.to_le_bytes()));
        next = step.root + 1;
    }
    bytes
}

pub(super) fn decode(bytes: &[u8]) -> Option<Vec<Step>> {
    let mut next = 0usize;
    Reader(bytes).list(|reader| {
        let (head, key) = (reader.read::<usize>()?, Key::from_bytes(reader.read()?));
        let rewrite = if head & 1 == 1 { Some(u64::from_le_bytes(reader.read()?)) } else { None };
        let root = next.checked_add(head >> 1)?;
        next = root.checked_add(1)?;
        Some(Step { root, key, rewrite })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_is_read_back_whole_or_not_at_all() {
        let steps = [(0, None), (1, Some(u64::MAX)), (700, None)].map(|(root, rewrite)| Step {
            root,
            key: Key::from_bytes([root as u8; 16]),
            rewrite,
        });
        let bytes = encode(&steps);
        assert_eq!(decode(&bytes).unwrap(), steps);
        assert!((0..bytes.len()).all(|length| decode(&bytes[..length]).is_none()));
    }
}
