//! Values worth trying for an input: corners, the spec's constants, and neighbours of other values.

use fastrand::Rng;
use smallvec::SmallVec;

use crate::dataflow::{Range, Set};
use crate::ir::{Kind, NodeId, Width};
use crate::semantics::{Batch, BitVec, LANES, Mask, Program, Value, Word, lanes_of};

/// One input in this many is made poison, where it may be.
const POISON_ODDS: u64 = 16;

/// An input, with the values that its facts leave.
#[derive(Clone, Copy)]
pub struct Input<W> {
    pub id: NodeId,
    pub width: Width,
    pub set: Set<W>,
    power_of_two: bool,
    pub maybe_poison: bool,
}

impl<W: Word> Input<W> {
    /// A value that is like `value` and, as far as a set can tell, fits the facts.
    #[inline]
    pub fn fit(&self, value: W) -> W {
        let value = if self.power_of_two {
            W::ONE << (value.trailing_zeros() % self.width.bits())
        } else {
            value
        };
        self.set.near(value, self.width)
    }
}

pub struct Palette<W> {
    pub rng: Rng,
    pub by_position: SmallVec<[Input<W>; 4]>,
    /// Each constant, as it is and sign-extended.
    pub constants: SmallVec<[W; 16]>,
    /// The nodes that vary, whose values an input may take over.
    others: SmallVec<[NodeId; 32]>,
}

impl<W: Word> Palette<W> {
    pub const TICKS_PER_MUTATION: u64 = 20 * super::ticks_per_row::<W>();

    pub fn new(program: &Program, rng: Rng) -> Self {
        let dag = program.dag();
        let input = |id: NodeId| {
            let (width, facts) = (dag[id].width, dag[id].facts());
            let set = match &dag[id].kind {
                Kind::Var(facts) if facts.constrains_bits() => Set::of_facts(facts, width),
                Kind::Block(edges) => Some(Set::of_range(
                    Range { low: W::ZERO, high: W::of(u64::from(edges - 1)) },
                    width,
                )),
                _ => None,
            };
            let (power_of_two, maybe_poison) =
                facts.map_or((false, false), |facts| (facts.power_of_two, facts.maybe_poison));
            Input { id, width, set: set.unwrap_or(Set::full(width)), power_of_two, maybe_poison }
        };
        let (mut constants, mut others) = (SmallVec::new(), SmallVec::new());
        for (id, node) in dag.iter().filter(|(_, node)| node.width > Width::BOOL) {
            let Kind::Const(value) = &node.kind else {
                others.push(id);
                continue;
            };
            let value = W::of_bits(value);
            constants.push(value);
            if value.has_sign(node.width) {
                constants.push(value | !W::mask(node.width));
            }
        }
        Palette { rng, by_position: program.inputs().map(input).collect(), constants, others }
    }

    pub fn inputs(&self) -> SmallVec<[NodeId; 16]> {
        self.by_position.iter().map(|input| input.id).collect()
    }

    pub fn ticks_per_draw(&self) -> u64 {
        Self::TICKS_PER_MUTATION * self.by_position.len() as u64
    }

    /// A value of any of the kinds that matter. All kinds are computed and one is picked, as a
    /// branch here could not be predicted.
    #[inline]
    pub fn interesting(&mut self, set: Set<W>, w: Width) -> W {
        let (dice, random) = (self.rng.u64(..), W::random(&mut self.rng));
        let below =
            |field: u32, limit: usize| (((dice >> field & 0xffff) * limit as u64) >> 16) as usize;
        let position = below(16, w.bits() as usize) as u32;
        let constant =
            self.constants.get(below(32, self.constants.len())).copied().unwrap_or(W::ZERO);
        let nudge = W::of(dice >> 4 & 1).wrapping_sub(W::of(dice >> 5 & 1));
        let short = (random & W::mask(w)) >> position;
        let near = [
            W::ZERO,
            W::sign(w),
            W::ONE << position,
            constant,
            constant,
            constant.negative(w),
            set.range.low,
            set.range.high,
        ];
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
        let pick = (dice & 7) as usize;
        std::hint::select_unpredictable(dice & 8 == 0, near[pick].wrapping_add(nudge), far[pick])
            & W::mask(w)
    }

    /// Gives every input a fresh value in `lanes`.
    pub fn draw(&mut self, batch: &mut Batch<W>, lanes: Mask) {
        for position in 0..self.by_position.len() {
            let input = self.by_position[position];
            let row = &mut batch.rows[input.id.index()];
            for lane in lanes_of(lanes) {
                row.bits[lane] = input.fit(self.interesting(input.set, input.width));
            }
        }
    }

    #[inline]
    fn mutant(&mut self, input: &Input<W>, parents: &Batch<W>, lane: usize) -> W {
        let (dice, w) = (self.rng.u64(..), input.width);
        let old = parents.row(input.id).bits[lane];
        let below =
            |field: u32, limit: usize| (((dice >> field & 0xffff) * limit as u64) >> 16) as usize;
        let flipped = old ^ W::ONE << below(16, w.bits() as usize) as u32;
        let other = self
            .others
            .get(below(32, self.others.len()))
            .map_or(old, |&id| parents.row(id).bits[lane]);
        let nudge = W::of(dice >> 4 & 1).wrapping_sub(W::of(dice >> 5 & 1));
        let step = old.wrapping_add(W::of(dice >> 4 & 2)).wrapping_sub(W::ONE);
        let fresh = self.interesting(input.set, w);
        let kinds = [
            flipped,
            flipped,
            step,
            other.wrapping_add(nudge),
            old.wrapping_sub(other).wrapping_add(nudge),
            fresh,
            fresh,
            fresh,
        ];
        input.fit(kinds[(dice & 7) as usize] & W::mask(w))
    }

    fn copy_inputs(&self, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.by_position
            .iter()
            .for_each(|input| mutants.rows[input.id.index()].clone_from(parents.row(input.id)));
    }

    /// Makes `mutants` differ from `parents` in the input at `position` only.
    pub fn mutate(&mut self, position: usize, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.copy_inputs(parents, mutants);
        let input = self.by_position[position];
        for lane in 0..LANES {
            mutants.rows[input.id.index()].bits[lane] = self.mutant(&input, parents, lane);
        }
    }

    /// Makes `mutants` differ from `parents` in one or two inputs of each lane, poison included.
    pub fn mutate_anywhere(&mut self, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.copy_inputs(parents, mutants);
        for lane in (0..LANES).chain((0..LANES).step_by(3)) {
            let input = self.by_position[self.rng.usize(..self.by_position.len())];
            let poison = input.maybe_poison && self.rng.u64(..POISON_ODDS) == 0;
            let bits = self.mutant(&input, parents, lane);
            mutants.rows[input.id.index()].set(lane, Value { bits, poison });
        }
    }
}
