//! Finding a sketch's constants with no solver.
//!
//! Forced bits narrow each constant on a few inputs, which mostly leaves one value or none. Where
//! more are left, a guess is run on every input; the input that it fails on narrows further, and
//! when that stops helping, the search splits on one bit of one constant.

use smallvec::SmallVec;

use super::Enumerator;
use super::prune::{Analysis, value_of};
use super::sketch::{BySlot, Sketch, Slot};
use crate::dataflow::{KnownBits, Set};
use crate::ir::{Kind, Opcode, Shape, Width};
use crate::semantics::{BitVec, LANES, Mask, Word};
use crate::synth::inputs::Sample;
use crate::synth::verifier::Ruling;

/// The guesses that a sketch gets at first, and after all cheaper sketches have had theirs.
pub const FIRST_STEPS: u32 = 48;
pub const SECOND_STEPS: u32 = 1024;
/// The guesses where the search will be incomplete anyway. Constants that exist mostly take fewer.
pub const FEW_STEPS: u32 = 6;

/// The guesses for the other constants, once one is taken from the spec.
const STEPS_PER_DIVE: u32 = 4;

/// The inputs that narrow the constants at each step. The most useful stay in front.
const ACTIVE_EXAMPLES: usize = 8;

/// Passes over those inputs at each step, while the constants still shrink.
const NARROWING_PASSES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Refuted,
    /// The verifier has ruled on constants that no test refutes.
    Ruled,
    GaveUp,
}

/// A lane of the pool's batch at some index, or of the probe.
type Example = (Option<usize>, usize);

struct Solver<'e, 'j, 'a, W: Word> {
    enumerator: &'e mut Enumerator<'j, 'a, W>,
    sketch: &'e Sketch,
    constants: SmallVec<[Slot; 4]>,
    active: SmallVec<[Example; ACTIVE_EXAMPLES]>,
    steps: u32,
}

impl<W: Word> Enumerator<'_, '_, W> {
    /// Searches for the constants of `sketch`, which is complete and on leaves alone.
    pub(super) fn solve(&mut self, sketch: &Sketch, steps: u32) -> Ending {
        let mut analysis = Analysis::new(sketch, self.pruning);
        let active = super::prune::HOLE_LANES.into_iter().map(|lane| (None, lane)).collect();
        let mut solver = Solver {
            enumerator: self,
            sketch,
            constants: sketch.constants().collect(),
            active,
            steps,
        };
        if !solver.narrow(&mut analysis) {
            return Ending::Refuted;
        }
        match solver.search(analysis) {
            Ending::GaveUp if steps == FIRST_STEPS && solver.dive(&analysis) => Ending::Ruled,
            ending => ending,
        }
    }
}

