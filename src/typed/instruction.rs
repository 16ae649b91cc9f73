//! What an instruction computes in one lane.

use super::{Graph, Node, Operation, float, lanes, memory};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Flags, FloatOp, FloatType, Op, Opcode, Predicate, Type};
use crate::semantics::Side;

/// A comparison of two values of a type that is no vector. Fast-math flags are the caller's.
pub fn compare(
    c: &Circuit,
    ty: Type,
    predicate: Predicate,
    flags: Flags,
    [a, b]: [Value; 2],
) -> Value {
    if let Type::Float(format) = ty {
        let bits = float::compare(c, format, predicate, a.bits, b.bits);
        return Value { bits, poison: c.or(a.poison, b.poison) };
    }
    let (code, exchanged) = predicate.opcode();
    let operands = if exchanged { [b, a] } else { [a, b] };
    // Of a pointer only the address counts.
    let operands = operands.map(|x| Value { bits: c.resize(x.bits, ty.width()), ..x });
    c.apply(Op::new(code, flags), &operands, 1).0
}

impl Graph<'_> {
    /// The result, and whether computing it is undefined. `from` is the first operand's type.
    pub(super) fn instruction(
        &mut self,
        node: &Node,
        from: Type,
        args: &[Value],
        side: Side,
    ) -> (Value, Wire) {
        let (c, ty) = (self.c, node.ty.scalar());
        let value = match &node.operation {
            Operation::Undef => c.defined(self.arbitrary(ty, side)),
            Operation::Poison => {
                Value { bits: c.number(memory::wire_width(ty), 0), poison: c.truth(true) }
            }
            Operation::Constant(bits) => c.defined(*bits),
            Operation::Int(Opcode::Freeze) => {
                c.defined(c.select(args[0].poison, self.arbitrary(ty, side), args[0].bits))
            }
            Operation::Int(code) => {
                let (value, ub) = self.integer(node, *code, args);
                return (self.fast_math(node, ty, value, side), ub);
            }
            Operation::Compare(cases) => {
                let operands = [0, 1].map(|at| self.fast_math(node, from, args[at], side));
                let under = |predicate| compare(c, from, predicate, node.flags, operands);
                let pick = |rest, &(holds, held): &_| lanes::select(c, holds, under(held), rest);
                cases[1..].iter().fold(under(cases[0].1), pick)
            }
            Operation::Float(op) => self.floating(node, *op, from, args, side),
            Operation::PtrToInt => {
                Value { bits: c.resize(memory::address_of(c, args[0].bits), ty.width()), ..args[0] }
            }
            Operation::IntToPtr => Value { bits: self.pointer_from(args[0].bits), ..args[0] },
            Operation::Gep(strides) => self.element_pointer(node.flags, strides, args, side),
            Operation::Bitcast => args[0],
            other => unreachable!("{other:?} does not work lane by lane"),
        };
        (value, c.truth(false))
    }

    fn integer(&self, node: &Node, code: Opcode, args: &[Value]) -> (Value, Wire) {
        let (c, width) = (self.c, memory::wire_width(node.ty.scalar()));
        let with = |flags| c.apply(Op::new(code, flags & code.allowed_flags()), args, width);
        let (mut value, ub) = with(node.flags);
        for &(flag, is_present) in &node.possible_flags {
            value.poison = c.or(value.poison, c.and(is_present, with(flag).0.poison));
        }
        (value, ub)
    }

    /// An operand or a result as the instruction's fast-math flags leave it.
    fn fast_math(&mut self, node: &Node, ty: Type, value: Value, side: Side) -> Value {
        let Type::Float(format) = ty else { return value };
        let has = |flag| {
            let possible = node.possible_flags.iter().find(|possible| possible.0 == flag);
            possible.map_or(self.c.truth(node.flags.contains(flag)), |possible| possible.1)
        };
        let [nnan, ninf, nsz] = [Flags::NNAN, Flags::NINF, Flags::NSZ].map(has);
        let parts = float::Parts::of(self.c, format, value.bits);
        let poison = self.c.any([
            value.poison,
            self.c.and(nnan, parts.nan),
            self.c.and(ninf, parts.infinite),
        ]);
        if nsz == self.c.truth(false) {
            return Value { poison, ..value };
        }
        let (flips, c) = (self.choice(1, side), self.c);
        Value {
            bits: c.select(
                c.all([nsz, parts.zero, flips]),
                float::negate(c, value.bits),
                value.bits,
            ),
            poison,
        }
    }

    fn floating(
        &mut self,
        node: &Node,
        op: FloatOp,
        from: Type,
        args: &[Value],
        side: Side,
    ) -> Value {
        let args: Vec<_> = args.iter().map(|&arg| self.fast_math(node, from, arg, side)).collect();
        let (to, operands) = (node.ty.scalar(), Vec::from_iter(args.iter().map(|arg| arg.bits)));
        let (mut bits, overflows) =
            float::operate(self.c, op, from, to, &operands, float::Rounding::Nearest);
        let mut poison = self.c.any(args.iter().map(|arg| arg.poison).chain([overflows]));
        if node.flags.contains(Flags::NNEG) {
            poison = self.c.or(poison, self.c.sign(operands[0]));
        }
        if let (Type::Float(from), Type::Float(to), false) =
            (from, to, matches!(op, FloatOp::Neg | FloatOp::Abs | FloatOp::CopySign))
        {
            let nan = self.any_nan(from, to, &operands, side);
            bits = self.c.select(float::Parts::of(self.c, to, bits).nan, nan, bits);
        }
        self.fast_math(node, to, Value { bits, poison }, side)
    }

    /// A NaN that arithmetic may give: of either sign, with no payload or that of a NaN operand,
    /// quieted or not.
    fn any_nan(&mut self, from: FloatType, to: FloatType, operands: &[Wire], side: Side) -> Wire {
        let (picks, c) = (self.choice(2 + operands.len() as u32, side), self.c);
        let mut fraction = c.number(to.precision() - 1, 0);
        for (position, &operand) in (2..).zip(operands) {
            let parts = float::Parts::of(c, from, operand);
            let copies = c.and(parts.nan, c.field(picks, position, 1));
            fraction = c.select(copies, parts.payload(c, to), fraction);
        }
        let quiets = c.or(c.field(picks, 1, 1), c.is(fraction, 0));
        float::nan(c, to, c.field(picks, 0, 1), quiets, fraction)
    }
}
