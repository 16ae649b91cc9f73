//! The values that are worth trying for an input, whoever tests it.

use std::hint::select_unpredictable;
use std::sync::LazyLock;

use fastrand::Rng;

use super::floats::{CLASSES, Format};
use super::row::LANES;
use super::word::Word;
use crate::ir::Width;

/// Random words. A row takes a run of them from a random place, under a random mask, which is
/// many times quicker than a generator's step for each lane.
static NOISE: LazyLock<[u64; 8 * LANES]> = LazyLock::new(|| {
    let mut rng = Rng::with_seed(0);
    std::array::from_fn(|_| rng.u64(..))
});

/// A random value of any magnitude, or one at or next to an edge: zero, a power of two, one of
/// `hints` or its negation.
#[inline]
pub fn sample<W: Word>(rng: &mut Rng, w: Width, hints: &[W]) -> W {
    sample_near(rng, w, hints, [W::ZERO, W::mask(w)])
}

/// The same, with two more edges.
#[inline]
pub fn sample_near<W: Word>(rng: &mut Rng, w: Width, hints: &[W], ends: [W; 2]) -> W {
    let (dice, random) = (rng.u64(..), W::random(rng));
    let index = ((dice >> 32) * hints.len() as u64) >> 32;
    Chance { dice, random, hint: hints.get(index as usize).copied().unwrap_or(W::ZERO) }
        .sample(w, ends)
}

/// The bits of a float of either sign: at an end of a class, at or next to one of `hints`, or of a
/// moderate size with a fraction of any length.
pub fn sample_float(rng: &mut Rng, w: Width, hints: &[u64]) -> u64 {
    let format = Format::of(w);
    let bits = match (rng.u8(..8), rng.choice(hints)) {
        (0..3, _) => format.class(rng.u32(..CLASSES))[rng.usize(..2)],
        (3..5, Some(&hint)) => hint,
        (5, Some(hint)) => hint.wrapping_add(rng.u64(..2) * 2).wrapping_sub(1),
        (7, _) if rng.bool() => rng.u64(..),
        _ => {
            let fraction = rng.u64(..) << rng.u64(..=format.fraction) & (format.least_normal() - 1);
            (format.bias - 3 + rng.u64(..16)) << format.fraction | fraction
        }
    };
    (bits ^ if rng.bool() { format.sign } else { 0 }) & u64::mask(w)
}

#[inline(always)]
fn noise(rng: &mut Rng) -> [u64; LANES] {
    let (run, mask) = (&NOISE[rng.usize(..NOISE.len() - LANES)..][..LANES], rng.u64(..));
    std::array::from_fn(|lane| run[lane] ^ mask)
}

/// What chance decides for one value.
#[derive(Clone, Copy)]
pub struct Chance<W> {
    dice: u64,
    random: W,
    hint: W,
}

/// Chance for a row.
pub struct Chances<W> {
    dice: [u64; LANES],
    random: [W; LANES],
    hints: [W; LANES],
}

impl<W: Word> Chances<W> {
    pub fn new(rng: &mut Rng, hints: &[W]) -> Self {
        let random = match W::BITS {
            u64::BITS => noise(rng).map(W::of),
            _ => std::array::from_fn(|_| W::random(rng)),
        };
        // Few lanes of a row use their hint, so eight are as good as all.
        let some: [W; 8] = std::array::from_fn(|_| rng.choice(hints).copied().unwrap_or(W::ZERO));
        Chances { dice: noise(rng), random, hints: std::array::from_fn(|lane| some[lane % 8]) }
    }

    #[inline(always)]
    pub fn of(&self, lane: usize) -> Chance<W> {
        Chance { dice: self.dice[lane], random: self.random[lane], hint: self.hints[lane] }
    }
}

/// All kinds of value are computed and one is picked, as vectors have no branches.
impl<W: Word> Chance<W> {
    /// The choice that three bits of the dice make, from `first` on.
    #[inline(always)]
    fn pick(self, first: u32, [a, b, c, d, e, f, g, h]: [W; 8]) -> W {
        let by =
            |bit: u32, x: W, y: W| select_unpredictable(self.dice & 1 << (first + bit) == 0, x, y);
        by(2, by(1, by(0, a, b), by(0, c, d)), by(1, by(0, e, f), by(0, g, h)))
    }

    #[inline(always)]
    fn position(self, w: Width) -> u32 {
        (((self.dice >> 16 & 0xffff) * u64::from(w.bits())) >> 16) as u32
    }

    #[inline(always)]
    fn nudged(self, value: W) -> W {
        value.wrapping_add(W::of(self.dice >> 4 & 1)).wrapping_sub(W::of(self.dice >> 5 & 1))
    }

    /// A value of any of the kinds that matter.
    #[inline(always)]
    pub fn sample(self, w: Width, ends: [W; 2]) -> W {
        let (Chance { random, hint, .. }, position) = (self, self.position(w));
        let (short, bit) = ((random & W::mask(w)) >> position, W::ONE << position);
        let near = [W::ZERO, W::sign(w), bit, hint, hint, hint.negative(w), ends[0], ends[1]];
        let far = [
            random,
            random,
            random,
            short,
            short,
            !short,
            random << position,
            W::of(position.into()),
        ];
        select_unpredictable(self.dice & 8 == 0, self.nudged(self.pick(0, near)), self.pick(0, far))
            & W::mask(w)
    }

    /// A value next to `old`, or next to that of an `other` node, or a fresh one.
    #[inline(always)]
    pub fn mutant(self, old: W, other: W, w: Width, ends: [W; 2]) -> W {
        let (flipped, fresh) = (old ^ W::ONE << self.position(w), self.sample(w, ends));
        let step = old.wrapping_add(W::of(self.dice >> 4 & 2)).wrapping_sub(W::ONE);
        let (copied, difference) = (self.nudged(other), self.nudged(old.wrapping_sub(other)));
        self.pick(8, [flipped, flipped, step, copied, difference, fresh, fresh, fresh]) & W::mask(w)
    }
}
