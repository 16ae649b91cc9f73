//! Vectors. Poison is by lane, but undefined behaviour in one lane is that of the whole.

use super::node::Lanes;
use super::{Computed, Graph, Node, Operation};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Bits, Flags, Opcode, Predicate, Type};
use crate::semantics::Side;

impl Graph<'_> {
    /// The result of any operation that is no effect.
    pub(super) fn on_lanes(&mut self, node: &Node, args: &[Computed], side: Side) -> Computed {
        let (c, mut ub) = (self.c, self.c.truth(false));
        let from = node.args.first().map_or(node.ty, |arg| self.nodes[arg.0].ty);
        let poison = || Value { poison: c.truth(true), ..args[0].lanes[0] };
        let index = || args[args.len() - 1].lanes[0];
        let is_at = |lane: u64| c.is(c.resize(index().bits, index().bits.width().max(32)), lane);
        let lanes = match &node.operation {
            Operation::Bitcast if from.lanes() != node.ty.lanes() => {
                regroup(c, &args[0].lanes, node.ty)
            }
            Operation::Carrying(code) => carrying(c, *code, &args[0].lanes, &args[1].lanes),
            Operation::CompareLimbs(predicate) => {
                [compare_limbs(c, *predicate, &args[0].lanes, &args[1].lanes)].into()
            }
            Operation::Gather => args.iter().flat_map(|arg| arg.lanes.clone()).collect(),
            Operation::Reduce(step) => {
                let step = Node { operation: (**step).clone(), ..node.clone() };
                let mut lanes = args.iter().flat_map(|arg| arg.lanes.clone());
                let first = self.fast_math(node, node.ty, lanes.next().expect("a lane"), side);
                let next = |sum, lane| self.instruction(&step, node.ty, &[sum, lane], side).0;
                [lanes.fold(first, next)].into()
            }
            Operation::Reread if self.functions.is_some() => {
                self.member_of_memory(node.ty, &args[0].lanes, args[1].lanes[0].bits, side)
            }
            Operation::Reread => self.reread(&args[0].lanes, side),
            Operation::ExtractElement => {
                let pick = |rest, (at, lane): (u64, &Value)| select(c, is_at(at), *lane, rest);
                let picked = (0..).zip(&args[0].lanes).fold(poison(), pick);
                [select(c, index().poison, poison(), picked)].into()
            }
            Operation::InsertElement => {
                let has_lane = c.any((0..from.lanes().into()).map(is_at));
                let is_poison = c.or(index().poison, c.not(has_lane));
                let lane = |(at, old): (u64, &Value)| {
                    select(c, is_poison, poison(), select(c, is_at(at), args[1].lanes[0], *old))
                };
                (0..).zip(&args[0].lanes).map(lane).collect()
            }
            Operation::Shuffle(mask) => {
                let all: Lanes = args.iter().flat_map(|arg| arg.lanes.clone()).collect();
                mask.iter().map(|place| place.map_or(poison(), |at| all[at as usize])).collect()
            }
            _ => {
                let lane = |at: usize| {
                    let own = |arg: &Computed| arg.lanes[at.min(arg.lanes.len() - 1)];
                    let operands: Vec<Value> = args.iter().map(own).collect();
                    let (value, traps) = self.instruction(node, from.scalar(), &operands, side);
                    ub = c.or(ub, traps);
                    value
                };
                (0..node.ty.lanes() as usize).map(lane).collect()
            }
        };
        Computed { lanes, ub }
    }
}

pub fn select(c: &Circuit, condition: Wire, then: Value, otherwise: Value) -> Value {
    let bits = c.select(condition, then.bits, otherwise.bits);
    Value { bits, poison: c.select(condition, then.poison, otherwise.poison) }
}

fn carrying(c: &Circuit, code: Opcode, a: &[Value], b: &[Value]) -> Lanes {
    let (width, poison) = (a[0].bits.width(), c.any(a.iter().chain(b).map(|limb| limb.poison)));
    let mut carry = c.truth(code == Opcode::Sub);
    let limb = |(a, b): (&Value, &Value)| {
        let addend = if code == Opcode::Sub { c.not(b.bits) } else { b.bits };
        let [a, b, carried] = [a.bits, addend, carry].map(|x| c.resize(x, width + 1));
        let sum = c.add(c.add(a, b), carried);
        carry = c.sign(sum);
        Value { bits: c.resize(sum, width), poison }
    };
    a.iter().zip(b).map(limb).collect()
}

/// The highest limbs that differ decide, and only the top one has a sign.
fn compare_limbs(c: &Circuit, predicate: Predicate, a: &[Value], b: &[Value]) -> Value {
    let (ty, unsigned) =
        (Type::Int(a[0].bits.width()), Predicate(predicate.0 & !Predicate::SIGNED_OR_UNORDERED));
    let limbs = a.iter().zip(b).enumerate();
    limbs.fold(c.defined(c.truth(predicate.has(Predicate::EQUAL))), |lower, (at, (&x, &y))| {
        let own = super::compare(
            c,
            ty,
            if at + 1 == a.len() { predicate } else { unsigned },
            Flags::NONE,
            [x, y],
        );
        Value {
            bits: c.select(c.eq(x.bits, y.bits), lower.bits, own.bits),
            poison: c.or(lower.poison, own.poison),
        }
    })
}

/// The same bits in lanes of another width, the first lowest. A lane is poison if any part of it is.
fn regroup(c: &Circuit, lanes: &[Value], to: Type) -> Lanes {
    let (old, new) = (lanes[0].bits.width(), to.scalar().width());
    let lane = |at: u32| {
        let (start, end) = (at * new, (at + 1) * new);
        let part = |own: u32| {
            let (low, high, lane) =
                (start.max(own * old), end.min((own + 1) * old), lanes[own as usize]);
            Value { bits: c.field(lane.bits, low - own * old, high - low), ..lane }
        };
        let joined = |low: Value, high: Value| Value {
            bits: c.join(high.bits, low.bits),
            poison: c.or(low.poison, high.poison),
        };
        (start / old..end.div_ceil(old)).map(part).reduce(joined).expect("a part")
    };
    (0..to.lanes()).map(lane).collect()
}

/// The bits of all the lanes, the first lowest, and a mask of those that are poison.
pub fn pack(c: &Circuit, ty: Type, lanes: &[Value]) -> [Wire; 2] {
    let width = ty.scalar().width();
    let (all, none) = (c.constant(width, Bits::MAX), c.number(width, 0));
    let each = |lane: &Value| [c.resize(lane.bits, width), c.select(lane.poison, all, none)];
    let joined = |low: [Wire; 2], high: [Wire; 2]| [0, 1].map(|part| c.join(high[part], low[part]));
    lanes[1..].iter().map(each).fold(each(&lanes[0]), joined)
}

/// The reverse of [`pack`]. A lane is poison if any of its bits is.
pub fn unpack(c: &Circuit, ty: Type, [bits, mask]: [Wire; 2]) -> Lanes {
    let width = ty.scalar().width();
    let lane = |at| Value {
        bits: c.field(bits, at * width, width),
        poison: c.not(c.is(c.field(mask, at * width, width), 0)),
    };
    (0..ty.lanes()).map(lane).collect()
}
