//! Growing sketches: filling holes one at a time, and testing what is complete on the probe.

use smallvec::SmallVec;

use super::Enumerator;
use super::bank::{Bank, Leaf, can_tell_apart};
use super::grammar::{folds_into, is_canonical, takes_constant, takes_one_value_twice};
use super::prune::{HOLE_LANES, Wants};
use super::sketch::{Inst, Operand, Sketch, Slot};
use crate::ir::{Opcode, Width};
use crate::semantics::{LANES, Mask, Word, each_lane, lanes_of};

/// What the sketch has used so far.
#[derive(Clone, Copy)]
struct Progress {
    /// The price of its instructions, with one for each that a hole still has to get.
    price: u32,
    /// The most that it costs to keep any one of its leaves.
    kept: u32,
    /// The required pairs that none of its operands tells apart yet.
    unseen: Mask,
    holes: u32,
}

/// An instruction that is getting its operands.
#[derive(Clone, Copy)]
struct Placement {
    slot: Slot,
    /// The instruction that uses it, unless it is the root.
    parent: Option<usize>,
    /// The instructions that are left for its operands.
    insts: usize,
}

impl<W: Word> Enumerator<'_, '_, W> {
    pub(super) fn expand_root(&mut self) {
        self.bank = Bank::default();
        let progress =
            Progress { price: self.pass.insts as u32, kept: 0, unseen: self.required, holes: 0 };
        self.place_instruction(None, self.verifier.spec.width(), self.pass.insts, progress);
    }

    #[inline]
    fn is_affordable(&self, progress: Progress) -> bool {
        progress.price <= self.pass.prices.1 && progress.price + progress.kept < self.verifier.bound
    }

    /// Tries each operation that gives `width`, with `insts` instructions in all from it down.
    fn place_instruction(
        &mut self,
        parent: Option<usize>,
        width: Width,
        insts: usize,
        progress: Progress,
    ) {
        let inst = self.sketch.insts.len();
        let mut needs: SmallVec<[(Width, usize); 8]> = SmallVec::new();
        for index in self.grammar.giving(width) {
            let signature = self.grammar.get(index);
            let progress = Progress { price: progress.price + signature.price - 1, ..progress };
            if !self.is_affordable(progress) {
                break;
            }
            let is_last = insts == 1 && progress.holes == 0;
            let is_too_cheap = is_last && progress.price < self.pass.prices.0;
            if is_too_cheap
                || parent.is_none() && self.pass.root_is_cast && !signature.code.is_cast()
            {
                continue;
            }
            if self.is_futile(signature.code) {
                self.verifier.leave_undecided(progress.price + progress.kept);
                continue;
            }
            if is_last && signature.code != Opcode::Select {
                let width = signature.widths.operand;
                let known = needs.iter().find(|(other, _)| *other == width).copied();
                let (_, needed) =
                    known.unwrap_or_else(|| (width, self.leaves_needed(width, progress)));
                needs.extend(known.is_none().then_some((width, needed)));
                // An inner instruction on leaves alone comes from the bank.
                if needed + usize::from(parent.is_some()) > signature.code.arity() {
                    continue;
                }
            }
            self.sketch.insts.push(Inst {
                code: signature.code,
                widths: signature.widths,
                operands: [Operand::Const; 3],
            });
            self.choose_operand(
                Placement { slot: Slot { inst, position: 0 }, parent, insts: insts - 1 },
                progress,
            );
            self.sketch.insts.pop();
        }
    }

    /// At least how many leaves of `width` it takes to tell the unseen pairs apart, up to three.
    fn leaves_needed(&mut self, width: Width, progress: Progress) -> usize {
        if progress.unseen == 0 {
            return 0;
        }
        let fits =
            |leaf: &&Leaf| leaf.width == width && progress.price + leaf.kept < self.verifier.bound;
        let leaves: SmallVec<[Leaf; 16]> = self.leaves.iter().filter(fits).copied().collect();
        self.verifier.spend(1 + leaves.len() as u64 / 2);
        (1..3).find(|&count| can_tell_apart(progress.unseen, &leaves, count)).unwrap_or(3)
    }

