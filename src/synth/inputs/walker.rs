//! Directed inputs: a local search that pushes a wanted value backward, down to one input.
//!
//! It finds what chance cannot, such as the `x` for which `(x ^ a) * b == 0`.

use smallvec::SmallVec;

use crate::dataflow::Palette;
use crate::dataflow::{KnownBits, Range, Set, force};
use crate::ir::{Kind, Node, NodeId, Op, Opcode, PathCondition};
use crate::prove::Goal;
use crate::semantics::{BitVec, Need, Observation, Program, Valuation, Value, Word, compute};

/// Values that are tried for an operand whose inverse is not exact.
const TRIES: usize = 6;

/// What a walk looks for, besides an input on which the left side is defined.
#[derive(Clone, Copy)]
pub enum Aim<W> {
    /// The root is not poison.
    Value,
    /// Also, this node has one of these values.
    In(NodeId, Set<W>),
    /// Also, these nodes are equal.
    Equal(NodeId, NodeId),
    /// The right side is wrong.
    Refutation,
}

/// One step towards an aim.
enum Move<W: Word> {
    Push(NodeId, Set<W>),
    /// Make this node stop being poison.
    Heal(NodeId),
    Set(NodeId, Value<W>),
}

pub struct Walker<'a, W: Word> {
    program: &'a Program,
    values: Valuation<'a, W>,
    pub ticks: u64,
}

impl<'a, W: Word> Walker<'a, W> {
    pub fn new(program: &'a Program) -> Self {
        Walker { program, values: Valuation::new(program, |_| Value::defined(W::ZERO)), ticks: 0 }
    }

    pub fn value(&self, id: NodeId) -> Value<W> {
        *self.values.value(id)
    }

    fn bits(&self, id: NodeId) -> W {
        self.value(id).bits
    }

