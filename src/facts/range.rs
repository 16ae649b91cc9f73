//! The smallest range of the root: all but the longest run of values that it never takes.
//!
//! Such a run lies in a gap between values that have been seen. So the search is over once no gap
//! is longer than the best run proved.

use super::oracle::Oracle;
use crate::ir::{Bits, Facts, Width};
use crate::prove::Answer;

/// How often the longest gap is split. That settles every root of up to 8 bits, and every wider
/// one whose range leaves a fair share of the values out.
const NARROW_PROBES: usize = 256;
const WIDE_PROBES: usize = 24;
/// How often the prover is then asked outright for a longer run.
const QUANTIFIED_ROUNDS: usize = 4;

/// `length` values from `first` on, wrapping round.
#[derive(Clone, Copy, Default)]
struct Stretch {
    first: Bits,
    length: Bits,
}

pub fn infer(oracle: &mut Oracle) -> Option<(Bits, Bits)> {
    let width = oracle.width();
    let mut search = Search { oracle, width, best: Stretch::default() };
    if !search.run() {
        search.oracle.give_up();
    }
    let Stretch { first, length } = search.best;
    (!length.is_zero()).then(|| (first.wrapping_add(length) & width.mask(), first))
}

struct Search<'a, 'p> {
    oracle: &'a mut Oracle<'p>,
    width: Width,
    /// The longest run of values that are proved never to be taken.
    best: Stretch,
}

impl Search<'_, '_> {
    /// Gives whether the best run is shown to be the longest.
    fn run(&mut self) -> bool {
        // These come first so that, of equal ranges, one that does not wrap is chosen.
        let (mask, sign) = (self.width.mask(), self.width.sign_bit());
        for value in [mask, Bits::ZERO, sign, mask ^ sign] {
            self.probe(value);
        }
        for _ in 0..if self.width.bits() <= u8::BITS { NARROW_PROBES } else { WIDE_PROBES } {
            let Some(gap) = self.promising_gap() else { return true };
            self.probe(gap.first.wrapping_add(gap.length >> 1_usize) & mask);
        }
        for _ in 0..QUANTIFIED_ROUNDS {
            if self.promising_gap().is_none() {
                return true;
            }
            let (c, bits) = (self.oracle.circuit, self.width.bits());
            let (first, length) = (c.variable(bits), c.constant(bits, self.best.length));
            let is_inside = c.not(c.ult(length, c.sub(self.oracle.run.root, first)));
            match self.oracle.exclude(first, is_inside) {
                Answer::Sat(first) => self.probe(first),
                answer => return answer == Answer::Unsat,
            }
        }
        false
    }

    /// The longest gap between values seen, if it is longer than the best run.
    fn promising_gap(&self) -> Option<Stretch> {
        let values = self.oracle.values();
        let gap = |(&low, &high): (&Bits, &Bits)| {
            let first = low.wrapping_add(Bits::ONE) & self.width.mask();
            Stretch { first, length: high.wrapping_sub(first) & self.width.mask() }
        };
        let gaps = values.iter().zip(values.iter().cycle().skip(1)).map(gap);
        gaps.max_by_key(|gap| gap.length).filter(|gap| gap.length > self.best.length)
    }

    /// How many values in a row have not been seen, from `start` upwards or downwards.
    fn unseen(&self, start: Bits, upwards: bool) -> Bits {
        let distance = |&seen: &Bits| match upwards {
            true => seen.wrapping_sub(start) & self.width.mask(),
            false => start.wrapping_sub(seen) & self.width.mask(),
        };
        self.oracle.values().iter().map(distance).min().unwrap_or_default()
    }

    /// Finds the whole run around `value`, or else sees that the root takes it.
    fn probe(&mut self, value: Bits) {
        let [below, above] = [false, true].map(|upwards| self.unseen(value, upwards));
        let around = above + below.saturating_sub(Bits::ONE);
        // A longer run than the best reaches at least this far in one direction.
        let half = (self.best.length >> 1_usize) + Bits::ONE;
        if around <= self.best.length
            || ![false, true].into_iter().any(|upwards| self.is_never(value, half, upwards))
        {
            return;
        }
        let [below, above] = [false, true].map(|upwards| self.extent(value, upwards) - Bits::ONE);
        let length = below + above + Bits::ONE;
        if length > self.best.length {
            self.best = Stretch { first: value.wrapping_sub(below) & self.width.mask(), length };
        }
    }

    /// The length of the run that starts at `start`, which is known not to be taken.
    fn extent(&mut self, start: Bits, upwards: bool) -> Bits {
        let (mut proved, mut limit) = (Bits::ONE, self.unseen(start, upwards));
        // Often the nearest value seen is the nearest there is; halving bounds the other cases.
        for is_bold in [true, false].into_iter().cycle() {
            if proved >= limit {
                break;
            }
            let length = if is_bold { limit } else { limit - ((limit - proved) >> 1_usize) };
            if self.is_never(start, length, upwards) {
                proved = length;
            } else {
                limit = self.unseen(start, upwards).min(length - Bits::ONE);
            }
        }
        proved
    }

    /// Whether it is proved that none of `length` values from `start` on is taken.
    fn is_never(&mut self, start: Bits, length: Bits, upwards: bool) -> bool {
        let first = if upwards { start } else { start.wrapping_sub(length - Bits::ONE) };
        let [low, high] = [first.wrapping_add(length), first].map(|end| end & self.width.mask());
        self.oracle.proves(&Facts { range: Some((low, high)), ..Facts::default() })
    }
}