    fn choose_operand(&mut self, placement: Placement, progress: Progress) {
        let Placement { slot, parent, insts } = placement;
        let inst = self.sketch.insts[slot.inst];
        let is_last = slot.position + 1 == inst.code.arity();
        self.verifier.spend(1 + self.leaves.len() as u64 / 8);
        if !is_last || insts == 0 {
            let is_final = is_last && progress.holes == 0;
            // One inner instruction on leaves alone comes from the bank instead.
            let are_leaves = inst.operands[..slot.position]
                .iter()
                .all(|operand| matches!(operand, Operand::Leaf(_)));
            if !(is_last && are_leaves && parent.is_some()) {
                self.choose_leaf(placement, progress, is_final);
            }
            if !is_final || progress.unseen == 0 {
                if takes_constant(inst.code, slot.position) {
                    self.set_operand(placement, Operand::Const, progress);
                }
                if inst.code.arity() > 1 && self.pass.insts > 1 + usize::from(parent.is_some()) {
                    self.set_operand(placement, Operand::Shared, progress);
                }
            }
        }
        for size in if is_last { insts.max(1) } else { 1 }..=insts {
            let rest = Placement { insts: insts - size, ..placement };
            self.set_operand(
                rest,
                Operand::Hole(size as u8),
                Progress { holes: progress.holes + 1, ..progress },
            );
        }
    }

    #[inline]
    fn choose_leaf(&mut self, placement: Placement, progress: Progress, is_final: bool) {
        let Placement { slot, insts, .. } = placement;
        let (width, arity) = (self.sketch.width(slot), self.sketch.insts[slot.inst].code.arity());
        let is_last_but_one = slot.position + 2 == arity && insts == 0 && progress.holes == 0;
        for index in 0..self.leaves.len() {
            let leaf = &self.leaves[index];
            let unseen = progress.unseen & !leaf.support;
            if leaf.width != width || is_final && unseen != 0 {
                continue;
            }
            if is_last_but_one && !self.leaves.iter().any(|last| unseen & !last.support == 0) {
                continue;
            }
            let progress = Progress { kept: progress.kept.max(leaf.kept), unseen, ..progress };
            if !self.is_affordable(progress) || !is_final && self.verifier.is_spent() {
                break;
            }
            self.set_operand(placement, Operand::Leaf(index as u32), progress);
        }
    }

    fn set_operand(&mut self, placement: Placement, operand: Operand, progress: Progress) {
        let Placement { slot, parent, .. } = placement;
        self.sketch.set(slot, operand);
        let inst = &self.sketch.insts[slot.inst];
        if slot.position + 1 < inst.code.arity() {
            self.choose_operand(
                Placement { slot: Slot { position: slot.position + 1, ..slot }, ..placement },
                progress,
            );
        } else if is_canonical(inst)
            && !parent.is_some_and(|parent| folds_into(inst, &self.sketch.insts[parent]))
        {
            self.fill(progress);
        }
    }

    /// Fills the first hole in every way; with none left, goes on to the shared operands.
    fn fill(&mut self, progress: Progress) {
        if progress.holes == 0 {
            return self.share();
        }
        let Some(slot) = self.sketch.find(|operand| matches!(operand, Operand::Hole(_))) else {
            return;
        };
        let (hole @ Operand::Hole(insts), false) =
            (self.sketch.get(slot), self.verifier.is_spent())
        else {
            return;
        };
        let Some(wants) = self.wants_of(slot) else { return };
        let (progress, width) =
            (Progress { holes: progress.holes - 1, ..progress }, self.sketch.width(slot));
        if insts == 1 {
            self.fill_from_bank(slot, &wants, progress);
        }
        self.sketch.set(slot, Operand::Inst(self.sketch.insts.len() as u8));
        self.place_instruction(Some(slot.inst), width, insts.into(), progress);
        self.sketch.set(slot, hole);
    }

