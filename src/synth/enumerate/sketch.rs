//! Sketches: a few instructions, root first, whose operands may be symbolic constants or holes.

use smallvec::SmallVec;

use super::bank::Leaf;
use crate::ir::{Kind, Node, NodeId, Opcode, Rhs, Spec, Width};
use crate::semantics::Widths;

/// The most instructions in a sketch: four, and a cast that is not counted.
pub const MAX_INSTS: usize = 5;

/// The place of an operand: an instruction of the sketch, and a position in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub inst: usize,
    pub position: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A value of the left side, by its index among the leaves.
    Leaf(u32),
    /// A behaviour of the bank: one instruction on leaves.
    Term(u32),
    Inst(u8),
    /// A constant, whose value is not part of the sketch.
    Const,
    /// Still to be filled with exactly this many instructions.
    Hole(u8),
    /// Still to be made a second use of a new value.
    Shared,
    /// A second use of the term or the instruction in another slot.
    Alias(u8, u8),
}

#[derive(Clone, Copy, Debug)]
pub struct Inst {
    pub code: Opcode,
    pub widths: Widths,
    pub operands: [Operand; 3],
}

impl Inst {
    #[inline]
    pub fn operands(&self) -> &[Operand] {
        &self.operands[..self.code.arity()]
    }

    #[inline]
    pub fn operand_width(&self, position: usize) -> Width {
        if self.code == Opcode::Select && position == 0 { Width::BOOL } else { self.widths.operand }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sketch {
    pub insts: Vec<Inst>,
}

impl Sketch {
    #[inline]
    pub fn set(&mut self, slot: Slot, operand: Operand) {
        self.insts[slot.inst].operands[slot.position] = operand;
    }

    /// What is in `slot`, or in the slot that it is an alias of.
    #[inline]
    pub fn get(&self, slot: Slot) -> Operand {
        match self.insts[slot.inst].operands[slot.position] {
            Operand::Alias(inst, position) => {
                self.insts[usize::from(inst)].operands[usize::from(position)]
            }
            operand => operand,
        }
    }

    #[inline]
    pub fn width(&self, slot: Slot) -> Width {
        self.insts[slot.inst].operand_width(slot.position)
    }

    #[inline]
    pub fn slots(&self) -> impl Iterator<Item = (Slot, Operand)> {
        self.insts.iter().enumerate().flat_map(|(inst, instruction)| {
            instruction
                .operands()
                .iter()
                .enumerate()
                .map(move |(position, &operand)| (Slot { inst, position }, operand))
        })
    }

    /// The first slot whose operand passes `test`.
    #[inline]
    pub fn find(&self, test: impl Fn(Operand) -> bool) -> Option<Slot> {
        self.insts.iter().enumerate().find_map(|(inst, instruction)| {
            Some(Slot {
                inst,
                position: instruction.operands().iter().position(|&operand| test(operand))?,
            })
        })
    }

    pub fn constants(&self) -> impl Iterator<Item = Slot> {
        self.slots().filter(|(_, operand)| *operand == Operand::Const).map(|(slot, _)| slot)
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        self.slots().filter_map(|(_, operand)| match operand {
            Operand::Leaf(index) => Some(index as usize),
            _ => None,
        })
    }

    /// The instructions that `inst` uses directly.
    pub fn children(&self, inst: usize) -> impl Iterator<Item = usize> {
        (0..self.insts[inst].code.arity()).filter_map(move |position| {
            match self.get(Slot { inst, position }) {
                Operand::Inst(child) => Some(usize::from(child)),
                _ => None,
            }
        })
    }

    /// Whether `inst` is `other`, or depends on it.
    pub fn reaches(&self, inst: usize, other: usize) -> bool {
        inst == other || self.children(inst).any(|child| self.reaches(child, other))
    }

    /// The instructions, each after those that it uses.
    pub fn in_order(&self) -> SmallVec<[usize; MAX_INSTS]> {
        fn visit(sketch: &Sketch, inst: usize, order: &mut SmallVec<[usize; MAX_INSTS]>) {
            if !order.contains(&inst) {
                sketch.children(inst).for_each(|child| visit(sketch, child, order));
                order.push(inst);
            }
        }
        let mut order = SmallVec::new();
        visit(self, 0, &mut order);
        order
    }

    /// The right side for a complete sketch on leaves alone; `constant` fills each constant.
    pub fn to_rhs(&self, spec: &Spec, leaves: &[Leaf], constant: impl Fn(Slot) -> Kind) -> Rhs {
        let mut rhs = Rhs::existing(spec.root);
        let mut ids = [spec.root; MAX_INSTS];
        for inst in self.in_order() {
            let Inst { code, widths, .. } = self.insts[inst];
            let mut operand = |slot: Slot| match self.get(slot) {
                Operand::Leaf(index) => leaves[index as usize].id,
                Operand::Inst(child) => ids[usize::from(child)],
                _ => rhs.push(spec, Node::new(self.width(slot), constant(slot))),
            };
            let operands: SmallVec<[NodeId; 3]> =
                (0..code.arity()).map(|position| operand(Slot { inst, position })).collect();
            ids[inst] = rhs.push(spec, Node::inst(code, widths.result, &operands));
        }
        rhs
    }
}

/// One value for each slot of a sketch.
#[derive(Clone, Copy)]
pub struct BySlot<T>(pub [[T; 3]; MAX_INSTS]);

impl<T: Copy> BySlot<T> {
    #[inline]
    pub fn filled(value: T) -> Self {
        BySlot([[value; 3]; MAX_INSTS])
    }
}

impl<T> std::ops::Index<Slot> for BySlot<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: Slot) -> &T {
        &self.0[slot.inst][slot.position]
    }
}

impl<T> std::ops::IndexMut<Slot> for BySlot<T> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.0[slot.inst][slot.position]
    }
}
