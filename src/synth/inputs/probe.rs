//! The probe: the one batch on which terms are compared and sketches are pruned.
//!
//! Its lanes come in pairs that differ in one input, often in one bit, and on which the root
//! differs. So each pair shows something that any right side has to see.

use smallvec::SmallVec;

use super::{Inputs, Sample};
use crate::semantics::{LANES, Mask, Row, Word, each_lane, lanes_of};

const PAIRS: usize = LANES / 2;

/// Rounds of mutation over all inputs. Most specs fill the probe in the first.
const ROUNDS: usize = 3;

/// The most inputs that a round mutates, so that the work is linear in the spec's size.
const MAX_MUTATED_INPUTS: usize = 32;

pub struct Probe<'a, W> {
    pub sample: Sample<'a, W>,
    /// The pairs, as their first lanes, on which the root differs.
    pub required: Mask,
}

impl<W: Word> Probe<'_, W> {
    /// The first lane of every pair. The second is [`Self::partner`].
    pub const FIRSTS: Mask = (1 << PAIRS) - 1;

    pub const fn partner(lane: usize) -> usize {
        lane + PAIRS
    }

    /// The pairs on which `row` differs in the bits of `mask`, or in being poison.
    pub fn support(row: &Row<W>, mask: W) -> Mask {
        let differing = each_lane::<PAIRS>(
            #[inline(always)]
            move |lane| (row.bits[lane] ^ row.bits[lane + PAIRS]) & mask != W::ZERO,
        );
        differing | (row.poison ^ row.poison >> PAIRS) & Self::FIRSTS
    }
}

impl<'a, W: Word> Inputs<'a, W> {
    /// Makes a probe from the population, which it also stirs.
    pub fn probe(&mut self) -> Probe<'a, W> {
        let (program, inputs) = (self.program, self.palette.inputs());
        let (mut sample, mut mutants) = (self.population().clone(), self.population().clone());
        let mutated = inputs.len().min(MAX_MUTATED_INPUTS);
        // Inputs take turns in the slots, so that the first few pairs already show them all.
        let mut free = Probe::<W>::FIRSTS;
        for round in 0..ROUNDS {
            let before = free;
            for position in 0..mutated {
                self.mutate(inputs.len() - 1 - position, &mut mutants);
                let same = self.same_root(&mutants);
                let turn = self.palette.rng.u32(..Mask::BITS);
                let shown = lanes_of((mutants.valued & !same).rotate_right(turn))
                    .map(|lane| (lane + turn as usize) % LANES);
                let is_own = |slot: &usize| round > 0 || slot % mutated == position;
                let quota =
                    if round == 1 { (before.count_ones() as usize).div_ceil(2) } else { PAIRS };
                let slots: SmallVec<[usize; PAIRS]> =
                    lanes_of(free).filter(is_own).take(quota).collect();
                for (slot, lane) in slots.into_iter().zip(shown) {
                    sample.set_lane(&inputs, slot, self.population().lane(lane));
                    sample.set_lane(&inputs, Probe::<W>::partner(slot), mutants.lane(lane));
                    free &= !(1 << slot);
                }
                let drifting = self.palette.rng.u64(..);
                self.adopt(&mutants, mutants.valued & (same | drifting & !Probe::<W>::FIRSTS));
            }
            if free.count_ones() as usize <= PAIRS / 2 {
                break;
            }
            if round == 0 && free == Probe::<W>::FIRSTS {
                self.cover_branches();
            }
        }
        for lane in lanes_of(free | free << PAIRS) {
            sample.set_lane(&inputs, lane, self.population().lane(lane));
        }
        self.ticks += sample.evaluate(program);
        let differing =
            Probe::support(sample.batch.row(program.spec.root), W::of_bits(&program.spec.demanded));
        Probe { required: differing & sample.valued & sample.valued >> PAIRS, sample }
    }
}
