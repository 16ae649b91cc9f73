//! What the compiler computes: constant expressions, predicates and the answers of analyses.
//! Constants follow LLVM's `APInt`: they are never poison, and only a zero divisor is unsafe.

use super::{Computed, Encoder, Side, float, instruction, memory};
use crate::circuit::{Circuit, Wire};
use crate::ir::Opcode;
use crate::rules::syntax::{
    Flags, FloatOp, Function, Kind, Literal, Operator, Predicate, TermId, Type,
};

/// Wide enough for any count of bits.
const COUNT_WIDTH: u32 = 16;

impl Encoder<'_> {
    pub(super) fn compile_time(&mut self, id: TermId) -> Computed {
        let (term, ty) = (&self.rule[id], self.types[id]);
        let reads_values = !matches!(term.kind, Kind::Function(f) if !f.reads_values());
        let read = term.args.iter().filter(|_| reads_values);
        let operands: Vec<Computed> = read.map(|&arg| self.read(arg, Side::Guard)).collect();
        let args: Vec<Wire> = operands.iter().map(|operand| operand.value.bits).collect();
        let mut unsafe_ = self.c.any(operands.iter().map(|operand| operand.unsafe_));
        let c = &self.c;
        let bits = match &term.kind {
            Kind::Symbol => self.arbitrary(ty, Side::Target),
            Kind::Literal(literal) => constant(c, literal, ty),
            Kind::Operator(op) if matches!(ty, Type::Float(_)) => float_operator(c, *op, ty, &args),
            Kind::Operator(op) => {
                unsafe_ = if op.divides() { c.or(unsafe_, c.is(args[1], 0)) } else { unsafe_ };
                integer_operator(c, *op, &args)
            }
            Kind::Compare(predicate) => match self.types[term.args[0]] {
                Type::Float(format) => {
                    let ordered = Predicate(predicate.0 & !Predicate::SIGNED_OR_UNORDERED);
                    float::compare(c, format, ordered, args[0], args[1])
                }
                _ => {
                    instruction::compare(
                        c,
                        *predicate,
                        Flags::NONE,
                        operands[0].value,
                        operands[1].value,
                    )
                    .bits
                }
            },
            Kind::RelationIs(relation, wanted) => {
                let float = self.rule.is_float_relation(*relation);
                self.by_relation(*relation, float, |held| c.defined(c.truth(held == *wanted))).bits
            }
            Kind::Not => c.not(args[0]),
            Kind::And | Kind::Or => {
                let is_and = term.kind == Kind::And;
                let continues = if is_and { args[0] } else { c.not(args[0]) };
                unsafe_ = c.or(operands[0].unsafe_, c.and(continues, operands[1].unsafe_));
                if is_and { c.and(args[0], args[1]) } else { c.or(args[0], args[1]) }
            }
            Kind::Function(function) if self.rule.is_analysis(id) => {
                self.analysis(id, *function, &operands)
            }
            Kind::Function(function) if reads_values => self.exact(id, *function, &args),
            Kind::Function(function) => self.syntactic(id, *function),
            other => unreachable!("{other:?} is computed when the program runs"),
        };
        Computed { value: self.c.defined(bits), ub: self.c.truth(false), unsafe_ }
    }

    /// A function of its argument's type or form.
    fn syntactic(&mut self, id: TermId, function: Function) -> Wire {
        let (subject, width) = (self.rule.resolve(self.rule[id].args[0]), self.types[id].width());
        match (function, function.tested_flag()) {
            (_, Some(flag)) => self.has_flag(subject, flag),
            (Function::Width, _) => self.c.number(width, self.types[subject].width().into()),
            (Function::MantissaWidth, _) => {
                self.c.number(width, self.format(subject).precision().into())
            }
            (Function::IsConstant, _) if self.rule.is_constant(subject) => self.c.truth(true),
            _ => self.ask(function, vec![subject], 1, |_, claim| claim),
        }
    }

    /// An analysis may claim less than the truth, and anything at all of poison.
    fn analysis(&mut self, id: TermId, function: Function, operands: &[Computed]) -> Wire {
        let args: Vec<Wire> = operands.iter().map(|operand| operand.value.bits).collect();
        let vacuous =
            self.c.any(operands.iter().flat_map(|operand| [operand.value.poison, operand.ub]));
        let subjects = self.rule[id].args.iter().map(|&arg| self.rule.resolve(arg)).collect();
        if function == Function::SignBits {
            let (truth, most) =
                (sign_bits(&self.c, args[0]), self.c.number(COUNT_WIDTH, args[0].width().into()));
            let count = self.ask(function, subjects, COUNT_WIDTH, |c, claim| {
                let bounded = c.op(Opcode::UMin, [claim, c.select(vacuous, most, truth)]);
                c.op(Opcode::UMax, [bounded, c.number(COUNT_WIDTH, 1)])
            });
            return self.c.resize(count, self.types[id].width());
        }
        let truth = self.exact(id, function, &args);
        self.ask(function, subjects, truth.width(), |c, claim| {
            c.select(vacuous, claim, c.and(claim, truth))
        })
    }

    /// A function's value on arguments that are known.
    fn exact(&self, id: TermId, function: Function, args: &[Wire]) -> Wire {
        use Function::*;
        let (c, x, subject) = (&self.c, args[0], self.rule[id].args[0]);
        let (from, to) = (self.types[subject], self.types[id]);
        let count = |code| c.resize(c.op(code, [x]), to.width());
        let convert = |op| float::operate(c, op, from, to, args, float::Rounding::TowardZero).0;
        let fits = |overflow| c.not(c.op(overflow, [x, args[1]]));
        let at_most_one_bit = |x: Wire| c.is(c.and(x, c.sub(x, c.number(x.width(), 1))), 0);
        match function {
            Abs if matches!(to, Type::Float(_)) => convert(FloatOp::Abs),
            Abs => c.op(Opcode::Abs, [x]),
            LeadingZeros => count(Opcode::Ctlz),
            TrailingZeros => count(Opcode::Cttz),
            Population => count(Opcode::CtPop),
            Log2 => {
                let leading =
                    c.resize(c.op(Opcode::Ctlz, [c.or(x, c.number(x.width(), 1))]), COUNT_WIDTH);
                c.resize(c.sub(c.number(COUNT_WIDTH, (x.width() - 1).into()), leading), to.width())
            }
            Max => c.op(Opcode::SMax, [x, args[1]]),
            Min => c.op(Opcode::SMin, [x, args[1]]),
            UMax => c.op(Opcode::UMax, [x, args[1]]),
            UMin => c.op(Opcode::UMin, [x, args[1]]),
            Trunc | ZExt | ZExtOrTrunc => c.resize(x, to.width()),
            SExt => c.resize_signed(x, to.width()),
            FpExt => convert(FloatOp::Extend),
            FpTrunc => convert(FloatOp::Truncate),
            FpToSi => convert(FloatOp::ToSigned),
            FpToUi => convert(FloatOp::ToUnsigned),
            SiToFp => convert(FloatOp::FromSigned),
            UiToFp => convert(FloatOp::FromUnsigned),
            KnownOnes => x,
            KnownZeros => c.not(x),
            SignBits => c.resize(sign_bits(c, x), to.width()),
            IsShiftedMask => {
                let one = c.number(x.width(), 1);
                c.and(c.not(c.is(x, 0)), at_most_one_bit(c.add(c.or(x, c.sub(x, one)), one)))
            }
            IsSignBit => c.eq(x, c.sign_bit(x.width())),
            FpInteger => float::is_integer(c, self.format(subject), x),
            FpIdentical => c.eq(x, args[1]),
            NotNegativeZero => c.ne(x, c.sign_bit(x.width())),
            SignedMulFits => fits(Opcode::SMulOverflow),
            UnsignedMulFits => fits(Opcode::UMulOverflow),
            SignedAddFits => fits(Opcode::SAddOverflow),
            SignedSubFits => fits(Opcode::SSubOverflow),
            UnsignedAddFits => fits(Opcode::UAddOverflow),
            UnsignedSubFits => fits(Opcode::USubOverflow),
            UnsignedShlFits => c.not(
                c.apply(Flags::NUW.on(Opcode::Shl), &[c.defined(x), c.defined(args[1])], x.width())
                    .0
                    .poison,
            ),
            IsPowerOf2 => c.and(c.not(c.is(x, 0)), at_most_one_bit(x)),
            IsPowerOf2OrZero => at_most_one_bit(x),
            MaskedValueIsZero => c.is(c.and(x, args[1]), 0),
            Width | MantissaWidth | IsConstant | HasOneUse | HasNsw | HasNuw | IsExact
            | HasNoInf | HasNoNan | HasNsz => {
                unreachable!("`{}` does not read values", function.name())
            }
        }
    }
}