impl<'a, W: Word> Solver<'_, '_, 'a, W> {
    fn sample(&self, example: Example) -> &Sample<'a, W> {
        example.0.map_or(&self.enumerator.probe.sample, |index| {
            &self.enumerator.verifier.inputs.pool[index]
        })
    }

    fn admits(&mut self, analysis: &mut Analysis<W>, example: Example) -> bool {
        self.enumerator.verifier.spend(Enumerator::<W>::ticks_per_lane(self.sketch));
        let (sample, lane) = (self.sample(example), example.1);
        let operands = self.enumerator.operands_in(sample);
        let has_value = sample.valued >> lane & 1 != 0;
        !has_value
            || analysis.admits(self.sketch, &operands, lane, self.enumerator.wanted(sample, lane))
    }

    /// Narrows the constants on the active inputs. Gives `false` if none is left.
    fn narrow(&mut self, analysis: &mut Analysis<W>) -> bool {
        for _ in 0..NARROWING_PASSES {
            analysis.has_shrunk = false;
            for index in 0..self.active.len() {
                if !self.admits(analysis, self.active[index]) {
                    self.active[..=index].rotate_right(1);
                    return false;
                }
            }
            if !analysis.has_shrunk || self.constants.len() == 1 {
                break;
            }
        }
        true
    }

    fn search(&mut self, mut analysis: Analysis<W>) -> Ending {
        loop {
            if self.steps == 0 || self.enumerator.verifier.is_spent() {
                return Ending::GaveUp;
            }
            self.steps -= 1;
            let mut guess = BySlot::filled(W::ZERO);
            self.constants.iter().for_each(|&slot| {
                guess[slot] = self.guess(analysis.sets[slot], self.sketch.width(slot))
            });
            let Some(example) = self.counterexample(&guess) else { return Ending::Ruled };
            if !self.active.contains(&example) {
                self.active.truncate(ACTIVE_EXAMPLES - 1);
                self.active.insert(self.active.len() / 2, example);
            }
            let operands = self.enumerator.operands_in(self.sample(example));
            if analysis.is_certainly_ub(self.sketch, &operands, example.1) {
                return Ending::Refuted;
            }
            let before = self.unknown_bits(&analysis);
            if before == 0 || !self.admits(&mut analysis, example) {
                return Ending::Refuted;
            }
            let is_excluded =
                |&slot: &Slot| !analysis.sets[slot].contains(guess[slot], self.sketch.width(slot));
            // Go on guessing only while that gains more than a split would.
            if !(self.constants.iter().any(is_excluded) && self.unknown_bits(&analysis) < before) {
                return self.split(&analysis, &guess, example);
            }
            if !self.narrow(&mut analysis) {
                return Ending::Refuted;
            }
        }
    }

    /// An input on which the sketch is wrong with `constants`; with none, the verifier has ruled.
    fn counterexample(&mut self, constants: &BySlot<W>) -> Option<Example> {
        let failing: Mask = self.enumerator.failing_lanes(self.sketch, constants);
        if failing != 0 {
            let turn = self.steps.wrapping_mul(23) % Mask::BITS;
            return Some((
                None,
                (failing.rotate_right(turn).trailing_zeros() + turn) as usize % LANES,
            ));
        }
        let Enumerator { verifier, leaves, .. } = &mut *self.enumerator;
        let rhs = self
            .sketch
            .to_rhs(verifier.spec, leaves, |slot| Kind::Const(constants[slot].to_bits()));
        verifier.inputs.deepen();
        let (batch, lane) = match verifier.inputs.failing_lane(&rhs) {
            Some(known) => known,
            None if verifier.submit(&rhs) == Ruling::Refuted => {
                verifier.inputs.failing_lane(&rhs)?
            }
            None => return None,
        };
        Some((Some(batch), lane))
    }

    /// About how many bits of a constant are still open.
    fn freedom(&self, analysis: &Analysis<W>, slot: Slot) -> u32 {
        let (set, w) = (analysis.sets[slot], self.sketch.width(slot));
        set.range.span(w).length().min(w.bits() - set.bits.known().count_ones())
    }

    fn unknown_bits(&self, analysis: &Analysis<W>) -> u32 {
        self.constants.iter().map(|&slot| self.freedom(analysis, slot)).sum()
    }

    /// The spec's own constants and their neighbours, as far as they are in `set`.
    fn likely(&self, set: Set<W>, w: Width) -> impl Iterator<Item = W> {
        let own = self.enumerator.verifier.inputs.constants().iter();
        let near = own.flat_map(|&value| {
            [
                value,
                value.wrapping_add(W::ONE),
                value.wrapping_sub(W::ONE),
                W::ZERO.wrapping_sub(value),
            ]
        });
        near.map(move |value| value.trunc(w)).filter(move |&value| set.contains(value, w))
    }

    /// A plain member of `set`. One that is round lies near the middle of a range.
    fn guess(&self, set: Set<W>, w: Width) -> W {
        let (low, high) = set.range.unsigned(w);
        if set == Set::of_bits(set.bits, w) {
            return set.bits.one;
        }
        let round = high & !W::low_bits((low ^ high).length().saturating_sub(1));
        self.likely(set, w).next().unwrap_or_else(|| set.near(round, w))
    }

    /// Whether the low bits of the sketch's result depend only on low bits of the constant in
    /// `slot`. If so those are decided first; elsewhere ranges do better, from the top.
    fn carries_upward(&self, slot: Slot) -> bool {
        use Opcode::*;
        let users =
            (0..self.sketch.insts.len()).filter(|&inst| self.sketch.reaches(inst, slot.inst));
        let is_count = self.sketch.insts[slot.inst].code.is_shift() && slot.position == 1;
        let mut codes = users.map(|inst| self.sketch.insts[inst].code);
        !is_count
            && codes.all(|code| {
                matches!(
                    code,
                    Add | Sub
                        | Mul
                        | And
                        | Or
                        | Xor
                        | Shl
                        | ZExt
                        | SExt
                        | Trunc
                        | Eq
                        | Ne
                        | Select
                        | FShl
                        | FShr
                )
            })
    }

    /// Those of `bits` of the constant in `slot` whose change alters the result on `example`.
    fn telling_bits(&mut self, slot: Slot, bits: W, guess: &BySlot<W>, example: Example) -> W {
        self.enumerator
            .verifier
            .spend(u64::from(bits.count_ones()) * self.sketch.insts.len() as u64);
        let operands = self.enumerator.operands_in(self.sample(example));
        let result = |change: W| {
            let constants =
                |other: Slot| if other == slot { guess[other] ^ change } else { guess[other] };
            value_of(self.sketch, &operands, &constants, example.1, 0).bits
        };
        let (unchanged, single_bits) =
            (result(W::ZERO), (0..bits.length()).map(|position| bits & W::ONE << position));
        single_bits
            .filter(|&bit| bit != W::ZERO && result(bit) != unchanged)
            .fold(W::ZERO, |all, bit| all | bit)
    }

    /// Searches on with each value of one bit, after `guess` has failed on `example`.
    fn split(&mut self, analysis: &Analysis<W>, guess: &BySlot<W>, example: Example) -> Ending {
        // A count has few values, and little is known until it is fixed. Otherwise the constant
        // nearest the leaves goes first, as those above it can be inverted.
        let open = self
            .constants
            .iter()
            .copied()
            .filter(|&slot| analysis.sets[slot].only_member().is_none());
        let is_few =
            |slot: Slot| self.freedom(analysis, slot) <= self.sketch.width(slot).bits().ilog2();
        let Some(slot) = open.max_by_key(|&slot| (is_few(slot), slot.inst)) else {
            return self.search(*analysis);
        };
        let (set, w) = (analysis.sets[slot], self.sketch.width(slot));
        let mut unknown = set.bits.max(w) ^ set.bits.one;
        // A funnel shift takes only part of an operand, and another part on each input.
        if self.sketch.insts.iter().any(|inst| inst.code.shape() == Shape::Funnel) {
            unknown = Some(self.telling_bits(slot, unknown, guess, example))
                .filter(|&bits| bits != W::ZERO)
                .unwrap_or(unknown);
        }
        let bit = W::ONE
            << if self.carries_upward(slot) {
                unknown.trailing_zeros()
            } else {
                unknown.length() - 1
            };
        for value in [W::ZERO, bit] {
            match self.assume(analysis, slot, Set::of_bits(KnownBits::under(bit, value), w)) {
                Ending::Refuted => {}
                ending => return ending,
            }
        }
        Ending::Refuted
    }

    /// Searches with the constant in `slot` confined to `part`.
    fn assume(&mut self, analysis: &Analysis<W>, slot: Slot, part: Set<W>) -> Ending {
        let Some(set) = analysis.sets[slot].meet(part, self.sketch.width(slot)) else {
            return Ending::Refuted;
        };
        let mut narrowed = *analysis;
        narrowed.sets[slot] = set;
        if self.narrow(&mut narrowed) { self.search(narrowed) } else { Ending::Refuted }
    }

    /// Tries the spec's own constants for the innermost one. Gives whether the verifier has ruled.
    fn dive(&mut self, analysis: &Analysis<W>) -> bool {
        let Some(&slot) = self.constants.iter().max_by_key(|slot| slot.inst) else { return false };
        let w = self.sketch.width(slot);
        let values: Vec<W> = self.likely(analysis.sets[slot], w).take(LANES).collect();
        values.into_iter().any(|value| {
            self.steps = STEPS_PER_DIVE;
            self.assume(analysis, slot, Set::exactly(value, w)) == Ending::Ruled
        })
    }
}
