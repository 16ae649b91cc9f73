//! Operand values that tell instructions apart. They are seeded, so every run sees the same.

use super::interface::low_bits;

pub struct Sampler {
    random: fastrand::Rng,
    /// Numbers from a description, on which its behaviour may turn.
    hints: Vec<u64>,
    previous: u64,
}

impl Sampler {
    pub fn new(hints: impl IntoIterator<Item = u64>) -> Sampler {
        Sampler { random: fastrand::Rng::with_seed(1), hints: Vec::from_iter(hints), previous: 0 }
    }

    pub fn noise(&mut self) -> u64 {
        self.random.u64(..)
    }

    pub fn value(&mut self, width: u32) -> u64 {
        let (noise, bit) = (self.noise(), self.random.u32(..width));
        let nudged = |value: u64| value.wrapping_add([0, 0, 1, u64::MAX][noise as usize % 4]);
        let value = match self.random.u8(..12) {
            0 => nudged(0),
            1 => nudged(1 << (width - 1)),
            2 => nudged(1 << bit),
            3 => nudged(self.previous),
            4 => nudged(self.random.choice(&self.hints).copied().unwrap_or(width.into())),
            5 | 6 => bit.into(),
            7 => noise << bit,
            8 => low_bits(noise, width) >> bit,
            _ => noise,
        };
        self.previous = low_bits(value, width);
        self.previous
    }
}
