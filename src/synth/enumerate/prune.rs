//! Refuting a sketch on test inputs, with the five analyses and by running it.

use smallvec::SmallVec;

use super::Enumerator;
use super::bank::{Leaf, varying_bits};
use super::grammar::{constant_domain, takes_count};
use super::sketch::{BySlot, Operand, Sketch, Slot};
use crate::dataflow::{Domains, KnownBits, Set, force, influence};
use crate::ir::{Opcode, Width};
use crate::semantics::{LANES, Mask, Row, Value, Word, apply_to_rows, lanes_of, meaning};
use crate::synth::inputs::{Probe, Sample, ticks_per_row};
use crate::synth::options::{Options, Technique};

/// The lanes of the probe in which a hole learns what it has to be: two pairs.
pub const HOLE_LANES: [usize; 4] = [0, Probe::<u64>::partner(0), 1, Probe::<u64>::partner(1)];

/// The pairs of the probe on which a complete sketch is analysed before its constants are sought.
const ANALYSED_PAIRS: usize = 4;

/// With no more counts left than this, each is run on the whole probe.
const FEW_COUNTS: u32 = 2;

/// What a hole has to be in each of [`HOLE_LANES`]; `None` where its value may not be used.
pub type Wants<W> = [Option<Set<W>>; HOLE_LANES.len()];

/// Which analyses are on.
#[derive(Clone, Copy)]
pub struct Pruning {
    domains: Domains,
    bivalent: bool,
    pub required: bool,
    forced: bool,
    tests: bool,
}

impl Pruning {
    pub fn new(options: &Options) -> Pruning {
        let tests = options.uses(Technique::Tests);
        let uses = |technique| tests && options.uses(technique);
        Pruning {
            domains: Domains {
                known_bits: uses(Technique::KnownBits),
                ranges: uses(Technique::Ranges),
            },
            bivalent: uses(Technique::Bivalent),
            required: uses(Technique::Required),
            forced: uses(Technique::Forced),
            tests,
        }
    }

    /// Whether there is an analysis that can steer a search for constants.
    pub fn can_solve(self) -> bool {
        self.forced || self.domains.known_bits || self.domains.ranges
    }
}

/// The values that a sketch's leaves and terms have in one batch.
#[derive(Clone, Copy)]
pub struct Operands<'x, 'a, W> {
    pub sample: &'x Sample<'a, W>,
    leaves: &'x [Leaf],
    terms: &'x [Row<W>],
}

impl<'x, W: Word> Operands<'x, '_, W> {
    #[inline]
    fn row(&self, operand: Operand) -> Option<&'x Row<W>> {
        match operand {
            Operand::Leaf(index) => Some(self.sample.batch.row(self.leaves[index as usize].id)),
            Operand::Term(index) => Some(&self.terms[index as usize]),
            _ => None,
        }
    }
}

/// The abstract values of a sketch's operands on one input. Those of its constants carry over
/// from input to input, and only ever shrink.
#[derive(Clone, Copy)]
pub struct Analysis<W> {
    pub sets: BySlot<Set<W>>,
    /// Whether a constant's set has shrunk since this was last cleared.
    pub has_shrunk: bool,
    pruning: Pruning,
    /// The hole whose value is asked for, and what it has to be.
    hole: Option<(Slot, Option<Set<W>>)>,
}

impl<W: Word> Analysis<W> {
    #[inline]
    pub fn new(sketch: &Sketch, pruning: Pruning) -> Self {
        let mut sets = BySlot::filled(Set::full(Width::BOOL));
        for (inst, instruction) in sketch.insts.iter().enumerate() {
            for (position, _) in instruction
                .operands()
                .iter()
                .enumerate()
                .filter(|(_, operand)| **operand == Operand::Const)
            {
                sets.0[inst][position] = constant_domain(instruction, position);
            }
        }
        Analysis { sets, has_shrunk: false, pruning, hole: None }
    }

