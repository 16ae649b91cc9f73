//! Decides a goal bit by bit: with the SAT solver, or by trying every value of the bits that matter.

use super::blast::{Word, cells};
use super::budget::{Answer, Meter};
use super::sat::{Lit, Node, Solver};
use crate::circuit::{Circuit, Cone, Gate, Point, Wire};
use crate::ir::Bits;
use crate::semantics::vectorized;

/// What a new gate costs to make, and an adder cell to make and to give to the solver, in ticks.
const TICKS_PER_GATE: usize = 6;
const TICKS_PER_CELL: usize = 100;

/// The values of a node on as many points as a few vector registers hold.
type Block = [u64; 16];
const BLOCK_BITS: usize = (8 * size_of::<Block>()).ilog2() as usize;
const TICKS_PER_BLOCK: usize = 1;

/// A goal on its way to gates, and then in the solver.
pub struct Blasted<'c> {
    circuit: &'c Circuit,
    cone: Cone,
    /// The bits of the first wires of the cone.
    words: Vec<Word>,
    solver: Solver,
    /// The nodes that the goal depends on, once it is blasted.
    nodes: Vec<usize>,
    is_loaded: bool,
}

impl<'c> Blasted<'c> {
    pub fn new(circuit: &'c Circuit, goal: Wire) -> Self {
        let (cone, solver) = (Cone::new(circuit, goal), Solver::default());
        Blasted { circuit, cone, words: Vec::new(), solver, nodes: Vec::new(), is_loaded: false }
    }

    /// Blasts as many gates as the meter can pay for. Gives the goal once all are done.
    fn blast(&mut self, meter: &mut Meter) -> Option<Lit> {
        let gates = &mut self.solver.gates;
        for &(wire, gate) in &self.cone.gates[self.words.len()..] {
            let (width, before) = (wire.width() as usize, gates.nodes.len());
            let word = |x: Wire| &self.words[self.cone.position(x)][..];
            let bits = match gate {
                Gate::Variable => (0..width).map(|_| gates.input()).collect(),
                Gate::Constant(_) => {
                    let value = self.circuit.constant_of(wire)?;
                    (0..width).map(|position| Lit::constant(value.bit(position))).collect()
                }
                Gate::Opaque { value, .. } => word(value).to_vec(),
                Gate::Op(code, operands) => {
                    let [a, b, c] = operands.map(word);
                    if meter.left() <= (cells(code, a, b) * TICKS_PER_CELL) as u64 {
                        return None;
                    }
                    gates.blast(code, [a, b, c], width)
                }
            };
            meter.spend(5 + width / 2 + (gates.nodes.len() - before) * TICKS_PER_GATE);
            self.words.push(bits);
        }
        let goal = self.words.last()?[0];
        if self.nodes.is_empty() {
            let mut seen = vec![false; gates.nodes.len()];
            self.nodes = gates.cone(goal, |node| !std::mem::replace(&mut seen[node], true));
            meter.spend(self.nodes.len());
        }
        Some(goal)
    }

    fn point(&self, is_true: impl Fn(Lit) -> bool) -> Point {
        let mut point = Point::default();
        for (&(wire, gate), word) in self.cone.gates.iter().zip(&self.words) {
            if gate == Gate::Variable {
                let mut value = Bits::ZERO;
                word.iter().enumerate().for_each(|(at, &bit)| value.set_bit(at, is_true(bit)));
                point.set(wire, value);
            }
        }
        point
    }

    /// One more turn of the SAT solver.
    pub fn solve(&mut self, meter: &mut Meter) -> Answer<Point> {
        let Some(goal) = self.blast(meter) else { return Answer::Unknown };
        if !std::mem::replace(&mut self.is_loaded, true) {
            self.solver.require(&[goal]);
        }
        let answer = self.solver.solve(&mut (), meter);
        answer.and_then(|()| Some(self.point(|bit| self.solver.is_true(bit))))
    }

    /// Tries every point, if the meter can pay for them all.
    pub fn try_every_point(&mut self, meter: &mut Meter) -> Answer<Point> {
        let Some(goal) = self.blast(meter) else { return Answer::Unknown };
        if goal.is_constant() {
            return if goal == Lit::TRUE { Answer::Sat(Point::default()) } else { Answer::Unsat };
        }
        let all = &self.solver.gates.nodes;
        let inputs: Vec<usize> =
            self.nodes.iter().copied().filter(|&node| all[node] == Node::Input).collect();
        let outer_bits = inputs.len().saturating_sub(BLOCK_BITS) as u32;
        let ticks = self.nodes.len() * TICKS_PER_BLOCK;
        if meter.left().checked_shr(outer_bits).unwrap_or(0) < ticks as u64 {
            return Answer::Unknown;
        }
        let mut slots = vec![0; all.len()];
        self.nodes.iter().enumerate().for_each(|(slot, &node)| slots[node] = slot);
        let mut blocks: Vec<Block> = vec![Block::default(); self.nodes.len()];
        for (bit, &input) in inputs.iter().enumerate().take(BLOCK_BITS) {
            for point in (0..1_usize << BLOCK_BITS).filter(|point| point >> bit & 1 == 1) {
                blocks[slots[input]][point / 64] |= 1 << (point % 64);
            }
        }
        for outer in 0..1_u64 << outer_bits {
            if meter.is_spent() {
                return Answer::Unknown;
            }
            meter.spend(ticks);
            for (bit, &input) in inputs.iter().skip(BLOCK_BITS).enumerate() {
                blocks[slots[input]].fill((outer >> bit & 1).wrapping_neg());
            }
            vectorized(
                #[inline(always)]
                || evaluate(all, &self.nodes, &slots, &mut blocks),
            );
            let met = read(&blocks, &slots, goal);
            if let Some(word) = met.iter().position(|&lanes| lanes != 0) {
                let inner = word as u64 * 64 + u64::from(met[word].trailing_zeros());
                let number = outer << BLOCK_BITS | inner;
                let bit = |x: Lit| inputs.binary_search(&x.node());
                return Answer::Sat(self.point(|x| bit(x).is_ok_and(|bit| number >> bit & 1 == 1)));
            }
        }
        Answer::Unsat
    }
}

#[inline(always)]
fn read(blocks: &[Block], slots: &[usize], lit: Lit) -> Block {
    let (mut block, flip) = (blocks[slots[lit.node()]], u64::from(lit.is_negated()).wrapping_neg());
    block.iter_mut().for_each(|word| *word ^= flip);
    block
}

#[inline(always)]
fn evaluate(all: &[Node], nodes: &[usize], slots: &[usize], blocks: &mut [Block]) {
    for (slot, &node) in nodes.iter().enumerate() {
        macro_rules! each_word {
            ($($input:ident),* => $value:expr) => {{
                $(let $input = read(blocks, slots, $input);)*
                for (at, word) in blocks[slot].iter_mut().enumerate() {
                    $(let $input = $input[at];)*
                    *word = $value;
                }
            }};
        }
        match all[node] {
            Node::Input => {}
            Node::And([a, b]) => each_word!(a, b => a & b),
            Node::Xor([a, b]) => each_word!(a, b => a ^ b),
            Node::Select([c, a, b]) => each_word!(c, a, b => c & a | !c & b),
            Node::Majority([a, b, c]) => each_word!(a, b, c => a & b | c & (a | b)),
        }
    }
}
