//! Right sides of any length by algebra: the root as a sum of multiples, with like terms collected.
//!
//! What is added to a choice is also tried inside its arms, where it may cancel. That is wrong for
//! a minimum that wraps, but like any other candidate this one is tested and proved.

use smallvec::SmallVec;

use super::verifier::Verifier;
use crate::ir::Opcode::{self, *};
use crate::ir::{Bits, Costs, Node, NodeId, Rhs, Spec};
use crate::semantics::Word;

/// The most operations that are opened, and the most choices within each other.
const MAX_STEPS: u32 = 24;
const MAX_CHOICES: usize = 2;

#[derive(Clone, Default)]
struct Sum {
    terms: SmallVec<[(NodeId, Bits); 4]>,
    offset: Bits,
    /// Some value has come twice. Otherwise the sum is no shorter than it was.
    has_merged: bool,
}

struct Collector<'a> {
    spec: &'a Spec,
    costs: &'a Costs<'a>,
    steps: u32,
    has_merged: bool,
    rhs: Rhs,
}

pub fn search<W: Word>(verifier: &mut Verifier<'_, W>) {
    let spec = verifier.spec;
    if !spec.dag[spec.root].op().is_some_and(|op| matches!(op.code, Add | Sub | Mul | Shl)) {
        return;
    }
    for choices in 0..=MAX_CHOICES {
        let (costs, rhs) = (&verifier.costs, Rhs::existing(spec.root));
        let mut collector = Collector { spec, costs, steps: 0, has_merged: false, rhs };
        let mut sum = Sum::default();
        collector.add(&mut sum, spec.root, Bits::ONE);
        let has_choice = collector.choice(&sum).is_some();
        collector.rhs.result = collector.write(sum, choices);
        let Collector { steps, has_merged, rhs, .. } = collector;
        verifier.spend(steps.into());
        if has_merged && rhs.reads_only_available(spec) {
            verifier.submit(&rhs);
        }
        if !has_choice || verifier.is_spent() {
            return;
        }
    }
}

impl Collector<'_> {
    /// The operation of a node that would die with the root.
    fn code(&self, id: NodeId) -> Option<Opcode> {
        self.spec.dag[id].op().filter(|_| !self.costs.stays(id)).map(|op| op.code)
    }

    fn add(&mut self, sum: &mut Sum, id: NodeId, factor: Bits) {
        let (node, mask) = (&self.spec.dag[id], self.spec.width().mask());
        if let Some(bits) = node.as_constant() {
            sum.has_merged |= !sum.offset.is_zero();
            sum.offset = sum.offset.wrapping_add(bits.wrapping_mul(factor)) & mask;
            return;
        }
        self.steps += 1;
        let operands = node.operands();
        let constant = operands.get(1).and_then(|&second| self.spec.dag[second].as_constant());
        match (self.code(id).filter(|_| self.steps <= MAX_STEPS), constant) {
            (Some(code @ (Add | Sub)), _) => {
                self.add(sum, operands[0], factor);
                self.add(
                    sum,
                    operands[1],
                    if code == Sub { factor.wrapping_neg() } else { factor },
                );
            }
            (Some(Mul), Some(scale)) => self.add(sum, operands[0], factor.wrapping_mul(scale)),
            (Some(Shl), Some(count)) => {
                self.add(sum, operands[0], factor << count.saturating_to::<usize>())
            }
            _ => match sum.terms.iter_mut().find(|term| term.0 == id) {
                Some((_, known)) => {
                    (*known, sum.has_merged) = (known.wrapping_add(factor) & mask, true);
                }
                None => sum.terms.push((id, factor & mask)),
            },
        }
    }

    /// The position of a term that is a choice between two values.
    fn choice(&self, sum: &Sum) -> Option<usize> {
        sum.terms.iter().position(|&(id, factor)| {
            factor == Bits::ONE && matches!(self.code(id), Some(Select | UMin | UMax | SMin | SMax))
        })
    }

    /// The node of a sum, which goes into up to `choices` choices.
    fn write(&mut self, mut sum: Sum, choices: usize) -> NodeId {
        self.has_merged |= sum.has_merged;
        if let Some(position) = self.choice(&sum).filter(|_| choices > 0) {
            let node = &self.spec.dag[sum.terms.remove(position).0];
            let mut operands = node.operands().to_vec();
            for arm in operands.iter_mut().rev().take(2) {
                let mut inside = sum.clone();
                self.add(&mut inside, *arm, Bits::ONE);
                *arm = self.write(inside, choices - 1);
            }
            return self.inst(node.op().expect("a choice is an operation").code, &operands);
        }
        let mask = self.spec.width().mask();
        let is_subtracted = |factor: Bits| {
            !factor.is_power_of_two() && (factor.wrapping_neg() & mask).is_power_of_two()
        };
        sum.terms.retain(|term| !term.1.is_zero());
        sum.terms.sort_by_key(|term| is_subtracted(term.1));
        let mut total = None;
        for (id, factor) in sum.terms {
            let (code, size) = if is_subtracted(factor) {
                (Sub, factor.wrapping_neg() & mask)
            } else {
                (Add, factor)
            };
            let term = match size {
                Bits::ONE => id,
                _ if size.is_power_of_two() => {
                    self.with(Shl, id, Bits::from(size.trailing_zeros()))
                }
                _ => self.with(Mul, id, size),
            };
            if total.is_none() && code == Sub {
                total = Some(self.constant(std::mem::take(&mut sum.offset)));
            }
            total = Some(total.map_or(term, |before| self.inst(code, &[before, term])));
        }
        match total {
            Some(total) if sum.offset.is_zero() => total,
            Some(total) => self.with(Add, total, sum.offset),
            None => self.constant(sum.offset),
        }
    }

    fn constant(&mut self, bits: Bits) -> NodeId {
        self.rhs.push(self.spec, Node::constant(self.spec.width(), bits))
    }

    fn with(&mut self, code: Opcode, id: NodeId, bits: Bits) -> NodeId {
        let constant = self.constant(bits);
        self.inst(code, &[id, constant])
    }

    fn inst(&mut self, code: Opcode, operands: &[NodeId]) -> NodeId {
        self.rhs.push(self.spec, Node::inst(code, self.spec.width(), operands))
    }
}
