//! Inputs of a spec that fit their facts: corners, the spec's constants, and neighbours of other values.

use fastrand::Rng;
use smallvec::SmallVec;

use super::{Range, Set};
use crate::ir::{Kind, NodeId, Width};
use crate::semantics::{Batch, BitVec, LANES, Mask, Program, Value, Word, lanes_of, sample_near};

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

    #[inline]
    pub fn interesting(&mut self, set: Set<W>, w: Width) -> W {
        sample_near(&mut self.rng, w, &self.constants, [set.range.low, set.range.high])
    }

    /// A batch of fresh inputs, some of them poison, evaluated.
    pub fn batch<'a>(&mut self, program: &'a Program) -> Batch<'a, W> {
        let mut batch = Batch::new(program);
        self.draw(&mut batch, Mask::MAX);
        for input in self.by_position.iter().filter(|input| input.maybe_poison) {
            let is_poison = |lane| Mask::from(self.rng.u64(..POISON_ODDS) == 0) << lane;
            batch.rows[input.id.index()].poison = (0..LANES).map(is_poison).sum();
        }
        batch.evaluate();
        batch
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
