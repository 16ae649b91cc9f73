//! Inputs of a spec that fit their facts: corners, the spec's constants, and neighbours of other values.

use std::hint::select_unpredictable;

use fastrand::Rng;
use smallvec::SmallVec;

use super::{Range, Set};
use crate::ir::{Kind, NodeId, Width};
use crate::semantics::{
    Batch, BitVec, Chances, LANES, Mask, Program, Row, Word, each_lane, lanes_of, sample_near,
};

/// One input in this many is made poison, where it may be.
const POISON_ODDS: u64 = 16;

/// The inputs that one round of mutation changes, each in a share of the lanes.
const MUTATED_INPUTS: usize = 4;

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

    /// Fills `row` with what `value` gives for each lane, made to fit. The usual cases take no branch.
    #[inline(always)]
    fn fill(&self, row: &mut Row<W>, value: impl Fn(usize) -> W) {
        let Input { set, width: w, .. } = *self;
        let (most, span, bits) = (set.bits.max(w), set.range.span(w), &mut row.bits);
        let offsets = W::low_bits(span.length());
        let misfits = each_lane::<LANES>(
            #[inline(always)]
            move |lane| {
                let value = value(lane);
                let (fitted, offset) = (value & most | set.bits.one, value & offsets);
                let offset = select_unpredictable(offset > span, offset >> 1, offset);
                let inside = set.range.low.plus(&offset, w);
                let is_inside = fitted.minus(&set.range.low, w) <= span;
                let near = select_unpredictable(is_inside, fitted, inside);
                bits[lane] = near;
                (near & most | set.bits.one) != near
            },
        );
        for lane in lanes_of(if self.power_of_two { Mask::MAX } else { misfits }) {
            row.bits[lane] = self.fit(row.bits[lane]);
        }
    }
}

pub struct Palette<W> {
    pub rng: Rng,
    pub by_position: SmallVec<[Input<W>; 4]>,
    /// Each constant, as it is and sign-extended.
    pub constants: SmallVec<[W; 16]>,
    /// The nodes that vary, whose values an input may take over.
    others: SmallVec<[NodeId; 32]>,
    /// The position of the input that was mutated last.
    turn: usize,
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
        Palette {
            rng,
            by_position: program.inputs().map(input).collect(),
            constants,
            others,
            turn: 0,
        }
    }

    pub fn inputs(&self) -> SmallVec<[NodeId; 16]> {
        self.by_position.iter().map(|input| input.id).collect()
    }

    #[inline]
    pub fn interesting(&mut self, set: Set<W>, w: Width) -> W {
        sample_near(&mut self.rng, w, &self.constants, set.range.ends())
    }

    /// A fresh value for the input at `position`.
    pub fn fresh(&mut self, position: usize) -> W {
        let input = self.by_position[position];
        input.fit(self.interesting(input.set, input.width))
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
            let (Input { id, set, width, .. }, chances) =
                (self.by_position[position], &Chances::new(&mut self.rng, &self.constants));
            let row = &mut batch.rows[id.index()];
            let old = (lanes != Mask::MAX).then(|| row.clone());
            self.by_position[position].fill(
                row,
                #[inline(always)]
                move |lane| chances.of(lane).sample(width, set.range.ends()),
            );
            if let Some(old) = old {
                row.blend(&old, !lanes);
            }
        }
    }

    fn fill_with_mutants(&mut self, position: usize, parents: &Batch<W>, row: &mut Row<W>) {
        let (input, chances) =
            (self.by_position[position], &Chances::new(&mut self.rng, &self.constants));
        let old = parents.row(input.id);
        let [a, b] =
            [(); 2].map(|()| self.rng.choice(&self.others).map_or(old, |&id| parents.row(id)));
        input.fill(
            row,
            #[inline(always)]
            move |lane| {
                let other = select_unpredictable(lane % 2 == 0, a.bits[lane], b.bits[lane]);
                chances.of(lane).mutant(old.bits[lane], other, input.width, input.set.range.ends())
            },
        );
    }

    fn copy_inputs(&self, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.by_position
            .iter()
            .for_each(|input| mutants.rows[input.id.index()].clone_from(parents.row(input.id)));
    }

    /// Makes `mutants` differ from `parents` in the input at `position` only.
    pub fn mutate(&mut self, position: usize, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.copy_inputs(parents, mutants);
        let row = &mut mutants.rows[self.by_position[position].id.index()];
        self.fill_with_mutants(position, parents, row);
    }

    /// Makes `mutants` differ from `parents` in one or two inputs of each lane, poison included.
    pub fn mutate_anywhere(&mut self, parents: &Batch<W>, mutants: &mut Batch<W>) {
        self.copy_inputs(parents, mutants);
        let (mut row, mut left) = (Row::splat(W::ZERO), Mask::MAX);
        for to_come in (0..self.by_position.len().min(MUTATED_INPUTS)).rev() {
            self.turn = (self.turn + 1) % self.by_position.len();
            self.fill_with_mutants(self.turn, parents, &mut row);
            let input = self.by_position[self.turn];
            let mut one_in =
                |odds: u64| (0..odds.ilog2()).fold(Mask::MAX, |lanes, _| lanes & self.rng.u64(..));
            let lanes = left & one_in(to_come as u64 + 1) | one_in(8);
            row.poison = if input.maybe_poison { one_in(POISON_ODDS) } else { 0 };
            mutants.rows[input.id.index()].blend(&row, lanes);
            left &= !lanes;
        }
    }
}