    fn fill_from_bank(&mut self, slot: Slot, wants: &Wants<W>, progress: Progress) {
        let width = self.sketch.width(slot);
        let all = self.terms_of(width);
        let must_see = if progress.holes == 0 { progress.unseen } else { 0 };
        let fits = |index: &u32| {
            let term = &self.bank.terms[*index as usize];
            must_see & !self.bank.supports[*index as usize] == 0
                && (0..HOLE_LANES.len())
                    .all(|lane| wants[lane].is_none_or(|set| set.contains(term.head[lane], width)))
        };
        // Where the parent could be inverted, the missing operand is looked up.
        let fitting: SmallVec<[u32; 32]> = match wants[0].and_then(|set| set.only_member()) {
            Some(value) => self
                .bank
                .by_first_value
                .get(&(width, value))
                .into_iter()
                .flatten()
                .copied()
                .filter(fits)
                .collect(),
            None => {
                let mut fitting = SmallVec::new();
                let chunks = self.bank.supports[all.clone()].chunks(LANES);
                for (start, chunk) in all.step_by(LANES).zip(chunks) {
                    let seeing = match chunk.first_chunk::<LANES>() {
                        Some(chunk) => each_lane::<LANES>(
                            #[inline(always)]
                            move |lane| must_see & !chunk[lane] == 0,
                        ),
                        None => (1 << chunk.len()) - 1,
                    };
                    self.verifier.spend(1 + u64::from(seeing.count_ones()) / 4);
                    fitting.extend(lanes_of(seeing).map(|lane| (start + lane) as u32).filter(fits));
                }
                fitting
            }
        };
        for index in fitting {
            let term = &self.bank.terms[index as usize];
            let (price, kept) = (progress.price + term.price - 1, progress.kept.max(term.kept));
            let progress = Progress {
                price,
                kept,
                unseen: progress.unseen & !self.bank.supports[index as usize],
                ..progress
            };
            if self.is_affordable(progress) && (progress.holes > 0 || price >= self.pass.prices.0) {
                self.sketch.set(slot, Operand::Term(index));
                self.fill(progress);
            }
        }
    }

    /// Points each shared operand at each new value that it can use, then tests the sketch.
    fn share(&mut self) {
        let Some(slot) = self.sketch.find(|operand| operand == Operand::Shared) else {
            return self.test();
        };
        let (sketch, user) = (&self.sketch, self.sketch.insts[slot.inst].code);
        let can_use = |&(source, operand): &(Slot, Operand)| {
            let is_new = match operand {
                Operand::Inst(inst) => !sketch.reaches(inst.into(), slot.inst),
                _ => matches!(operand, Operand::Term(_)),
            };
            let is_trivial =
                source.inst == slot.inst && user.arity() == 2 && !takes_one_value_twice(user);
            is_new && !is_trivial && sketch.width(source) == sketch.width(slot)
        };
        let sources: SmallVec<[_; 4]> = sketch.slots().filter(can_use).collect();
        for (source, _) in sources {
            self.sketch.set(slot, Operand::Alias(source.inst as u8, source.position as u8));
            self.share();
        }
        self.sketch.set(slot, Operand::Shared);
    }

    fn test(&mut self) {
        if self.survives_probe() {
            self.decide_members(&mut self.sketch.clone());
        }
    }

    /// Decides `sketch` with each member of each of its terms.
    fn decide_members(&mut self, sketch: &mut Sketch) {
        let Some(slot) = sketch.find(|operand| matches!(operand, Operand::Term(_))) else {
            return self.decide(sketch);
        };
        let term @ Operand::Term(index) = sketch.get(slot) else { return };
        sketch.set(slot, Operand::Inst(sketch.insts.len() as u8));
        for member in 0..self.bank.members[index as usize].len() {
            sketch.insts.push(self.bank.members[index as usize][member]);
            self.decide_members(sketch);
            sketch.insts.pop();
        }
        sketch.set(slot, term);
    }
}