    /// Whether the sketch can give `wanted` in `lane`.
    #[inline]
    pub fn admits(
        &mut self,
        sketch: &Sketch,
        operands: &Operands<W>,
        lane: usize,
        wanted: Set<W>,
    ) -> bool {
        // Forced bits alone decide the root, so its forward analysis runs only without them.
        if self.pruning.forced {
            return self
                .load(sketch, operands, lane, 0)
                .and_then(|()| self.backward(sketch, 0, wanted))
                .is_some();
        }
        self.forward(sketch, operands, lane, 0)
            .and_then(|set| set.meet(wanted, sketch.insts[0].widths.result))
            .is_some()
    }

    /// Whether some divisor is certainly zero or poison in `lane`.
    pub fn is_certainly_ub(
        &mut self,
        sketch: &Sketch,
        operands: &Operands<W>,
        lane: usize,
    ) -> bool {
        (0..sketch.insts.len()).filter(|&inst| sketch.insts[inst].code.is_division()).any(|inst| {
            let divisor = self.operand(sketch, operands, lane, Slot { inst, position: 1 });
            divisor.is_none_or(|set| set.only_member() == Some(W::ZERO))
        })
    }

    #[inline]
    fn operand(
        &mut self,
        sketch: &Sketch,
        operands: &Operands<W>,
        lane: usize,
        slot: Slot,
    ) -> Option<Set<W>> {
        let operand = sketch.get(slot);
        match (operand, operands.row(operand)) {
            (_, Some(row)) => {
                (!row.get(lane).poison).then(|| Set::exactly(row.bits[lane], sketch.width(slot)))
            }
            (Operand::Inst(child), _) => self.forward(sketch, operands, lane, child.into()),
            (Operand::Const, _) => Some(self.sets[slot]),
            _ => Some(Set::full(sketch.width(slot))),
        }
    }

    /// Computes the sets of the operands of `inst`. Gives `None` if it is certainly poison.
    #[inline]
    fn load(
        &mut self,
        sketch: &Sketch,
        operands: &Operands<W>,
        lane: usize,
        inst: usize,
    ) -> Option<()> {
        let (code, widths) = (sketch.insts[inst].code, sketch.insts[inst].widths);
        for position in 0..code.arity() {
            let slot = Slot { inst, position };
            self.sets[slot] = match self.operand(sketch, operands, lane, slot) {
                Some(set) => set,
                // An arm that is poison must not be chosen.
                None if code == Opcode::Select && position > 0 => {
                    let other_way = Set::exactly(W::of(u64::from(position == 2)), Width::BOOL);
                    self.sets.0[inst][0] = self.sets.0[inst][0].meet(other_way, Width::BOOL)?;
                    Set::full(widths.operand)
                }
                None => return None,
            };
        }
        Some(())
    }

    #[inline]
    fn operand_sets(&self, sketch: &Sketch, inst: usize) -> [Set<W>; 3] {
        let (sets, last) = (&self.sets.0[inst], sketch.insts[inst].code.arity() - 1);
        [sets[0], sets[last.min(1)], sets[last]]
    }

    fn forward(
        &mut self,
        sketch: &Sketch,
        operands: &Operands<W>,
        lane: usize,
        inst: usize,
    ) -> Option<Set<W>> {
        self.load(sketch, operands, lane, inst)?;
        Set::transfer(
            sketch.insts[inst].code,
            sketch.insts[inst].widths,
            self.operand_sets(sketch, inst),
            self.pruning.domains,
        )
    }

