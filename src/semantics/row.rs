//! One value on 64 inputs, and loops over those that compile to vector instructions.

use std::cell::Cell;
use std::hint::select_unpredictable;

use pulp::{Arch, Simd, WithSimd};

use super::bitvec::Logic;
use super::facts::{Fact, InputFacts};
use super::meaning::Value;
use super::word::Word;

thread_local! {
    /// The vector instructions that this thread uses.
    pub(super) static ARCH: Cell<Arch> = Cell::new(Arch::new());
}

/// One bit for each lane.
pub type Mask = u64;

/// The inputs in a batch: as many as a mask has bits.
pub const LANES: usize = Mask::BITS as usize;

/// The lanes that are set in `mask`, lowest first.
#[inline]
pub fn lanes_of(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// One value in each lane.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(C, align(64))]
pub struct Row<W> {
    pub bits: [W; LANES],
    pub poison: Mask,
}

impl<W: Word> Row<W> {
    #[inline]
    pub fn splat(bits: W) -> Self {
        Row { bits: [bits; LANES], poison: 0 }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Value<W> {
        Value { bits: self.bits[lane], poison: self.poison >> lane & 1 != 0 }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Value<W>) {
        self.bits[lane] = value.bits;
        self.poison = self.poison & !(1 << lane) | Mask::from(value.poison) << lane;
    }

    /// The lanes whose bits pass `test`, which is also given the lane.
    #[inline(always)]
    pub fn lanes_where(&self, mut test: impl FnMut(usize, W) -> bool) -> Mask {
        each_lane::<LANES>(
            #[inline(always)]
            move |lane| test(lane, self.bits[lane]),
        )
    }

    /// The lanes in which two rows agree on the bits of `mask`.
    pub fn agreement(&self, other: &Row<W>, mask: W) -> Mask {
        self.lanes_where(move |lane, bits| (bits ^ other.bits[lane]) & mask == W::ZERO)
    }

    pub fn lanes_equal_to(&self, value: W) -> Mask {
        self.lanes_where(move |_, bits| bits == value)
    }

    /// One simple loop for each fact is quicker than one that tests for them all.
    pub(super) fn lanes_admitted_by(&self, facts: &InputFacts<W>) -> Mask {
        let (w, mut admitted) = (facts.width, Mask::MAX);
        for &fact in &facts.list {
            admitted &= match fact {
                Fact::Known { mask, bits } => {
                    self.lanes_where(move |_, x| Fact::Known { mask, bits }.holds(&x, w))
                }
                Fact::Within { low, span } => {
                    self.lanes_where(move |_, x| Fact::Within { low, span }.holds(&x, w))
                }
                Fact::AtMostOneBit => self.lanes_where(move |_, x| Fact::AtMostOneBit.holds(&x, w)),
            };
        }
        admitted
    }

    /// Becomes `then` in the lanes where `chooser` is `number`, and `otherwise` in the rest.
    pub(super) fn choose(
        &mut self,
        chooser: &Row<W>,
        number: W,
        then: &Row<W>,
        otherwise: &Row<W>,
    ) {
        let bits = &mut self.bits;
        let chosen = chooser.lanes_where(
            #[inline(always)]
            move |lane, choice| {
                bits[lane] =
                    select_unpredictable(choice == number, then.bits[lane], otherwise.bits[lane]);
                choice == number
            },
        );
        self.poison = chosen.choose(&then.poison, &otherwise.poison);
    }

    /// Takes `lanes` from `other`.
    pub fn blend(&mut self, other: &Row<W>, lanes: Mask) {
        self.poison = lanes.choose(&other.poison, &self.poison);
        // In place, this would become masked stores, which are very slow on some processors.
        let (old, bits) = (std::hint::black_box(self.bits), &mut self.bits);
        let old = &old;
        each_lane::<LANES>(
            #[inline(always)]
            move |lane| {
                let is_taken = lanes >> lane & 1 != 0;
                bits[lane] = select_unpredictable(is_taken, other.bits[lane], old[lane]);
                false
            },
        );
    }
}

/// Runs `work`, which should be inlined throughout, with the vector instructions enabled.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    ARCH.get().dispatch(work)
}

/// Runs `step` for each of `COUNT` lanes, on vectors where it is inlined, and gathers its answers.
#[inline(always)]
pub fn each_lane<const COUNT: usize>(step: impl FnMut(usize) -> bool) -> Mask {
    ARCH.get().dispatch(EachLane::<_, COUNT>(step))
}

struct EachLane<F, const COUNT: usize>(F);

impl<F: FnMut(usize) -> bool, const COUNT: usize> WithSimd for EachLane<F, COUNT> {
    type Output = Mask;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> Mask {
        let mut mask = 0;
        for lane in 0..COUNT {
            mask |= Mask::from(self.0(lane)) << lane;
            keep_scalar(S::IS_SCALAR);
        }
        mask
    }
}

/// This emits nothing, but keeps the baseline's own vectors out of the loop that it is in.
#[inline(always)]
pub(super) fn keep_scalar(is_scalar: bool) {
    if is_scalar {
        std::hint::black_box(());
    }
}