    fn node(&self, id: NodeId) -> &'a Node {
        &self.program.dag()[id]
    }

    fn exactly(&self, id: NodeId) -> Set<W> {
        Set::exactly(self.bits(id), self.node(id).width)
    }

    /// Walks from `start` for at most `moves`, and gives whether it reached `aim`.
    pub fn walk(
        &mut self,
        start: impl Fn(NodeId) -> Value<W>,
        aim: Aim<W>,
        moves: usize,
        palette: &mut Palette<W>,
    ) -> bool {
        palette
            .by_position
            .iter()
            .for_each(|input| self.values.values[input.id.index()] = start(input.id));
        self.go(aim, moves, palette)
    }

    /// Like [`Self::walk`], from a random input.
    pub fn walk_from_anywhere(
        &mut self,
        aim: Aim<W>,
        moves: usize,
        palette: &mut Palette<W>,
    ) -> bool {
        for position in 0..palette.by_position.len() {
            let id = palette.by_position[position].id;
            self.values.values[id.index()] = Value::defined(palette.fresh(position));
        }
        self.go(aim, moves, palette)
    }

    fn go(&mut self, aim: Aim<W>, moves: usize, palette: &mut Palette<W>) -> bool {
        self.values.update_from(NodeId::new(0));
        for _ in 0..moves {
            self.ticks += (self.program.dag().len() as u64 + 10) * super::ticks_per_row::<W>() / 3;
            let repair = self.repair(palette);
            // A counterexample may have a root that is poison.
            if (repair.is_none() || matches!(aim, Aim::Refutation)) && self.has_reached(aim) {
                return true;
            }
            let mut step = repair.or_else(|| self.advance(aim, palette));
            while let Some(next) = step.take() {
                step = match next {
                    Move::Push(id, wanted) => self.push(id, wanted, palette),
                    Move::Heal(id) => self.heal(id, palette),
                    Move::Set(id, value) => {
                        self.values.values[id.index()] = value;
                        self.values.update_from(id);
                        None
                    }
                };
            }
        }
        self.has_reached(aim)
    }

    fn has_reached(&self, aim: Aim<W>) -> bool {
        let is_met = |goal: Goal| goal.is_met(self.program, &self.values);
        match aim {
            Aim::Value => is_met(Goal::Value),
            Aim::In(id, set) => {
                set.contains(self.bits(id), self.node(id).width) && is_met(Goal::Value)
            }
            Aim::Equal(a, b) => self.bits(a) == self.bits(b) && is_met(Goal::Value),
            Aim::Refutation => {
                self.program.failures(&self.values).contains(&true) && is_met(Goal::Defined)
            }
        }
    }

    /// A move that mends one of the things that keep the left side from having a value.
    fn repair(&self, palette: &mut Palette<W>) -> Option<Move<W>> {
        let spec = &self.program.spec;
        let mut moves: SmallVec<[Move<W>; 4]> = SmallVec::new();
        for &condition in spec.conditions.iter().filter(|&&condition| !self.values.holds(condition))
        {
            moves.push(self.equate(condition, palette));
        }
        self.program.each_need(&self.values, |need, &is_needed| match need {
            Need::Runs(id) if is_needed && self.values.is_ub(id) => moves.push(Move::Heal(id)),
            Need::Holds(index)
                if is_needed && !self.values.holds(spec.block_conditions[index].condition) =>
            {
                let on_edge = spec.block_conditions[index];
                let leave = Move::Push(on_edge.block, self.anything_else(on_edge.block));
                moves.push(if palette.rng.u8(..4) == 0 {
                    leave
                } else {
                    self.equate(on_edge.condition, palette)
                });
            }
            _ => {}
        });
        if self.value(spec.root).poison {
            moves.push(Move::Heal(spec.root));
        }
        (!moves.is_empty()).then(|| moves.swap_remove(palette.rng.usize(..moves.len())))
    }

    fn anything_else(&self, id: NodeId) -> Set<W> {
        let width = self.node(id).width;
        Set::of_range(Range::all_but(self.bits(id), width), width)
    }

    fn is_constant(&self, id: NodeId) -> bool {
        matches!(self.node(id).kind, Kind::Const(_))
    }

    fn equate(
        &self,
        PathCondition { value, equals }: PathCondition,
        palette: &mut Palette<W>,
    ) -> Move<W> {
        let is_swapped = self.is_constant(value) || !self.is_constant(equals) && palette.rng.bool();
        let (moved, fixed) = if is_swapped { (equals, value) } else { (value, equals) };
        match [moved, fixed].into_iter().find(|&id| self.value(id).poison) {
            Some(poisoned) => Move::Heal(poisoned),
            None => Move::Push(moved, self.exactly(fixed)),
        }
    }

    fn advance(&self, aim: Aim<W>, palette: &mut Palette<W>) -> Option<Move<W>> {
        let (root, result) = (self.program.spec.root, self.program.result);
        Some(match aim {
            Aim::In(id, set) if !set.contains(self.bits(id), self.node(id).width) => {
                Move::Push(id, set)
            }
            Aim::Equal(value, equals) if self.bits(value) != self.bits(equals) => {
                self.equate(PathCondition { value, equals }, palette)
            }
            Aim::Refutation if palette.rng.u8(..3) > 0 => {
                let side =
                    if self.is_constant(result) || palette.rng.bool() { root } else { result };
                let width = self.node(side).width;
                let bit = W::ONE << palette.rng.u32(..width.bits());
                let flipped = Set::of_bits(KnownBits::under(bit, !self.bits(side)), width);
                Move::Push(
                    side,
                    if palette.rng.bool() { flipped } else { self.anything_else(side) },
                )
            }
            // Shake any node: that leaves a dead end, and reaches a zero divisor or an overflow.
            _ => {
                let id = NodeId::new(palette.rng.usize(..self.program.dag().len()));
                let width = self.node(id).width;
                match self.node(id).facts() {
                    Some(facts) if facts.maybe_poison && palette.rng.bool() => {
                        Move::Set(id, Value { poison: true, ..self.value(id) })
                    }
                    _ => Move::Push(
                        id,
                        Set::exactly(palette.interesting(Set::full(width), width), width),
                    ),
                }
            }
        })
    }

    /// A member of `set`: an end, one near the node's value now, or any.
    fn sample(&self, id: NodeId, set: Set<W>, palette: &mut Palette<W>) -> W {
        let width = self.node(id).width;
        match palette.rng.u8(..8) {
            0 | 1 => set.range.low,
            2 | 3 => set.range.high,
            4 if !set.contains(self.bits(id), width) => set.near(self.bits(id), width),
            _ => set.near(palette.interesting(set, width), width),
        }
    }

    fn push(&self, id: NodeId, wanted: Set<W>, palette: &mut Palette<W>) -> Option<Move<W>> {
        let node = self.node(id);
        match (&node.kind, node.operands()) {
            (Kind::Const(_), _) => None,
            (Kind::Phi(_), [block, arms @ ..]) => {
                let taken = arms
                    .get(self.bits(*block).low_word() as usize)
                    .filter(|&&arm| !self.is_constant(arm));
                match taken.filter(|_| palette.rng.u8(..3) > 0) {
                    Some(&arm) => Some(Move::Push(arm, wanted)),
                    None => Some(Move::Set(
                        *block,
                        Value::defined(W::of(palette.rng.u64(..arms.len() as u64))),
                    )),
                }
            }
            (Kind::Inst(op, _), &[operand])
                if op.code == Opcode::Freeze && !self.is_chosen(id, operand) =>
            {
                Some(Move::Push(operand, wanted))
            }
            (Kind::Inst(op, _), &[condition, then, otherwise]) if op.code == Opcode::Select => {
                let (arm, other) = if self.bits(condition) == W::ONE {
                    (then, otherwise)
                } else {
                    (otherwise, then)
                };
                let odds = if wanted.contains(self.bits(other), node.width) {
                    3
                } else {
                    u8::from(!self.is_constant(other))
                };
                let switches = self.is_constant(arm) || palette.rng.u8(..4) < odds;
                Some(if switches {
                    Move::Push(condition, self.anything_else(condition))
                } else {
                    Move::Push(arm, wanted)
                })
            }
            (Kind::Inst(op, _), _) if op.code != Opcode::Freeze => {
                self.push_to_operand(id, *op, wanted, palette)
            }
            _ => {
                let input = *palette.by_position.iter().find(|input| input.id == id)?;
                let allowed = wanted.meet(input.set, node.width).unwrap_or(input.set);
                Some(Move::Set(id, Value::defined(input.fit(self.sample(id, allowed, palette)))))
            }
        }
    }

    fn is_chosen(&self, freeze: NodeId, operand: NodeId) -> bool {
        self.value(operand).poison || self.program.is_free_choice(freeze)
    }

    /// The positions of the operands that are not constants, from a random one on.
    fn open_positions(&self, node: &Node, palette: &mut Palette<W>) -> SmallVec<[usize; 3]> {
        let (arity, first) = (node.operands().len(), palette.rng.usize(..node.operands().len()));
        (first..first + arity)
            .map(|turn| turn % arity)
            .filter(|&index| !self.is_constant(node.operands()[index]))
            .collect()
    }

    /// What `node` would give with `value` as its operand at `index`.
    fn result_with(&self, node: &Node, op: Op, index: usize, value: W) -> (W, bool) {
        let operands = node.operands();
        let bits = [0, 1, 2].map(|at: usize| {
            if at.min(operands.len() - 1) == index {
                value
            } else {
                self.bits(operands[at.min(operands.len() - 1)])
            }
        });
        compute(op, self.program.widths(node), bits.each_ref())
    }

    /// Moves one operand so that it gives a wanted result with the others as they are; failing
    /// that, so that it could with some values of the others.
    fn push_to_operand(
        &self,
        id: NodeId,
        op: Op,
        wanted: Set<W>,
        palette: &mut Palette<W>,
    ) -> Option<Move<W>> {
        let node = self.node(id);
        let (operands, open) = (node.operands(), self.open_positions(node, palette));
        let inverse = |index: usize, others_are_free: bool| {
            let sets = [0, 1, 2].map(|at: usize| {
                let (at, operand) =
                    (at.min(operands.len() - 1), operands[at.min(operands.len() - 1)]);
                let is_free = at == index || others_are_free && !self.is_constant(operand);
                if is_free { Set::full(self.node(operand).width) } else { self.exactly(operand) }
            });
            force(op.code, self.program.widths(node), sets, index, wanted)
        };
        for &index in &open {
            let (operand, Some(set)) = (operands[index], inverse(index, false)) else { continue };
            let width = self.node(operand).width;
            if !set.contains(self.bits(operand), width)
                || wanted.contains(self.bits(id), node.width)
            {
                return Some(Move::Push(operand, set));
            }
            // The inverse is too coarse to show a change. Try a linear step, and then chance.
            let step = wanted.near(self.bits(id), node.width).wrapping_sub(self.bits(id));
            let mut guess = self.bits(operand).plus(&step, width);
            for _ in 0..TRIES {
                if let (result, false) = self.result_with(node, op, index, guess)
                    && wanted.contains(result, node.width)
                {
                    return Some(Move::Push(operand, Set::exactly(guess, width)));
                }
                guess = self.sample(operand, set, palette);
            }
        }
        let (operand, set) =
            open.iter().find_map(|&index| Some((operands[index], inverse(index, true)?)))?;
        Some(Move::Push(
            operand,
            Set::exactly(self.sample(operand, set, palette), self.node(operand).width),
        ))
    }

    fn heal(&self, id: NodeId, palette: &mut Palette<W>) -> Option<Move<W>> {
        let node = self.node(id);
        let escape =
            |chooser: NodeId, arm: NodeId, palette: &mut Palette<W>| match palette.rng.u8(..4) {
                0 => Move::Push(chooser, self.anything_else(chooser)),
                _ => Move::Heal(arm),
            };
        match (&node.kind, node.operands()) {
            (Kind::Phi(_), [block, arms @ ..]) => {
                Some(escape(*block, *arms.get(self.bits(*block).low_word() as usize)?, palette))
            }
            (Kind::Inst(op, _), &[condition, then, otherwise])
                if op.code == Opcode::Select && !self.value(condition).poison =>
            {
                Some(escape(
                    condition,
                    if self.bits(condition) == W::ONE { then } else { otherwise },
                    palette,
                ))
            }
            (Kind::Inst(op, _), operands) => {
                match operands.iter().find(|&&operand| self.value(operand).poison) {
                    Some(&poisoned) => Some(Move::Heal(poisoned)),
                    None => self.tame(node, *op, palette),
                }
            }
            _ => Some(Move::Set(id, Value::defined(self.bits(id)))),
        }
    }

    /// Moves an operand of an instruction that itself makes poison or UB.
    fn tame(&self, node: &Node, op: Op, palette: &mut Palette<W>) -> Option<Move<W>> {
        let (operands, w) = (node.operands(), self.program.widths(node).operand);
        let last = operands[operands.len() - 1];
        let legal_counts =
            Set::of_range(Range { low: W::ZERO, high: W::of(u64::from(w.bits() - 1)) }, w);
        if op.code.is_shift() && !legal_counts.contains(self.bits(last), w) {
            return Some(Move::Push(last, legal_counts));
        }
        if op.code.is_division() && (self.bits(last) == W::ZERO || self.bits(last) == W::mask(w)) {
            return Some(Move::Push(last, self.anything_else(last)));
        }
        let index = *self.open_positions(node, palette).first()?;
        let mut guesses =
            std::iter::repeat_with(|| palette.interesting(Set::full(w), w)).take(TRIES);
        let tame =
            guesses.find(|&guess| !self.result_with(node, op, index, guess).1).unwrap_or(W::ZERO);
        Some(Move::Push(operands[index], Set::exactly(tame, w)))
    }
}