    fn backward(&mut self, sketch: &Sketch, inst: usize, wanted: Set<W>) -> Option<()> {
        let (code, widths) = (sketch.insts[inst].code, sketch.insts[inst].widths);
        for position in 0..code.arity() {
            let (slot, condition) = (Slot { inst, position }, self.sets.0[inst][0].only_member());
            let operand = sketch.get(slot);
            let may_be_unused = code == Opcode::Select
                && position > 0
                && condition != Some(W::of(u64::from(position == 1)));
            if may_be_unused || matches!(operand, Operand::Leaf(_) | Operand::Term(_)) {
                continue;
            }
            let old = self.sets[slot];
            let new = if old.only_member().is_some() {
                old
            } else {
                force(code, widths, self.operand_sets(sketch, inst), position, wanted)?
            };
            self.sets[slot] = new;
            match (operand, &mut self.hole) {
                (Operand::Const, _) => self.has_shrunk |= new != old,
                (Operand::Inst(child), _) => self.backward(sketch, child.into(), new)?,
                (_, Some((hole, want))) if *hole == slot => *want = Some(new),
                _ => {}
            }
        }
        let given =
            Set::transfer(code, widths, self.operand_sets(sketch, inst), self.pruning.domains)?;
        given.meet(wanted, widths.result).map(drop)
    }
}

