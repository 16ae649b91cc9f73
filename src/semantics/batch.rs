//! A program's values on 64 inputs at once.

use super::bitvec::Logic;
use super::facts::InputFacts;
use super::kernel::apply_to_rows;
use super::meaning::Widths;
use super::program::{Observation, Program};
use super::row::{Mask, Row};
use super::word::Word;
use crate::ir::{Bits, Kind, Node, NodeId, Op, Opcode};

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
