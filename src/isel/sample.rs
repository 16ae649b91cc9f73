//! Operand values that tell instructions apart. They are seeded, so every run sees the same.

use crate::ir::Width;
use crate::semantics::sample;

pub struct Sampler {
    random: fastrand::Rng,
    /// Numbers from a description, on which its behaviour may turn, and then the previous value.
    hints: Vec<u64>,
}

impl Sampler {
    pub fn new(hints: impl IntoIterator<Item = u64>) -> Sampler {
        Sampler {
            random: fastrand::Rng::with_seed(1),
            hints: hints.into_iter().chain([0]).collect(),
        }
    }

    pub fn noise(&mut self) -> u64 {
        self.random.u64(..)
    }

    pub fn value(&mut self, width: u32) -> u64 {
        let value = sample(&mut self.random, Width::of(width), &self.hints);
        // Operands that are equal or nearly so matter as much as any number.
        *self.hints.last_mut().expect("the previous value") = value;
        value
    }
}