impl<'a, W: Word> Enumerator<'_, 'a, W> {
    #[inline]
    pub(super) fn operands_in<'x>(&'x self, sample: &'x Sample<'a, W>) -> Operands<'x, 'a, W> {
        Operands { sample, leaves: &self.leaves, terms: &self.bank.rows }
    }

    /// The results that are right in `lane` of `sample`.
    #[inline]
    pub(super) fn wanted(&self, sample: &Sample<W>, lane: usize) -> Set<W> {
        let spec = self.verifier.spec;
        let bits =
            KnownBits::under(W::of_bits(&spec.demanded), sample.batch.row(spec.root).bits[lane]);
        Set::of_bits(bits, spec.width())
    }

    /// What analysing a sketch on one input costs.
    pub(super) fn ticks_per_lane(sketch: &Sketch) -> u64 {
        2 * sketch.insts.len() as u64 * ticks_per_row::<W>()
    }

    /// What the hole in `slot` has to be, or `None` if nothing in it could make the sketch right.
    pub(super) fn wants_of(&mut self, slot: Slot) -> Option<Wants<W>> {
        let mut wants = [None; HOLE_LANES.len()];
        if !self.pruning.can_solve() {
            return Some(wants);
        }
        self.verifier.spend(HOLE_LANES.len() as u64 * Self::ticks_per_lane(&self.sketch));
        let (sketch, sample) = (&self.sketch, &self.probe.sample);
        let mut analysis = Analysis::new(sketch, self.pruning);
        for (want, lane) in wants.iter_mut().zip(HOLE_LANES) {
            analysis.hole = Some((slot, None));
            analysis
                .admits(sketch, &self.operands_in(sample), lane, self.wanted(sample, lane))
                .then_some(())?;
            *want = analysis.hole.and_then(|(_, want)| want);
        }
        Some(wants)
    }

    /// Whether the sketch, which is complete, may be right on the probe.
    pub(super) fn survives_probe(&mut self) -> bool {
        if !self.pruning.tests {
            return true;
        }
        let sketch = std::mem::take(&mut self.sketch);
        let operands = self.operands_in(&self.probe.sample);
        let mut constants = sketch.constants();
        let (survives, lanes) = match (constants.next(), constants.next()) {
            (None, _) => {
                let may_be_right =
                    HOLE_LANES.into_iter().all(|lane| self.is_right_in(&sketch, &operands, lane));
                (may_be_right && self.failing_lanes(&sketch, &BySlot::filled(W::ZERO)) == 0, 1)
            }
            (Some(slot), None)
                if self.pruning.forced && W::BITS as usize <= LANES && is_count(&sketch, slot) =>
            {
                (self.some_count_fits(&sketch, slot), 0)
            }
            _ => self.survives_analyses(&sketch, &operands),
        };
        drop(constants);
        self.verifier.spend(lanes * Self::ticks_per_lane(&sketch));
        self.sketch = sketch;
        survives
    }

    /// Whether some value of the only constant, a count, makes the sketch right on the probe. Each
    /// lane tries one value, on one input after another, until few are left.
    fn some_count_fits(&mut self, sketch: &Sketch, slot: Slot) -> bool {
        let spec = self.verifier.spec;
        let mut counts = Mask::MAX >> (Mask::BITS - sketch.width(slot).bits()) & !1;
        for lane in (0..LANES / 2).flat_map(|pair| [pair, Probe::<W>::partner(pair)]) {
            if counts.count_ones() <= FEW_COUNTS {
                break;
            }
            let root = self.probe.sample.batch.row(spec.root).bits[lane];
            let each_count =
                |_, row: &mut Row<W>| row.bits = std::array::from_fn(|count| W::of(count as u64));
            let (result, ub) = self.run(sketch, Some(lane), each_count);
            let (result, demanded) = (&self.scratch[result], W::of_bits(&spec.demanded));
            counts &= !(ub
                | result.poison
                | result.lanes_where(move |_, bits| (bits ^ root) & demanded != W::ZERO));
        }
        lanes_of(counts)
            .any(|count| self.failing_lanes(sketch, &BySlot::filled(W::of(count as u64))) == 0)
    }

    /// Also gives the number of inputs that this took.
    #[inline]
    fn survives_analyses(&self, sketch: &Sketch, operands: &Operands<'_, 'a, W>) -> (bool, u64) {
        let mut lanes = 1;
        if self.pruning.can_solve() {
            let mut analysis = Analysis::new(sketch, self.pruning);
            for lane in (0..ANALYSED_PAIRS).flat_map(|pair| [pair, Probe::<W>::partner(pair)]) {
                if !analysis.admits(sketch, operands, lane, self.wanted(operands.sample, lane)) {
                    return (false, lanes);
                }
                lanes += 1;
            }
        }
        (
            self.can_vary_enough(sketch, operands) && self.sees_required_bits(sketch, operands),
            lanes + 2,
        )
    }

    /// Bivalent bits. A truth value can vary whenever anything in its sketch does.
    fn can_vary_enough(&self, sketch: &Sketch, operands: &Operands<'_, 'a, W>) -> bool {
        let varying = |row: &Row<W>| if row.poison == 0 { varying_bits(row) } else { W::MAX };
        !self.pruning.bivalent
            || self.verifier.spec.width() == Width::BOOL
            || self.bivalent & !influence_on(sketch, operands, 0, &varying) == W::ZERO
    }

    /// Required bits: whatever changes the root between two inputs has to reach those bits.
    fn sees_required_bits(&self, sketch: &Sketch, operands: &Operands<'_, 'a, W>) -> bool {
        let spec = self.verifier.spec;
        lanes_of(self.required).all(|lane| {
            let change = |row: &Row<W>| row.bits[lane] ^ row.bits[Probe::<W>::partner(lane)];
            let changed = change(operands.sample.batch.row(spec.root)) & W::of_bits(&spec.demanded);
            changed & !influence_on(sketch, operands, 0, &change) == W::ZERO
        })
    }

    /// Runs the sketch, which has no constants, on one input.
    #[inline]
    fn is_right_in(&self, sketch: &Sketch, operands: &Operands<'_, 'a, W>, lane: usize) -> bool {
        let Value { bits, poison } = value_of(sketch, operands, &|_| W::ZERO, lane, 0);
        !poison && self.wanted(operands.sample, lane).bits.contains(bits)
    }

    /// The lanes of the probe in which `sketch` is wrong with these constants.
    pub(super) fn failing_lanes(&mut self, sketch: &Sketch, constants: &BySlot<W>) -> Mask {
        let (result, ub) = self.run(sketch, None, |slot, row| row.bits.fill(constants[slot]));
        self.probe.sample.failures(self.verifier.program, &self.scratch[result], ub)
    }

    /// Runs `sketch` on the probe, or on `only` one of its inputs in all lanes. Gives the place of
    /// the result among the scratch rows, and the lanes with UB.
    fn run(
        &mut self,
        sketch: &Sketch,
        only: Option<usize>,
        constant: impl Fn(Slot, &mut Row<W>),
    ) -> (usize, Mask) {
        self.verifier.spend(Self::ticks_per_lane(sketch));
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.resize_with(sketch.insts.len().max(scratch.len().saturating_sub(3)) + 3, || {
            Row::splat(W::ZERO)
        });
        let (operands, order) = (self.operands_in(&self.probe.sample), sketch.in_order());
        let (splats, results) = scratch.split_at_mut(3);
        let mut ub = 0;
        for (step, &inst) in order.iter().enumerate() {
            let (code, widths) = (sketch.insts[inst].code, sketch.insts[inst].widths);
            let slots = || (0..code.arity()).map(|position| Slot { inst, position });
            for slot in slots() {
                let (operand, splat) = (sketch.get(slot), &mut splats[slot.position]);
                if operand == Operand::Const {
                    splat.poison = 0;
                    constant(slot, splat);
                } else if let Some((row, lane)) = operands.row(operand).zip(only) {
                    splat.bits.fill(row.bits[lane]);
                    splat.poison = if row.get(lane).poison { Mask::MAX } else { 0 };
                }
            }
            let (before, rest) = results.split_at_mut(step);
            let row = |slot: Slot| match sketch.get(slot) {
                Operand::Inst(child) => {
                    &before[order.iter().position(|&done| done == usize::from(child)).unwrap_or(0)]
                }
                operand => operands
                    .row(operand)
                    .filter(|_| only.is_none())
                    .unwrap_or(&splats[slot.position]),
            };
            let rows: SmallVec<[&Row<W>; 3]> = slots().map(row).collect();
            ub |= apply_to_rows(code.into(), widths, &rows, &mut rest[0]);
        }
        self.scratch = scratch;
        (3 + order.len() - 1, ub)
    }
}

