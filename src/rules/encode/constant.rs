//! What the compiler computes: constant expressions, predicates and the answers of analyses.

use super::Encoder;
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{self, Opcode};
use crate::rules::syntax::{
    Condition, Flags, FloatOp, Function, Kind, Literal, Operator, Predicate, TermId, Type,
};
use crate::typed::{compare, float, wire_width};

/// Wide enough for any count of bits.
const COUNT_WIDTH: u32 = 16;

impl Encoder<'_> {
    /// The bits of a term that the compiler computes. It also notes where that is unsafe.
    pub(super) fn compile_time(&mut self, id: TermId) -> Wire {
        let (c, term, ty) = (self.c, &self.rule[id], self.types[id]);
        if let Kind::Function(function) = term.kind
            && !function.reads_values()
        {
            self.unsafe_[id.index()] = c.truth(false);
            return self.syntactic(id, function);
        }
        let operands: Vec<(Value, Wire)> = term.args.iter().map(|&arg| self.inspect(arg)).collect();
        let args: Vec<Wire> = operands.iter().map(|operand| operand.0.bits).collect();
        match &term.kind {
            Kind::Symbol => self.graph.variable(ty),
            Kind::Literal(literal) => constant(c, literal, ty),
            Kind::Operator(op) if matches!(ty, Type::Float(_)) => float_operator(c, *op, ty, &args),
            Kind::Operator(op) => {
                let (a, b) = (args[0], args[args.len() - 1]);
                if op.divides() {
                    self.unsafe_[id.index()] = c.or(self.unsafe_[id.index()], c.is(b, 0));
                }
                c.wire(&op.apply(&c.term(a), &c.term(b), a.width))
            }
            Kind::Compare(predicate) => {
                let from = self.types[term.args[0]];
                let ordered = Predicate(predicate.0 & !Predicate::SIGNED_OR_UNORDERED);
                let predicate = if matches!(from, Type::Float(_)) { ordered } else { *predicate };
                compare(c, from, predicate, Flags::NONE, [operands[0].0, operands[1].0]).bits
            }
            Kind::RelationIs(relation, wanted) => {
                let cases = self.predicates(*relation, self.rule.is_float_relation(*relation));
                c.any(cases.into_iter().filter(|case| case.1 == *wanted).map(|case| case.0))
            }
            Kind::Not => c.not(args[0]),
            Kind::And | Kind::Or => {
                let is_and = term.kind == Kind::And;
                let continues = if is_and { args[0] } else { c.not(args[0]) };
                let [first, second] = [0, 1].map(|at| self.unsafe_[term.args[at].index()]);
                self.unsafe_[id.index()] = c.or(first, c.and(continues, second));
                if is_and { c.and(args[0], args[1]) } else { c.or(args[0], args[1]) }
            }
            Kind::Function(function) if self.rule.is_analysis(id) => {
                let vacuous = c.any(operands.iter().flat_map(|(value, ub)| [value.poison, *ub]));
                self.analysis(id, *function, &args, vacuous)
            }
            Kind::Function(function) => self.exact(id, *function, &args, ty),
            other => unreachable!("{other:?} is computed when the program runs"),
        }
    }

    /// A function of its argument's type, form or place.
    fn syntactic(&mut self, id: TermId, function: Function) -> Wire {
        let (subject, width) = (self.rule.resolve(self.rule[id].args[0]), self.types[id].width());
        match (function, function.tested_flag()) {
            // Branching on poison is undefined, so this says more than an analysis can.
            _ if let Some(Condition { outcome, edge, .. }) = self.rule.condition(id) => {
                let (c, (value, ub)) = (self.c, self.inspect(subject));
                let holds = c.and(c.is(value.bits, outcome.into()), c.not(c.or(value.poison, ub)));
                edge.map_or(holds, |edge| c.or(c.not(self.edges[edge]), holds))
            }
            (_, Some(flag)) => self.has_flag(subject, flag),
            (Function::Width, _) => self.c.number(width, self.types[subject].width().into()),
            (Function::MantissaWidth, _) if let Type::Float(format) = self.types[subject] => {
                self.c.number(width, format.precision().into())
            }
            (Function::IsConstant, _) if self.rule.is_constant(subject) => self.c.truth(true),
            _ => self.ask(function, vec![subject], 1, |_, claim| claim),
        }
    }

    /// An analysis may claim less than the truth, and anything at all of poison.
    fn analysis(&mut self, id: TermId, function: Function, args: &[Wire], vacuous: Wire) -> Wire {
        let subjects = self.rule[id].args.iter().map(|&arg| self.rule.resolve(arg)).collect();
        if function == Function::SignBits {
            let truth = self.exact(id, function, args, Type::Int(COUNT_WIDTH));
            let most = self.c.number(COUNT_WIDTH, args[0].width().into());
            let count = self.ask(function, subjects, COUNT_WIDTH, |c, claim| {
                let bounded = c.op(Opcode::UMin, [claim, c.select(vacuous, most, truth)]);
                c.op(Opcode::UMax, [bounded, c.number(COUNT_WIDTH, 1)])
            });
            return self.c.resize(count, self.types[id].width());
        }
        if let Some(order) = function.bound() {
            let (code, exchanged) = order.opcode();
            return self.ask(function, subjects, args[0].width(), |c, claim| {
                let holds = c.op(code, if exchanged { [claim, args[0]] } else { [args[0], claim] });
                c.select(c.or(vacuous, holds), claim, args[0])
            });
        }
        let truth = self.exact(id, function, args, self.types[id]);
        self.ask(function, subjects, truth.width(), |c, claim| {
            c.select(vacuous, claim, c.and(claim, truth))
        })
    }

    /// A function's value on arguments that are known.
    fn exact(&self, id: TermId, function: Function, args: &[Wire], to: Type) -> Wire {
        use Function::*;
        let (c, from) = (self.c, self.types[self.rule[id].args[0]]);
        let (x, y) = (args[0], args[args.len() - 1]);
        let convert = |op| float::operate(c, op, from, to, args, float::Rounding::TowardZero).0;
        match (function, from) {
            (Abs, Type::Float(_)) => convert(FloatOp::Abs),
            (FpExt, _) => convert(FloatOp::Extend),
            (FpTrunc, _) => convert(FloatOp::Truncate),
            (FpToSi, _) => convert(FloatOp::ToSigned),
            (FpToUi, _) => convert(FloatOp::ToUnsigned),
            (SiToFp, _) => convert(FloatOp::FromSigned),
            (UiToFp, _) => convert(FloatOp::FromUnsigned),
            (FpInteger, Type::Float(format)) => float::is_integer(c, format, x),
            (FpIdentical, Type::Float(format)) => {
                c.or(c.eq(x, y), c.all([x, y].map(|bits| float::Parts::of(c, format, bits).nan)))
            }
            (FpSameBits, _) => c.eq(x, y),
            (NotNegativeZero, _) => c.ne(x, c.sign_bit(x.width())),
            _ => {
                c.wire(&function.apply(&c.term(x), &c.term(y), x.width, ir::Width::of(to.width())))
            }
        }
    }
}

fn constant(c: &Circuit, literal: &Literal, ty: Type) -> Wire {
    match (literal, ty) {
        (_, Type::Float(format)) => {
            c.constant(ty.width(), float::float_literal(format, &literal.to_string()))
        }
        (&Literal::Integer { negative, magnitude }, _) => {
            c.constant(ty.width(), if negative { magnitude.wrapping_neg() } else { magnitude })
        }
        _ => c.number(wire_width(ty), u64::from(*literal == Literal::Bool(true))),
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
