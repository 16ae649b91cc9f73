//! Sets of examples, as bits.

use smallvec::SmallVec;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Set {
    words: SmallVec<[u64; 16]>,
}

impl Set {
    /// Extends a set of the first `known` examples to the first `count`.
    pub fn extend(&mut self, known: usize, count: usize, contains: impl Fn(usize) -> bool) {
        self.words.resize(count.div_ceil(64), 0);
        for index in known..count {
            self.words[index / 64] |= u64::from(contains(index)) << (index % 64);
        }
    }

    pub fn of(count: usize, contains: impl Fn(usize) -> bool) -> Set {
        let mut set = Set::default();
        set.extend(0, count, contains);
        set
    }

    pub fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 != 0
    }

    /// The members that are in `other` if `is_inside`, and else those that are not.
    pub fn within(&self, other: &Set, is_inside: bool) -> Set {
        let flip = u64::from(is_inside).wrapping_sub(1);
        Set { words: self.words.iter().zip(&other.words).map(|(a, b)| a & (b ^ flip)).collect() }
    }

    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.count_common(self)
    }

    #[inline(always)]
    pub fn count_common(&self, other: &Set) -> u32 {
        let mut count = 0;
        for (a, b) in self.words.iter().zip(other.words.iter()) {
            count += (a & b).count_ones();
        }
        count
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// The members, in ascending order.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        let word = |(at, &word): (usize, &u64)| {
            crate::semantics::lanes_of(word).map(move |bit| 64 * at + bit)
        };
        self.words.iter().enumerate().flat_map(word)
    }
}

/// Some examples that are still to be told apart: the negative ones, then the positive ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Problem(pub [Set; 2]);

impl Problem {
    pub fn side(&self, is_positive: bool) -> &Set {
        &self.0[usize::from(is_positive)]
    }

    pub fn map(&self, part: impl Fn(&Set) -> Set) -> Problem {
        Problem(self.0.each_ref().map(part))
    }

    /// The verdict that is right for all of its examples, if there is one.
    pub fn verdict(&self) -> Option<bool> {
        [true, false].into_iter().find(|&verdict| self.side(!verdict).is_empty())
    }
}

/// The bits that it takes to say which of some examples are positive.
pub fn entropy(negatives: u32, positives: u32) -> f32 {
    let weighted = |count: u32| count as f32 * (count.max(1) as f32).log2();
    weighted(negatives + positives) - weighted(negatives) - weighted(positives)
}