fn is_count(sketch: &Sketch, slot: Slot) -> bool {
    takes_count(sketch.insts[slot.inst].code, slot.position)
}

/// Runs `inst` on one input.
pub fn value_of<W: Word>(
    sketch: &Sketch,
    operands: &Operands<W>,
    constants: &impl Fn(Slot) -> W,
    lane: usize,
    inst: usize,
) -> Value<W> {
    let instruction = &sketch.insts[inst];
    let mut values = [Value::defined(W::ZERO); 3];
    for (position, value) in values.iter_mut().enumerate().take(instruction.code.arity()) {
        *value = match sketch.get(Slot { inst, position }) {
            Operand::Inst(child) => value_of(sketch, operands, constants, lane, child.into()),
            Operand::Const => Value::defined(constants(Slot { inst, position })),
            operand => operands.row(operand).map_or(*value, |row| row.get(lane)),
        };
    }
    meaning(instruction.code.into(), instruction.widths, &values.each_ref()).0
}

/// The bits of `inst` that can differ, where `differing` gives those of a leaf or a term.
fn influence_on<W: Word>(
    sketch: &Sketch,
    operands: &Operands<W>,
    inst: usize,
    differing: &impl Fn(&Row<W>) -> W,
) -> W {
    let instruction = &sketch.insts[inst];
    let mut masks = [W::ZERO; 3];
    for (position, mask) in masks.iter_mut().enumerate().take(instruction.code.arity()) {
        let slot = Slot { inst, position };
        *mask = match sketch.get(slot) {
            Operand::Inst(child) => influence_on(sketch, operands, child.into(), differing),
            operand => {
                operands.row(operand).map_or(W::ZERO, differing) & W::mask(sketch.width(slot))
            }
        };
    }
    influence(instruction.code, instruction.widths, masks)
}
