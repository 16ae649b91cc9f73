//! Small documents that spare a compiler work that has been done before. Each is named by a hash of
//! all that it depends on, so none is ever out of date, and losing one costs only time.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::store::{Document, Namespace};

/// The first byte of a stored memo.
const FORMAT: u8 = 1;

pub fn name(hash: u128) -> String {
    format!("{hash:032x}")
}

pub fn seal(namespace: Namespace, hash: u128, contents: &[u8]) -> Document {
    let body = [&[FORMAT], contents, &checksum(hash, contents)].concat();
    Document { namespace, name: name(hash), body }
}

/// The contents, unless the memo is damaged or of another format.
pub fn unseal(hash: u128, body: &[u8]) -> Option<&[u8]> {
    let (contents, sum) = body.strip_prefix(&[FORMAT])?.split_last_chunk()?;
    (checksum(hash, contents) == *sum).then_some(contents)
}

fn checksum(hash: u128, contents: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(contents, hash as u64).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_memo_is_read_whole_and_under_its_own_name_or_not_at_all() {
        let body = seal(Namespace::Manifests, 5, b"contents").body;
        assert_eq!((unseal(5, &body), unseal(6, &body)), (Some(&b"contents"[..]), None));
        for index in 0..body.len() {
            let mut damaged = body.clone();
            damaged[index] ^= 1;
            assert_eq!((unseal(5, &damaged), unseal(5, &body[..index])), (None, None));
        }
    }
}
