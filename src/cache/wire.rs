//! The primitives of the stored formats: `postcard`'s encoding, read one value at a time.

use serde::Deserialize;

/// Appends stored values to a buffer.
pub trait Put {
    /// Appends a number in as few bytes as it needs.
    fn put_number(&mut self, number: u64);
}

impl Put for Vec<u8> {
    #[inline]
    fn put_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }
}

/// Reads stored values from bytes that may be damaged: every method gives `None` rather than panic.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// The next value. Integers wider than a byte are LEB128.
    pub fn read<T: Deserialize<'a>>(&mut self) -> Option<T> {
        let value;
        (value, self.0) = postcard::take_from_bytes(self.0).ok()?;
        Some(value)
    }

    /// Items that follow their count.
    pub fn list<T, C: FromIterator<T>>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<C> {
        (0..self.read::<usize>()?).map(|_| item(self)).collect()
    }
}