/// How many of the top bits equal the sign bit.
fn sign_bits(c: &Circuit, x: Wire) -> Wire {
    c.resize(c.op(Opcode::Ctlz, [c.select(c.sign(x), c.not(x), x)]), COUNT_WIDTH)
}

fn constant(c: &Circuit, literal: &Literal, ty: Type) -> Wire {
    match (literal, ty) {
        (_, Type::Float(format)) => {
            c.constant(ty.width(), float::float_literal(format, &literal.to_string()))
        }
        (&Literal::Integer { negative, magnitude }, _) => {
            c.constant(ty.width(), if negative { magnitude.wrapping_neg() } else { magnitude })
        }
        _ => c.number(memory::wire_width(ty), u64::from(*literal == Literal::Bool(true))),
    }
}

fn integer_operator(c: &Circuit, op: Operator, args: &[Wire]) -> Wire {
    let (a, b) = (args[0], args[args.len() - 1]);
    let zero = c.number(a.width(), 0);
    let unless = |special: Wire, then: Wire, code| c.select(special, then, c.op(code, [a, b]));
    let by_minus_one = || c.eq(b, c.not(zero));
    match op {
        Operator::Or => c.or(a, b),
        Operator::Xor => c.op(Opcode::Xor, [a, b]),
        Operator::And => c.and(a, b),
        Operator::Shl => c.shift(Opcode::Shl, a, b),
        Operator::LShr => c.shift(Opcode::LShr, a, b),
        Operator::AShr => c.shift(Opcode::AShr, a, b),
        Operator::Add => c.add(a, b),
        Operator::Sub => c.sub(a, b),
        Operator::Mul => c.op(Opcode::Mul, [a, b]),
        Operator::SDiv => unless(by_minus_one(), c.sub(zero, a), Opcode::SDiv),
        Operator::SRem => unless(by_minus_one(), zero, Opcode::SRem),
        Operator::UDiv => c.op(Opcode::UDiv, [a, b]),
        Operator::URem => c.op(Opcode::URem, [a, b]),
        Operator::Neg => c.sub(zero, a),
        Operator::Not => c.not(a),
    }
}

fn float_operator(c: &Circuit, op: Operator, ty: Type, args: &[Wire]) -> Wire {
    let op = match op {
        Operator::Add => FloatOp::Add,
        Operator::Sub => FloatOp::Sub,
        Operator::Mul => FloatOp::Mul,
        Operator::SDiv => FloatOp::Div,
        Operator::SRem => FloatOp::Rem,
        Operator::Neg => FloatOp::Neg,
        other => unreachable!("typing keeps `{}` to integers", other.symbol()),
    };
    float::operate(c, op, ty, ty, args, float::Rounding::Nearest).0
}
