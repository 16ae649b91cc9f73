//! What an instruction computes in one lane.

use super::math::{self, Math};
use super::{Graph, Node, Operation, float, lanes, memory};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Bits, Flags, FloatOp, FloatType, Op, Opcode, Predicate, Type};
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

fn format_of(ty: Type) -> FloatType {
    let Type::Float(format) = ty else { unreachable!("{ty} is no floating-point type") };
    format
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
        let poisoned = |fails| Value { poison: c.or(args[0].poison, fails), ..args[0] };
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
                let operands = operands.map(|x| Value { bits: self.plain(x.bits), ..x });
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
            Operation::Bitcast | Operation::Pinned => args[0],
            Operation::Math(op) => self.math(node, *op, from, args, side),
            Operation::Copy => self.fast_math(node, ty, args[0], side),
            Operation::IsClass(classes) => Value {
                bits: math::is_class(c, format_of(from), args[0].bits, *classes),
                ..args[0]
            },
            Operation::NotClass(classes) => {
                poisoned(math::is_class(c, format_of(from), args[0].bits, *classes))
            }
            Operation::Within(ranges) => {
                let number = |bits| c.constant(ty.width(), bits);
                let holds = |&(low, high): &(Bits, Bits)| {
                    let offset = c.sub(c.resize(args[0].bits, ty.width()), number(low));
                    c.ult(offset, number(high.wrapping_sub(low)))
                };
                poisoned(c.not(c.any(ranges.iter().map(holds))))
            }
            Operation::Matching => poisoned(c.or(args[1].poison, c.ne(args[0].bits, args[1].bits))),
            Operation::Defined => {
                let (first, again) = (args[0], args[args.len() - 1]);
                let ub = c.any([first.poison, again.poison, c.ne(first.bits, again.bits)]);
                return (c.defined(first.bits), ub);
            }
            Operation::Require { poison_passes } => {
                let ub = c.select(args[0].poison, c.truth(!poison_passes), c.not(args[0].bits));
                return (c.defined(c.truth(true)), ub);
            }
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
    pub(super) fn fast_math(&mut self, node: &Node, ty: Type, value: Value, side: Side) -> Value {
        let Type::Float(format) = ty else { return value };
        let has = |flag| {
            let possible = node.possible_flags.iter().find(|possible| possible.0 == flag);
            possible.map_or(self.c.truth(node.flags.contains(flag)), |possible| possible.1)
        };
        let [nnan, ninf, nsz] = [Flags::NNAN, Flags::NINF, Flags::NSZ].map(has);
        let parts = float::Parts::of(self.c, format, self.plain(value.bits));
        let poison = self.c.any([
            value.poison,
            self.c.and(nnan, parts.nan),
            self.c.and(ninf, parts.infinite),
        ]);
        if nsz == self.c.truth(false) {
            return Value { poison, ..value };
        }
        let (flips, c) = (self.float_choice(1, side), self.c);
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
        let (c, plain) = (self.c, Vec::from_iter(operands.iter().map(|&bits| self.plain(bits))));
        let keeps_nan = matches!(op, FloatOp::Neg | FloatOp::Abs | FloatOp::CopySign);
        let on =
            |operands: &[Wire]| float::operate(c, op, from, to, operands, float::Rounding::Nearest);
        let (mut bits, overflows) = on(if keeps_nan { &operands } else { &plain });
        if matches!(op, FloatOp::Neg | FloatOp::Abs) {
            self.set_plain(bits, on(&plain).0);
        }
        let mut poison = self.c.any(args.iter().map(|arg| arg.poison).chain([overflows]));
        if node.flags.contains(Flags::NNEG) {
            poison = self.c.or(poison, self.c.sign(operands[0]));
        }
        if let (Type::Float(from), Type::Float(to), false) = (from, to, keeps_nan) {
            let commutes = matches!(op, FloatOp::Add | FloatOp::Mul);
            bits = self.loosened(node, &plain, commutes, bits, side);
            let nan = self.any_nan(from, to, &operands, side);
            bits = self.with_nan(to, bits, nan);
        }
        self.fast_math(node, to, Value { bits, poison }, side)
    }

    /// `bits`, with `nan` in the place of any NaN.
    fn with_nan(&mut self, format: FloatType, bits: Wire, nan: Wire) -> Wire {
        let picked = self.c.select(float::Parts::of(self.c, format, bits).nan, nan, bits);
        self.set_plain(picked, bits);
        picked
    }

    fn math(&mut self, node: &Node, op: Math, from: Type, args: &[Value], side: Side) -> Value {
        let (c, to, format) = (self.c, node.ty.scalar(), format_of(from));
        let (floats, integers) = args.split_at(args.len() - usize::from(op.ends_in_integer()));
        let floats: Vec<_> =
            floats.iter().map(|&arg| self.fast_math(node, from, arg, side)).collect();
        let poison = c.any(floats.iter().chain(integers).map(|arg| arg.poison));
        let floats = Vec::from_iter(floats.iter().map(|arg| arg.bits));
        let plain = floats.iter().map(|&bits| self.plain(bits));
        let plain = Vec::from_iter(plain.chain(integers.iter().map(|arg| arg.bits)));
        let mut bits = match op {
            Math::Inexact(_) => self.uninterpreted(node, &plain, false),
            _ => {
                let (usual, other) = math::operate(c, op, format, to, &plain, &floats);
                let other = match other {
                    math::Leeway::None => None,
                    math::Leeway::Instead(bits) => Some(bits),
                    math::Leeway::Any(applies) => {
                        Some(c.select(applies, self.float_choice(to.width(), side), usual))
                    }
                };
                match other {
                    Some(other) => c.select(self.float_choice(1, side), other, usual),
                    None => usual,
                }
            }
        };
        if let Type::Float(to) = to {
            if matches!(op, Math::Sqrt | Math::Fma | Math::MulAdd) {
                bits = self.loosened(node, &plain, false, bits, side);
            }
            let mut nan = self.any_nan(format, to, &floats, side);
            if op == Math::Canonicalize {
                nan = c.or(nan, c.constant(nan.width(), Bits::ONE << (to.precision() - 2)));
            }
            bits = self.with_nan(to, bits, nan);
        }
        self.fast_math(node, to, Value { bits, poison }, side)
    }

    /// A NaN that arithmetic may give: of either sign, with no payload or that of a NaN operand,
    /// quieted or not.
    fn any_nan(&mut self, from: FloatType, to: FloatType, operands: &[Wire], side: Side) -> Wire {
        let (picks, c) = (self.float_choice(2 + operands.len() as u32, side), self.c);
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
