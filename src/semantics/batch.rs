//! A program's values on 64 inputs at once.

use std::hint::select_unpredictable;

use super::bitvec::Logic;
use super::facts::{Fact, InputFacts};
use super::kernel::{apply_to_rows, each_lane};
use super::meaning::{Value, Widths};
use super::program::{Observation, Program};
use super::word::Word;
use crate::ir::{Bits, Kind, Node, NodeId, Op, Opcode};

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
    fn lanes_admitted_by(&self, facts: &InputFacts<W>) -> Mask {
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
    fn choose(&mut self, chooser: &Row<W>, number: W, then: &Row<W>, otherwise: &Row<W>) {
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

/// How a node's row follows from earlier ones. Decoding a node takes about as long as computing it
/// on vectors, so it is done once.
#[derive(Clone, Copy)]
enum Step<'a> {
    Apply(Op, Widths, [NodeId; 3]),
    /// `is_free` are the lanes that keep their chosen value even where the operand is not poison.
    Freeze {
        operand: NodeId,
        is_free: Mask,
    },
    Phi {
        block: NodeId,
        arms: &'a [NodeId],
    },
}

impl<'a> Step<'a> {
    fn of(program: &Program, id: NodeId, node: &'a Node) -> Option<Self> {
        let operands = node.operands();
        let operand = |position: usize| operands[position.min(operands.len() - 1)];
        Some(match node.kind {
            Kind::Inst(op, _) if op.code == Opcode::Freeze => Step::Freeze {
                operand: operand(0),
                is_free: Mask::truth(program.is_free_choice(id)),
            },
            Kind::Inst(op, _) => Step::Apply(op, program.widths(node), [0, 1, 2].map(operand)),
            Kind::Phi(_) => Step::Phi { block: operand(0), arms: &operands[1..] },
            _ => return None,
        })
    }
}

/// The row of every node of a program. Fill the rows of [`Program::inputs`], then evaluate.
#[derive(Clone)]
pub struct Batch<'a, W> {
    steps: Vec<(NodeId, Step<'a>)>,
    pub rows: Vec<Row<W>>,
    ub: Vec<Mask>,
    facts: Vec<(NodeId, InputFacts<W>)>,
}

impl<'a, W: Word> Batch<'a, W> {
    /// A batch whose inputs are all zero, and which is not yet evaluated.
    pub fn new(program: &'a Program) -> Self {
        let dag = program.dag();
        let initial = |node: &Node| match &node.kind {
            Kind::Const(value) => Row::splat(W::of_bits(value)),
            _ => Row::splat(W::ZERO),
        };
        let rows = dag.nodes().iter().map(initial).collect();
        let steps = dag.iter().filter_map(|(id, node)| Some((id, Step::of(program, id, node)?)));
        Batch {
            steps: steps.collect(),
            rows,
            ub: vec![0; dag.len()],
            facts: InputFacts::of_all(dag),
        }
    }

    #[inline]
    pub fn row(&self, id: NodeId) -> &Row<W> {
        &self.rows[id.index()]
    }

    pub fn evaluate(&mut self) {
        for &(id, step) in &self.steps {
            let (before, rest) = self.rows.split_at_mut(id.index());
            let (out, row) = (&mut rest[0], |id: NodeId| &before[id.index()]);
            match step {
                Step::Apply(op, widths, [a, b, c]) => {
                    self.ub[id.index()] = apply_to_rows(op, widths, &[row(a), row(b), row(c)], out);
                }
                Step::Freeze { operand, is_free } => {
                    out.blend(row(operand), !(row(operand).poison | is_free));
                }
                Step::Phi { block, arms } => {
                    let second = arms.get(1).unwrap_or(&arms[0]);
                    out.choose(row(block), W::ONE, row(*second), row(arms[0]));
                    for (edge, &arm) in (0..).zip(arms).skip(2) {
                        out.blend(row(arm), row(block).lanes_equal_to(W::of(edge)));
                    }
                }
            }
        }
    }
}

impl<W: Word> Observation for Batch<'_, W> {
    type Truth = Mask;

    #[inline]
    fn is_poison(&self, id: NodeId) -> Mask {
        self.row(id).poison
    }

    #[inline]
    fn is_ub(&self, id: NodeId) -> Mask {
        self.ub[id.index()]
    }

    fn is_number(&self, id: NodeId, number: u32) -> Mask {
        self.row(id).lanes_equal_to(W::of(number.into()))
    }

    fn agree(&self, a: NodeId, b: NodeId, mask: Option<&Bits>) -> Mask {
        self.row(a).agreement(self.row(b), mask.map_or(W::MAX, W::of_bits))
    }

    fn inputs_are_admitted(&self) -> Mask {
        let mut admitted = Mask::MAX;
        for (id, facts) in &self.facts {
            admitted &= self.is_poison(*id) | self.row(*id).lanes_admitted_by(facts);
        }
        admitted
    }
}
