//! The values that are worth trying for an input, whoever tests it.

use fastrand::Rng;

use super::Word;
use crate::ir::Width;

/// A random value of any magnitude, or one at or next to an edge: zero, a power of two, one of
/// `hints` or its negation.
#[inline]
pub fn sample<W: Word>(rng: &mut Rng, w: Width, hints: &[W]) -> W {
    sample_near(rng, w, hints, [W::ZERO, W::mask(w)])
}

/// The same, with two more edges. All kinds are computed and one is picked, as a branch here could
/// not be predicted.
#[inline]
pub fn sample_near<W: Word>(rng: &mut Rng, w: Width, hints: &[W], [low, high]: [W; 2]) -> W {
    let (dice, random) = (rng.u64(..), W::random(rng));
    let below =
        |field: u32, limit: usize| (((dice >> field & 0xffff) * limit as u64) >> 16) as usize;
    let position = below(16, w.bits() as usize) as u32;
    let hint = hints.get(below(32, hints.len())).copied().unwrap_or(W::ZERO);
    let nudge = W::of(dice >> 4 & 1).wrapping_sub(W::of(dice >> 5 & 1));
    let (short, small) = ((random & W::mask(w)) >> position, W::of(position.into()));
    let near = [W::ZERO, W::sign(w), W::ONE << position, hint, hint, hint.negative(w), low, high];
    let far = [random, random, random, short, short, !short, random << position, small];
    let pick = (dice & 7) as usize;
    std::hint::select_unpredictable(dice & 8 == 0, near[pick].wrapping_add(nudge), far[pick])
        & W::mask(w)
}
