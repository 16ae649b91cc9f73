//! What instructions compute when the program runs. Integer operations are left to the core.

use super::{Computed, Encoder, Side, float, memory};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::Opcode;
use crate::rules::syntax::{Flags, FloatOp, FloatType, Inst, Predicate, Relation, TermId, Type};

/// A comparison of integers, with the given flags.
pub fn compare(c: &Circuit, predicate: Predicate, flags: Flags, a: Value, b: Value) -> Value {
    let (code, exchanged) = predicate.opcode();
    c.apply(flags.on(code), &if exchanged { [b, a] } else { [a, b] }, 1).0
}

impl Encoder<'_> {
    pub(super) fn instruction(&mut self, id: TermId, inst: &Inst, side: Side) -> Computed {
        let term = &self.rule[id];
        let operands: Vec<Computed> = term.args.iter().map(|&arg| self.read(arg, side)).collect();
        let args: Vec<Value> = operands.iter().map(|operand| operand.value).collect();
        let (ty, mut ub) = (self.types[id], self.c.truth(false));
        let value = match inst {
            Inst::Int(Opcode::Freeze) => {
                let instead = self.arbitrary(ty, side);
                self.c.defined(self.c.select(args[0].poison, instead, args[0].bits))
            }
            Inst::Int(code) => {
                let value;
                (value, ub) = self.integer(id, *code, &args);
                if matches!(ty, Type::Float(_)) {
                    self.fast_math(id, ty, value, side)
                } else {
                    value
                }
            }
            Inst::ICmp(relation) => {
                let c = &self.c;
                let [a, b] = [0, 1].map(|i| match self.types[term.args[i]] {
                    Type::Pointer => Value { bits: memory::address_of(c, args[i].bits), ..args[i] },
                    _ => args[i],
                });
                self.by_relation(*relation, false, |predicate| {
                    compare(c, predicate, term.flags, a, b)
                })
            }
            Inst::FCmp(relation) => {
                let format = self.format(term.args[0]);
                let poison = self.float_operands(id, &args, side).1;
                let bits = |predicate| {
                    float::compare(&self.c, format, predicate, args[0].bits, args[1].bits)
                };
                self.by_relation(*relation, true, |predicate| Value {
                    bits: bits(predicate),
                    poison,
                })
            }
            Inst::Float(op) => self.floating(id, *op, &args, side),
            Inst::ZExtOrTrunc => Value { bits: self.c.resize(args[0].bits, ty.width()), ..args[0] },
            Inst::PtrToInt => Value {
                bits: self.c.resize(memory::address_of(&self.c, args[0].bits), ty.width()),
                ..args[0]
            },
            Inst::IntToPtr => Value { bits: self.pointer_from(args[0].bits), ..args[0] },
            Inst::Gep(layout) => self.element_pointer(id, layout, &args, side),
            Inst::Bitcast => args[0],
            Inst::Alloca { .. } | Inst::Load { .. } | Inst::Store { .. } => {
                unreachable!("memory has its own order")
            }
        };
        let computed = self.joined(value, &operands);
        Computed { ub: self.c.or(computed.ub, ub), ..computed }
    }

    /// An operation of the core, with its written flags and those that the guards may find on it.
    fn integer(&mut self, id: TermId, code: Opcode, args: &[Value]) -> (Value, Wire) {
        let (written, width) = (self.rule[id].flags, memory::wire_width(self.types[id]));
        let (mut value, ub) = self.c.apply(written.on(code), args, width);
        for flag in Flags::from(code.allowed_flags()).without(written).iter() {
            let present = self.has_flag(id, flag);
            if self.c.constant_of(present).is_none() {
                let poison = self.c.apply(flag.on(code), args, width).0.poison;
                value.poison = self.c.or(value.poison, self.c.and(present, poison));
            }
        }
        (value, ub)
    }

    /// The outcome under the predicate that a relation holds.
    pub(super) fn by_relation(
        &self,
        relation: Relation,
        float: bool,
        outcome: impl Fn(Predicate) -> Value,
    ) -> Value {
        let under = |predicate| outcome(relation.predicate(float, |_| predicate));
        let Relation::Variable { index, .. } = relation else { return under(Predicate::EQ) };
        Predicate::all(float).into_iter().fold(under(Predicate::EQ), |otherwise, predicate| {
            let (holds, value) =
                (self.c.is(self.relations[index], predicate.0.into()), under(predicate));
            let bits = self.c.select(holds, value.bits, otherwise.bits);
            Value { bits, poison: self.c.select(holds, value.poison, otherwise.poison) }
        })
    }

    pub(super) fn format(&self, id: TermId) -> FloatType {
        match self.types[id] {
            Type::Float(format) => format,
            other => unreachable!("typing made this floating point, not {other}"),
        }
    }

    /// An operand or a result as the instruction's fast-math flags leave it.
    fn fast_math(&mut self, id: TermId, ty: Type, value: Value, side: Side) -> Value {
        let Type::Float(format) = ty else { return value };
        let [nnan, ninf, nsz] =
            [Flags::NNAN, Flags::NINF, Flags::NSZ].map(|flag| self.has_flag(id, flag));
        let parts = float::Parts::of(&self.c, format, value.bits);
        let poison = self.c.any([
            value.poison,
            self.c.and(nnan, parts.nan),
            self.c.and(ninf, parts.infinite),
        ]);
        if nsz == self.c.truth(false) {
            return Value { poison, ..value };
        }
        let (flips, c) = (self.choice(1, side), &self.c);
        Value {
            bits: c.select(
                c.all([nsz, parts.zero, flips]),
                float::negate(c, value.bits),
                value.bits,
            ),
            poison,
        }
    }

    /// The bits of the operands under fast-math flags, and whether any is poison.
    fn float_operands(&mut self, id: TermId, args: &[Value], side: Side) -> (Vec<Wire>, Wire) {
        let ty = self.types[self.rule[id].args[0]];
        let args: Vec<Value> = args.iter().map(|&arg| self.fast_math(id, ty, arg, side)).collect();
        (args.iter().map(|arg| arg.bits).collect(), self.c.any(args.iter().map(|arg| arg.poison)))
    }

    fn floating(&mut self, id: TermId, op: FloatOp, args: &[Value], side: Side) -> Value {
        let (from, to) = (self.types[self.rule[id].args[0]], self.types[id]);
        let (operands, mut poison) = self.float_operands(id, args, side);
        let (mut bits, overflows) =
            float::operate(&self.c, op, from, to, &operands, float::Rounding::Nearest);
        poison = self.c.or(poison, overflows);
        if self.rule[id].flags.contains(Flags::NNEG) {
            poison = self.c.or(poison, self.c.sign(operands[0]));
        }
        if let (Type::Float(from), Type::Float(to), false) =
            (from, to, matches!(op, FloatOp::Neg | FloatOp::Abs | FloatOp::CopySign))
        {
            let nan = self.any_nan(from, to, &operands, side);
            bits = self.c.select(float::Parts::of(&self.c, to, bits).nan, nan, bits);
        }
        self.fast_math(id, to, Value { bits, poison }, side)
    }

    /// A NaN that arithmetic may give: of either sign, with no payload or that of a NaN operand,
    /// quieted or not.
    fn any_nan(&mut self, from: FloatType, to: FloatType, operands: &[Wire], side: Side) -> Wire {
        let (picks, c) = (self.choice(2 + operands.len() as u32, side), &self.c);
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
