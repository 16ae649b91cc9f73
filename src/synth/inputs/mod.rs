//! Test inputs: ones that meet a spec's conditions, and that tell right candidates from wrong.
//!
//! They come in three tiers, each made only when a candidate has survived the one before: the
//! probe, which steers the enumeration; a larger pool that takes every comparison both ways; and
//! a hunt for a counterexample to that one candidate. Every counterexample joins the pool.

mod probe;
mod screen;
mod walker;

use smallvec::SmallVec;

use crate::dataflow::{Palette, Set};
use crate::ir::{Kind, NodeId, Rhs, Shape, Width};
use crate::prove::Point;
use crate::semantics::{
    Batch, LANES, Mask, Observation, Program, Row, Value, Word, apply_to_rows, lanes_of,
};
pub use probe::Probe;
use walker::{Aim, Walker};

/// Any fixed seed makes the inputs, and so the result, depend on the spec alone.
const SEED: u64 = 0x51_4d_4d_45;

/// Random batches that are drawn before inputs are steered to meet the conditions.
const DRAWS: usize = 2;

/// Walks towards a first input. They are cheap beside the solver call that comes next.
const SEED_WALKS: usize = 24;

/// With fewer first inputs than this, mutation would leave them too much alike.
const ENOUGH_SEEDS: u32 = 4;

/// The moves in one walk.
const MOVES: usize = 24;

/// Batches of mutants that the pool starts with.
const POOL_BATCHES: usize = 6;

/// Rounds, each of one walk and one batch of mutants, in the hunt for one counterexample.
const HUNT_ROUNDS: usize = 24;

/// The most batches of counterexamples that are kept; then the oldest are overwritten.
const MAX_COUNTEREXAMPLE_BATCHES: usize = 8;

/// An evaluated batch.
#[derive(Clone)]
pub struct Sample<'a, W> {
    pub batch: Batch<'a, W>,
    /// The lanes in which the left side is defined.
    pub defined: Mask,
    /// Those of them in which the root is not poison.
    pub valued: Mask,
}

impl<'a, W: Word> Sample<'a, W> {
    fn new(program: &'a Program) -> Self {
        Sample { batch: Batch::new(program), defined: 0, valued: 0 }
    }

    /// Evaluates the batch, and returns the ticks that this took.
    fn evaluate(&mut self, program: &Program) -> u64 {
        self.batch.evaluate();
        self.defined = program.is_defined(&self.batch);
        self.valued = self.defined & !self.batch.is_poison(program.spec.root);
        program.dag().len() as u64 * ticks_per_row::<W>()
    }

    fn set_lane(&mut self, inputs: &[NodeId], lane: usize, value: impl Fn(NodeId) -> Value<W>) {
        inputs.iter().for_each(|&id| self.batch.rows[id.index()].set(lane, value(id)));
    }

    fn lane(&self, lane: usize) -> impl Fn(NodeId) -> Value<W> {
        move |id| self.batch.row(id).get(lane)
    }
}

/// What one operation on a row costs.
pub const fn ticks_per_row<W: Word>() -> u64 {
    if W::BITS == u64::BITS { 3 } else { 150 }
}

pub struct Inputs<'a, W: Word> {
    program: &'a Program,
    palette: Palette<W>,
    /// Inputs that are all defined and valued, which mutation keeps walking at random.
    population: Option<Sample<'a, W>>,
    /// The pool. Its last `counterexample_batches` hold the counterexamples.
    pub pool: Vec<Sample<'a, W>>,
    counterexample_batches: usize,
    pub counterexamples: usize,
    /// Whether the population started with enough different members to need no stirring.
    is_varied: bool,
    is_deep: bool,
    /// One first input will do, and the solver is to be asked for it soon.
    pub walks_little: bool,
    pub ticks: u64,
    scratch: Vec<Row<W>>,
}

impl<'a, W: Word> Inputs<'a, W> {
    pub fn new(program: &'a Program) -> Self {
        Inputs {
            program,
            palette: Palette::new(program, fastrand::Rng::with_seed(SEED)),
            population: None,
            pool: Vec::new(),
            counterexample_batches: 0,
            counterexamples: 0,
            is_varied: false,
            is_deep: false,
            walks_little: false,
            ticks: 0,
            scratch: Vec::new(),
        }
    }

