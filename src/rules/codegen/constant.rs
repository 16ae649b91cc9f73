//! Writes constant expressions and predicates with `APInt`, `APFloat` and value tracking.

use super::function::{Writer, flag_list};
use super::pattern::{predicate_name, relation};
use crate::rules::syntax::{Function, Kind, Literal, Operator, Predicate, TermId, Type};

impl Writer<'_> {
    /// The operands of a chain of `&&`.
    fn conjuncts(&self, id: TermId) -> Vec<String> {
        match self.rule[id].kind {
            Kind::And => self.rule[id].args.iter().flat_map(|&arg| self.conjuncts(arg)).collect(),
            _ => vec![self.predicate(id)],
        }
    }

    /// A C++ condition that binds more tightly than `&&`.
    pub fn predicate(&self, id: TermId) -> String {
        let term = &self.rule[id];
        match &term.kind {
            Kind::Literal(literal) => literal.to_string(),
            Kind::And => format!("({})", self.conjuncts(id).join(" && ")),
            Kind::Or => {
                format!("({} || {})", self.predicate(term.args[0]), self.predicate(term.args[1]))
            }
            Kind::Not => super::function::negated(&self.predicate(term.args[0]), 0),
            Kind::RelationIs(held, wanted) => {
                let float = self.rule.is_float_relation(*held);
                format!("{} == {}", relation(*held, float), predicate_name(*wanted, float))
            }
            Kind::Compare(predicate) if let Some(text) = self.plain_comparison(id, *predicate) => {
                text
            }
            Kind::Compare(predicate) => {
                let (a, b) = (self.constant(term.args[0]), self.constant(term.args[1]));
                match (*predicate, self.is_float(term.args[0])) {
                    (Predicate::NE, true) => format!("isOrderedAndUnequal({a}, {b})"),
                    (Predicate::EQ | Predicate::NE, _) | (_, true) => {
                        format!("{a} {} {b}", predicate.symbol())
                    }
                    _ => format!("{}{}({b})", self.member(term.args[0]), predicate.name(false)),
                }
            }
            _ => self.constant(id),
        }
    }

    /// A comparison of widths, or with 0, 1 or -1, as a person would write it.
    fn plain_comparison(&self, id: TermId, predicate: Predicate) -> Option<String> {
        let (rule, [a, b]) = (self.rule, [0, 1].map(|position| self.rule[id].args[position]));
        let count = |id: TermId| match rule[id].kind {
            Kind::Function(Function::Width) => Some(self.width_of(rule[id].args[0])),
            _ => self.small_literal(id).filter(|&n| n >= 0).map(|n| n.to_string()),
        };
        let typing = self.fold.typing;
        if typing.variables[typing.variable(a)].fixed == Some(Type::Int(u64::BITS))
            && let Some((a, b)) = count(a).zip(count(b))
        {
            return Some(format!("{a} {} {b}", predicate.symbol().trim_start_matches('u')));
        }
        let (value, number, predicate) = match self.small_literal(b) {
            Some(number) => (a, number, predicate),
            None => (b, self.small_literal(a)?, predicate.swapped()),
        };
        let (method, holds) = match (predicate.name(false), number) {
            (name @ ("eq" | "ne"), -1..=1) => {
                (["isAllOnes", "isZero", "isOne"][(number + 1) as usize], name == "eq")
            }
            (name @ ("slt" | "sge"), 0) => ("isNegative", name == "slt"),
            (name @ ("sgt" | "sle"), 0) => ("isStrictlyPositive", name == "sgt"),
            _ => return None,
        };
        Some(format!("{}{}{method}()", if holds { "" } else { "!" }, self.member(value)))
    }

    fn small_literal(&self, id: TermId) -> Option<i32> {
        let Kind::Literal(Literal::Integer { negative, magnitude }) = self.rule[id].kind else {
            return None;
        };
        let magnitude = i32::try_from(magnitude).ok().filter(|_| !self.is_float(id))?;
        Some(if negative { -magnitude } else { magnitude })
    }

    /// A constant, ready for the name of a method.
    fn member(&self, id: TermId) -> String {
        let text = self.constant(id);
        text.strip_prefix('*').map_or_else(|| format!("{text}."), |pointer| format!("{pointer}->"))
    }

    /// An `APInt` or an `APFloat`; or a `bool`, for a predicate function.
    pub fn constant(&self, id: TermId) -> String {
        let (term, ty) = (&self.rule[id], self.type_of(id));
        match &term.kind {
            Kind::Symbol => format!("*{}", self.variable(id)),
            Kind::Copy if self.rule.target.contains(&id) => format!("{}()", self.variable(id)),
            Kind::Copy => self.constant(term.args[0]),
            Kind::Literal(literal) if self.is_float(id) => {
                format!("floatNumber({ty}, \"{literal}\")")
            }
            Kind::Literal(literal @ Literal::Integer { magnitude, .. })
                if magnitude.bit_len() >= i64::BITS as usize =>
            {
                format!(
                    "APInt({}, \"{literal}\", 10).sextOrTrunc(widthOf({ty}))",
                    magnitude.bit_len() + 1
                )
            }
            Kind::Literal(literal) => format!("number({ty}, {literal})"),
            Kind::Operator(op) => self.operator(id, *op),
            Kind::Function(function) if self.rule.is_analysis(id) => self.analysis(id, *function),
            Kind::Function(function) => self.function(id, *function),
            other => unreachable!("{other:?} is not a constant"),
        }
    }

    fn operator(&self, id: TermId, op: Operator) -> String {
        use Operator::*;
        let args = &self.rule[id].args;
        let [a, b] = [args[0], args[args.len() - 1]].map(|arg| self.constant(arg));
        match (op, self.is_float(id)) {
            (Neg | Not, _) => format!("({}{a})", op.symbol()),
            (SRem, true) => format!("floatRemainder({a}, {b})"),
            (_, true) => format!("preferNaN({a} {} {b})", op.symbol()),
            (Add | Sub, _) if let Some(number @ 0..) = self.small_literal(args[1]) => {
                format!("({a} {} {number})", op.symbol())
            }
            (Or | Xor | And | Add | Sub | Mul, _) => format!("({a} {} {b})", op.symbol()),
            (Shl | AShr | LShr | SDiv | UDiv | SRem | URem, _) => {
                format!("{}{}({b})", self.member(args[0]), op.name())
            }
        }
    }

    /// A function of constants, types or forms.
    fn function(&self, id: TermId, function: Function) -> String {
        use Function::*;
        let (args, ty) = (&self.rule[id].args, self.type_of(id));
        let subject = self.rule.resolve(args[0]);
        let (x, y) = (|| self.constant(args[0]), || self.constant(args[1]));
        let method = |call: &str| format!("{}{call}", self.member(args[0]));
        let count = |text: String| format!("number({ty}, {text})");
        let fits = |operation: &str| format!("fits(&APInt::{operation}_ov, {}, {})", x(), y());
        match function {
            Abs if self.is_float(id) => format!("abs({})", x()),
            Abs => method("abs()"),
            LeadingZeros => count(method("countl_zero()")),
            TrailingZeros => count(method("countr_zero()")),
            Population => count(method("popcount()")),
            SignBits => count(method("getNumSignBits()")),
            Log2 => count(format!("highestBit({})", x())),
            Max | Min => format!("APIntOps::s{}({}, {})", function.name(), x(), y()),
            UMax | UMin => format!("APIntOps::{}({}, {})", function.name(), x(), y()),
            Trunc | SExt | ZExt => method(&format!("{}({})", function.name(), self.width_of(id))),
            ZExtOrTrunc => method(&format!("zextOrTrunc({})", self.width_of(id))),
            FpExt | FpTrunc => format!("floatToFloat({}, {ty})", x()),
            FpToSi | FpToUi => {
                format!("floatToInteger({}, {ty}, /*IsSigned=*/{})", x(), function == FpToSi)
            }
            SiToFp | UiToFp => {
                format!("integerToFloat({}, {ty}, /*IsSigned=*/{})", x(), function == SiToFp)
            }
            Width => count(self.width_of(subject)),
            MantissaWidth => count(format!(
                "APFloat::semanticsPrecision({}->getFltSemantics())",
                self.type_of(subject)
            )),
            KnownOnes | UnsignedMin | UnsignedMax | SignedMin | SignedMax => x(),
            IsNonZero => format!("!{}", method("isZero()")),
            IsTrue | IsFalse | IsTrueOnEdge | IsFalseOnEdge => {
                unreachable!("conditions are matched")
            }
            KnownZeros => format!("(~{})", x()),
            IsShiftedMask => method("isShiftedMask()"),
            IsSignBit => method("isSignMask()"),
            FpInteger => format!("isWhole({})", x()),
            FpIdentical => format!("isIdentical({}, {})", x(), y()),
            FpSameBits => method(&format!("bitwiseIsEqual({})", y())),
            SignedMulFits => fits("smul"),
            UnsignedMulFits => fits("umul"),
            UnsignedShlFits => fits("ushl"),
            SignedAddFits => fits("sadd"),
            SignedSubFits => fits("ssub"),
            UnsignedAddFits => fits("uadd"),
            UnsignedSubFits => fits("usub"),
            NotNegativeZero => format!("!{}", method("isNegZero()")),
            IsPowerOf2 => method("isPowerOf2()"),
            IsPowerOf2OrZero => format!("({} <= 1)", method("popcount()")),
            MaskedValueIsZero => format!("!{}", method(&format!("intersects({})", y()))),
            IsConstant if self.rule.is_constant(subject) => "true".to_owned(),
            IsConstant => format!("isa<Constant>({})", self.inspected(subject)),
            HasOneUse if subject == self.root => "I.hasOneUse()".to_owned(),
            HasOneUse => {
                format!("(!isa<Constant>({0}) && {0}->hasOneUse())", self.inspected(subject))
            }
            HasNsw | HasNuw | IsExact | HasNoInf | HasNoNan | HasNsz => {
                format!(
                    "hasFlags({}, {})",
                    self.matched(subject),
                    flag_list(function.tested_flag().unwrap_or_default())
                )
            }
        }
    }

    /// A value as it is before the rewrite.
    fn inspected(&self, id: TermId) -> String {
        let resolved = self.rule.resolve(id);
        if matches!(self.rule[resolved].kind, Kind::Input | Kind::Inst(_)) {
            self.matched(resolved)
        } else {
            self.value(id)
        }
    }

    fn analysis(&self, id: TermId, function: Function) -> String {
        use Function::*;
        let args = &self.rule[id].args;
        let q = if self.fold.plan.redirected.is_empty() { "Q" } else { "Everywhere" };
        let (x, y) = (self.inspected(args[0]), self.inspected(args[args.len() - 1]));
        match function {
            KnownOnes => format!("computeKnownBits({x}, {q}).One"),
            KnownZeros => format!("computeKnownBits({x}, {q}).Zero"),
            SignBits => format!(
                "number({}, ComputeNumSignBits({x}, {q}.DL, {q}.AC, {q}.CxtI, {q}.DT))",
                self.type_of(id)
            ),
            UnsignedMin | UnsignedMax | SignedMin | SignedMax => {
                let is_signed = matches!(function, SignedMin | SignedMax);
                format!("rangeOf({x}, /*IsSigned=*/{is_signed}, {q}).get{function:?}()")
            }
            IsNonZero => format!("isKnownNonZero({x}, {q})"),
            NotNegativeZero => format!("cannotBeNegativeZero({x}, {q})"),
            IsPowerOf2 | IsPowerOf2OrZero => {
                format!("isKnownPowerOf2({x}, /*OrZero=*/{}, {q})", function != IsPowerOf2)
            }
            MaskedValueIsZero => format!("MaskedValueIsZero({x}, {}, {q})", self.constant(args[1])),
            SignedMulFits => format!("signedMulFits({x}, {y}, {q})"),
            _ => {
                let analysis = function.name().replace("WillNotOverflow", "computeOverflowFor");
                format!("{analysis}({x}, {y}, {q}) == OverflowResult::NeverOverflows")
            }
        }
    }
}
