//! What holes are filled with: the left side's values, and every single instruction on them,
//! grouped by what they give on the probe.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Enumerator;
use super::grammar::is_canonical;
use super::prune::HOLE_LANES;
use super::sketch::{Inst, Operand};
use crate::ir::{Kind, NodeId, Width};
use crate::semantics::{Mask, Row, Word, apply_to_rows, vectorized};
use crate::synth::inputs::{Probe, ticks_per_row};
use crate::synth::verifier::Verifier;

/// The most bytes that the rows of the bank take. Beyond them the search is incomplete.
const MAX_BANK_BYTES: usize = 96 << 20;

/// A value of the left side that a right side may use.
#[derive(Clone, Copy)]
pub struct Leaf {
    pub id: NodeId,
    pub width: Width,
    /// The cost of keeping it alive.
    pub kept: u32,
    /// The pairs of the probe on which it differs.
    pub support: Mask,
}

/// The values that a right side may use, cheapest first.
pub fn leaves<W: Word>(verifier: &Verifier<'_, W>) -> Vec<Leaf> {
    let spec = verifier.spec;
    // A value computed from the root is no way to compute it.
    let mut needs_root: SmallVec<[bool; 64]> = SmallVec::new();
    let mut leaves = Vec::with_capacity(spec.dag.len());
    for (id, node) in spec.dag.iter() {
        needs_root.push(
            id == spec.root || node.operands().iter().any(|operand| needs_root[operand.index()]),
        );
        let is_usable = match node.kind {
            Kind::Var(_) => true,
            Kind::Inst(..) | Kind::Phi(_) => !verifier.options.from_inputs,
            _ => false,
        };
        if is_usable && !node.unavailable && !needs_root[id.index()] {
            leaves.push(Leaf {
                id,
                width: node.width,
                kept: if node.external || node.facts().is_some() {
                    0
                } else {
                    verifier.costs.keeping([id])
                },
                support: 0,
            });
        }
    }
    leaves.sort_by_key(|leaf| leaf.kept);
    leaves
}

/// Whether `count` of `leaves` together differ on all of `pairs`.
pub fn can_tell_apart(pairs: Mask, leaves: &[Leaf], count: usize) -> bool {
    let has_first = |leaf: &&Leaf| leaf.support >> pairs.trailing_zeros() & 1 != 0;
    let does_the_rest = |leaf: &Leaf| can_tell_apart(pairs & !leaf.support, leaves, count - 1);
    pairs == 0 || count > 0 && leaves.iter().filter(has_first).any(does_the_rest)
}

/// The bits that are not the same in all lanes.
pub fn varying_bits<W: Word>(row: &Row<W>) -> W {
    vectorized(
        #[inline(always)]
        || {
            let mut varying = W::ZERO;
            for &bits in &row.bits {
                varying |= bits ^ row.bits[0];
            }
            varying
        },
    )
}

/// A behaviour on the probe: what a scan of the bank reads of it.
#[derive(Clone, Copy)]
pub struct Term<W> {
    /// Its values in [`HOLE_LANES`].
    pub head: [W; HOLE_LANES.len()],
    /// The least price among its members, and the least cost of keeping their leaves.
    pub price: u32,
    pub kept: u32,
}

pub struct Bank<W> {
    pub terms: Vec<Term<W>>,
    /// The pairs of the probe on which each differs. Most scans need no more.
    pub supports: Vec<Mask>,
    pub rows: Vec<Row<W>>,
    /// The instructions that have each behaviour. The probe cannot tell them apart, but a proof
    /// can, so each is tried when their term survives.
    pub members: Vec<SmallVec<[Inst; 1]>>,
    by_width: SmallVec<[(Width, Range<usize>); 4]>,
    /// The terms that have a width, and a value in the first lane.
    pub by_first_value: FxHashMap<(Width, W), SmallVec<[u32; 4]>>,
}

impl<W> Default for Bank<W> {
    fn default() -> Self {
        let (terms, supports, rows, members, by_width, by_first_value) = Default::default();
        Bank { terms, supports, rows, members, by_width, by_first_value }
    }
}

impl<W: Word> Enumerator<'_, '_, W> {
    /// The indices of the bank's terms of `width`, which are made when they are first asked for.
    pub(super) fn terms_of(&mut self, width: Width) -> Range<usize> {
        if let Some((_, indices)) = self.bank.by_width.iter().find(|(known, _)| *known == width) {
            return indices.clone();
        }
        let start = self.bank.terms.len();
        let mut by_hash = FxHashMap::default();
        for index in self.grammar.giving(width) {
            let signature = self.grammar.get(index);
            if signature.price + self.pass.insts as u32 - 1 > self.pass.prices.1 {
                break;
            }
            let mut inst = Inst {
                code: signature.code,
                widths: signature.widths,
                operands: [Operand::Const; 3],
            };
            self.add_terms(&mut inst, 0, (signature.price, 0), &mut by_hash);
        }
        self.bank.by_width.push((width, start..self.bank.terms.len()));
        start..self.bank.terms.len()
    }

    /// Adds `inst` with every choice of leaves from `position` on.
    fn add_terms(
        &mut self,
        inst: &mut Inst,
        position: usize,
        (price, kept): (u32, u32),
        by_hash: &mut FxHashMap<u64, u32>,
    ) {
        if position == inst.code.arity() {
            if is_canonical(inst) && !self.verifier.is_spent() {
                self.add_term(inst, price, kept, by_hash);
            }
            return;
        }
        for index in 0..self.leaves.len() {
            let leaf = self.leaves[index];
            // One more instruction, at the least, will use this one.
            if price + leaf.kept + 1 >= self.verifier.bound
                || position + 1 < inst.code.arity() && self.verifier.is_spent()
            {
                break;
            }
            if leaf.width == inst.operand_width(position) {
                inst.operands[position] = Operand::Leaf(index as u32);
                self.add_terms(inst, position + 1, (price, kept.max(leaf.kept)), by_hash);
            }
        }
    }

    fn add_term(&mut self, inst: &Inst, price: u32, kept: u32, by_hash: &mut FxHashMap<u64, u32>) {
        self.verifier.spend(5 * ticks_per_row::<W>());
        let bank = &mut self.bank;
        if bank.rows.len() * size_of::<Row<W>>() >= MAX_BANK_BYTES {
            return self.verifier.leave_undecided(price + kept + 1);
        }
        let leaf_row = |operand: &Operand| match *operand {
            Operand::Leaf(index) => {
                Some(self.probe.sample.batch.row(self.leaves[index as usize].id))
            }
            _ => None,
        };
        let operands: SmallVec<[&Row<W>; 3]> =
            inst.operands().iter().filter_map(leaf_row).collect();
        let mut row = Row::splat(W::ZERO);
        let is_ub = apply_to_rows(inst.code.into(), inst.widths, &operands, &mut row) != 0;
        if is_ub {
            return;
        }
        let new = bank.terms.len() as u32;
        let index = *by_hash.entry(FxBuildHasher.hash_one(&row)).or_insert(new);
        if index != new && bank.rows[index as usize] == row {
            let term = &mut bank.terms[index as usize];
            (term.price, term.kept) = (term.price.min(price), term.kept.min(kept));
            return bank.members[index as usize].push(*inst);
        }
        let head = HOLE_LANES.map(|lane| row.bits[lane]);
        bank.by_first_value.entry((inst.widths.result, head[0])).or_default().push(new);
        bank.terms.push(Term { head, price, kept });
        bank.supports.push(Probe::support(&row, W::MAX));
        bank.members.push(SmallVec::from_buf([*inst]));
        bank.rows.push(row);
    }
}