    /// The constants of the spec, which a right side is likely to have too.
    pub fn constants(&self) -> &[W] {
        &self.palette.constants
    }

    /// Whether anything in the spec can make poison.
    pub fn can_be_poison(&self) -> bool {
        let makes_poison = |node: &crate::ir::Node| match &node.kind {
            Kind::Var(facts) => facts.maybe_poison,
            Kind::Inst(op, _) => {
                !op.flags.is_empty() || op.code.is_shift() || op.code.is_division()
            }
            _ => false,
        };
        let used = self.program.dag().reachable([self.program.spec.root]);
        self.program.dag().iter().any(|(id, node)| used[id.index()] && makes_poison(node))
    }

    /// Finds the first inputs, or starts from `given`. Gives `false` if none was found.
    pub fn seed(&mut self, given: Option<&Point>) -> bool {
        let (program, inputs) = (self.program, self.palette.inputs());
        let mut seeds = Sample::new(program);
        match given {
            Some(point) => {
                (0..LANES).for_each(|lane| seeds.set_lane(&inputs, lane, |id| point.value(id)))
            }
            None => self.palette.draw(&mut seeds.batch, Mask::MAX),
        }
        self.ticks += seeds.evaluate(program) + self.palette.ticks_per_draw();
        for _ in 1..DRAWS {
            if seeds.valued.count_ones() < ENOUGH_SEEDS {
                self.palette.draw(&mut seeds.batch, !seeds.valued);
                self.ticks += seeds.evaluate(program) + self.palette.ticks_per_draw();
            }
        }
        let mut good = seeds.valued;
        let (enough, walks) = if self.walks_little { (1, 2) } else { (ENOUGH_SEEDS, SEED_WALKS) };
        if good.count_ones() < enough {
            let mut walker = Walker::new(program);
            for (attempt, lane) in lanes_of(!good).take(walks).enumerate() {
                let moves = MOVES * (1 + attempt / 8);
                if good.count_ones() < enough
                    && walker.walk(seeds.lane(lane), Aim::Value, moves, &mut self.palette)
                {
                    seeds.set_lane(&inputs, lane, |id| walker.value(id));
                    good |= 1 << lane;
                }
            }
            self.ticks += walker.ticks;
        }
        if good == 0 {
            return false;
        }
        self.is_varied = good.count_ones() as usize >= LANES / 4;
        if good != Mask::MAX || good != seeds.valued {
            let donors: SmallVec<[usize; LANES]> = lanes_of(good).collect();
            for &id in &inputs {
                let row = &mut seeds.batch.rows[id.index()];
                lanes_of(!good)
                    .zip(donors.iter().cycle())
                    .for_each(|(lane, &donor)| row.set(lane, row.get(donor)));
            }
            self.ticks += seeds.evaluate(program);
        }
        self.population = Some(seeds);
        true
    }

