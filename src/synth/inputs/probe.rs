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
        // An input that only conditions read cannot change the root.
        let is_read = program.dag().reachable([program.spec.root]);
        let read = (0..inputs.len()).rev().filter(|&position| is_read[inputs[position].index()]);
        let mutated: SmallVec<[usize; MAX_MUTATED_INPUTS]> =
            read.take(MAX_MUTATED_INPUTS).collect();
        // Inputs take turns in the slots, so that the first few pairs already show them all.
        let mut free = Probe::<W>::FIRSTS;
        for round in 0..ROUNDS {
            let before = free;
            for (rank, &position) in mutated.iter().enumerate() {
                self.mutate(position, &mut mutants);
                let same = self.same_root(&mutants);
                let turn = self.palette.rng.u32(..Mask::BITS);
                let shown = lanes_of((mutants.valued & !same).rotate_right(turn))
                    .map(|lane| (lane + turn as usize) % LANES);
                let is_own = |slot: &usize| round > 0 || slot % mutated.len() == rank;
                let quota =
                    if round == 1 { (before.count_ones() as usize).div_ceil(2) } else { PAIRS };
                let mut pairs: SmallVec<[(usize, usize); PAIRS]> = SmallVec::new();
                for (slot, lane) in lanes_of(free).filter(is_own).take(quota).zip(shown) {
                    pairs.push((slot, lane));
                    free &= !(1 << slot);
                }
                for &id in &inputs {
                    let (old, new) = (self.population().batch.row(id), mutants.batch.row(id));
                    let row = &mut sample.batch.rows[id.index()];
                    for &(slot, lane) in &pairs {
                        row.set(slot, old.get(lane));
                        row.set(Probe::<W>::partner(slot), new.get(lane));
                    }
                }
                if round > 0 || !self.is_varied {
                    let drifting = self.palette.rng.u64(..);
                    self.adopt(&mutants, mutants.valued & (same | drifting & !Probe::<W>::FIRSTS));
                }
            }
            if free.count_ones() as usize <= PAIRS / 2 {
                break;
            }
            if round == 0 && free == Probe::<W>::FIRSTS {
                self.cover_branches();
            }
        }
        for &id in inputs.iter().filter(|_| free != 0) {
            sample.batch.rows[id.index()]
                .blend(self.population().batch.row(id), free | free << PAIRS);
        }
        self.ticks += sample.evaluate(program);
        let differing =
            Probe::support(sample.batch.row(program.spec.root), W::of_bits(&program.spec.demanded));
        Probe { required: differing & sample.valued & sample.valued >> PAIRS, sample }
    }
}