    /// The population. There is one once [`Self::seed`] has succeeded.
    pub fn population(&self) -> &Sample<'a, W> {
        self.population.as_ref().expect("the inputs are seeded")
    }

    /// Changes the input at `position` of each member of the population, into `mutants`.
    fn mutate(&mut self, position: usize, mutants: &mut Sample<'a, W>) {
        let population = self.population.as_ref().expect("the inputs are seeded");
        self.palette.mutate(position, &population.batch, &mut mutants.batch);
        self.ticks += mutants.evaluate(self.program) + Palette::<W>::TICKS_PER_MUTATION;
    }

    /// Lets `lanes` of `sample`, which must be valued, replace those of the population.
    fn adopt(&mut self, sample: &Sample<'a, W>, lanes: Mask) {
        let rows = self.population.iter_mut().flat_map(|population| &mut population.batch.rows);
        for (id, (row, new)) in self.program.dag().ids().zip(rows.zip(&sample.batch.rows)) {
            if !matches!(self.program.dag()[id].kind, Kind::Const(_)) {
                row.blend(new, lanes);
            }
        }
        self.ticks += self.program.dag().len() as u64;
    }

    /// Steers members of the population until each truth value of the spec has been both ways,
    /// and each comparison has had equal operands. Gives whether that found anything.
    fn cover_branches(&mut self) -> bool {
        let (program, inputs) = (self.program, self.palette.inputs());
        let (dag, mut steered) = (program.dag(), self.population().clone());
        let mut walker = Walker::new(program);
        let mut lanes = (0..LANES).map(|step| step * 23 % LANES).cycle();
        let is_fixed = |id: NodeId| {
            program
                .spec
                .conditions
                .iter()
                .any(|c| c.value == id && dag[c.equals].as_constant().is_some())
        };
        let mut is_changed = false;
        for (id, node) in
            dag.iter().rev().filter(|(_, node)| node.as_constant().is_none()).take(LANES)
        {
            let batch = &self.population().batch;
            let mut aims: SmallVec<[Aim<W>; 2]> = SmallVec::new();
            let first = batch.row(id).bits[0];
            let is_steady = batch.row(id).lanes_equal_to(first) == Mask::MAX;
            if is_steady && !is_fixed(id) && (node.width == Width::BOOL || id == program.spec.root)
            {
                aims.push(Aim::In(
                    id,
                    Set::of_range(crate::dataflow::Range::all_but(first, node.width), node.width),
                ));
            }
            if let (Some(Shape::Compare), &[a, b]) =
                (node.op().map(|op| op.code.shape()), node.operands())
                && batch.agree(a, b, None) == 0
                && !is_fixed(id)
            {
                aims.push(Aim::Equal(a, b));
            }
            for (aim, lane) in aims.iter().flat_map(|aim| [aim; 2]).zip(&mut lanes) {
                if walker.walk(steered.lane(lane), *aim, MOVES / 2, &mut self.palette) {
                    steered.set_lane(&inputs, lane, |id| walker.value(id));
                    is_changed = true;
                }
            }
        }
        self.ticks += walker.ticks + steered.evaluate(program);
        self.adopt(&steered, steered.valued);
        is_changed
    }

    /// Fills the pool, if that has not been done.
    pub fn deepen(&mut self) {
        if std::mem::replace(&mut self.is_deep, true) {
            return;
        }
        self.cover_branches();
        let mut batches = vec![self.population().clone()];
        let inputs = self.palette.inputs().len();
        for round in 0..if inputs == 0 { 0 } else { POOL_BATCHES } {
            let mut mutants = self.population().clone();
            self.palette.mutate_anywhere(
                &self.population.as_ref().expect("the inputs are seeded").batch,
                &mut mutants.batch,
            );
            self.ticks += mutants.evaluate(self.program) + Palette::<W>::TICKS_PER_MUTATION;
            // The steered members are rare, so they keep their place for the first rounds.
            if round >= POOL_BATCHES / 2 {
                self.adopt(&mutants, mutants.valued & self.same_root(&mutants));
            }
            batches.push(mutants);
        }
        self.pool.splice(0..0, batches);
    }

    /// The lanes in which `sample` has the population's result.
    fn same_root(&self, sample: &Sample<'a, W>) -> Mask {
        let (root, demanded) = (self.program.spec.root, W::of_bits(&self.program.spec.demanded));
        sample.batch.row(root).agreement(self.population().batch.row(root), demanded)
    }

    /// Adds an input on which the left side is defined.
    pub fn add_counterexample(&mut self, value: impl Fn(NodeId) -> Value<W>) {
        let (program, inputs) = (self.program, self.palette.inputs());
        let slot = self.counterexamples % (MAX_COUNTEREXAMPLE_BATCHES * LANES);
        let lane = slot % LANES;
        if slot / LANES == self.counterexample_batches {
            self.counterexample_batches += 1;
            self.pool.push(self.population().clone());
        }
        let index = self.pool.len() - self.counterexample_batches + slot / LANES;
        self.pool[index].set_lane(&inputs, lane, &value);
        self.ticks += self.pool[index].evaluate(program);
        self.counterexamples += 1;
        // Its neighbours are likely to refute the next candidate.
        if self.pool[index].valued >> lane & 1 != 0 {
            let rows = self.population.iter_mut().flat_map(|population| &mut population.batch.rows);
            let member = self.counterexamples * 23 % LANES;
            rows.zip(&self.pool[index].batch.rows)
                .for_each(|(row, new)| row.set(member, new.get(lane)));
        }
    }

    /// A lane of the pool in which `rhs` is wrong, as the index of its batch and its own.
    pub fn failing_lane(&mut self, rhs: &Rhs) -> Option<(usize, usize)> {
        let spec = &self.program.spec;
        let left_len = spec.dag.len();
        if self.scratch.len() < rhs.nodes.len() {
            self.scratch.resize(rhs.nodes.len(), Row::splat(W::ZERO));
        }
        for (index, sample) in self.pool.iter().enumerate().rev() {
            let mut ub = 0;
            for (position, node) in rhs.nodes.iter().enumerate() {
                let (before, rest) = self.scratch.split_at_mut(position);
                let row = |id: &NodeId| {
                    id.index()
                        .checked_sub(left_len)
                        .map_or_else(|| sample.batch.row(*id), |new| &before[new])
                };
                match &node.kind {
                    Kind::Inst(op, operands) => {
                        let rows: SmallVec<[&Row<W>; 3]> = operands.iter().map(row).collect();
                        let widths = crate::semantics::Widths {
                            operand: rhs.node(spec, operands[operands.len() - 1]).width,
                            result: node.width,
                        };
                        ub |= apply_to_rows(*op, widths, &rows, &mut rest[0]);
                    }
                    Kind::Const(value) => rest[0] = Row::splat(W::of_bits(value)),
                    // A sketch from a file may have phis, which are left to the hunt.
                    _ => return None,
                }
            }
            self.ticks += (rhs.nodes.len() as u64 + 1) * ticks_per_row::<W>();
            let result = rhs
                .result
                .index()
                .checked_sub(left_len)
                .map_or_else(|| sample.batch.row(rhs.result), |new| &self.scratch[new]);
            if let Some(lane) = lanes_of(sample.failures(self.program, result, ub)).next() {
                return Some((index, lane));
            }
        }
        None
    }

    /// Looks for an input on which `rhs` is wrong, with no solver. It is then in the pool.
    pub fn refute(&mut self, rhs: &Rhs) -> bool {
        self.deepen();
        self.failing_lane(rhs).is_some() || self.hunt(rhs)
    }

    /// Steers and mutates inputs towards a difference between the two sides.
    fn hunt(&mut self, rhs: &Rhs) -> bool {
        let both = Program::new(&self.program.spec, rhs);
        let mut palette = Palette::new(&both, self.palette.rng.fork());
        let (inputs, left_len) = (palette.inputs(), both.left_len);
        let mut herd = Sample::new(&both);
        herd.batch.rows[..left_len].clone_from_slice(&self.population().batch.rows);
        self.ticks += herd.evaluate(&both);
        let (mut walker, mut mutants) = (Walker::new(&both), herd.clone());
        for round in 0..HUNT_ROUNDS {
            let lane = palette.rng.usize(..LANES);
            if walker.walk(herd.lane(lane), Aim::Refutation, MOVES / 2, &mut palette) {
                self.ticks += walker.ticks;
                self.add_counterexample(|id| walker.value(id));
                return true;
            }
            if inputs.is_empty() {
                break;
            }
            palette.mutate_anywhere(&herd.batch, &mut mutants.batch);
            self.ticks += mutants.evaluate(&both) + Palette::<W>::TICKS_PER_MUTATION;
            if let Some(lane) = lanes_of(both.is_refuted(&mutants.batch)).next() {
                self.ticks += walker.ticks;
                self.add_counterexample(mutants.lane(lane));
                return true;
            }
            // The herd mostly keeps its results, some of which are rare.
            let same =
                mutants.batch.row(both.spec.root).agreement(herd.batch.row(both.spec.root), W::MAX);
            let kept = mutants.valued & if round % 4 == 3 { Mask::MAX } else { same };
            herd.batch
                .rows
                .iter_mut()
                .zip(&mutants.batch.rows)
                .for_each(|(row, new)| row.blend(new, kept));
        }
        self.ticks += walker.ticks;
        false
    }
}

impl<W: Word> Sample<'_, W> {
    /// The lanes in which a right side with this result, and UB in `ub`, is wrong.
    #[inline]
    pub fn failures(&self, program: &Program, result: &Row<W>, ub: Mask) -> Mask {
        let right =
            result.agreement(self.batch.row(program.spec.root), W::of_bits(&program.spec.demanded));
        self.defined & ub | self.valued & (result.poison | !right)
    }
}

impl<W: Word> Palette<W> {
    const TICKS_PER_MUTATION: u64 = 4 * ticks_per_row::<W>();

    fn ticks_per_draw(&self) -> u64 {
        Self::TICKS_PER_MUTATION * self.by_position.len() as u64
    }
}
