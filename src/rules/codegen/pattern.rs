//! Writes instructions of a rule's source as `PatternMatch` patterns, with the tests that those
//! cannot express.

use super::Style;
use super::function::{Writer, flag_list};
use super::matching::commutes;
use crate::ir::{Bits, Opcode, Shape};
use crate::rules::syntax::{Flags, FloatOp, Inst, Kind, Literal, Predicate, Relation, TermId};

/// What the patterns so far bind, and what is left to check after the last.
#[derive(Default)]
pub struct Bindings {
    pub bound: Vec<TermId>,
    /// How many of those were bound before the current pattern.
    pub earlier: usize,
    /// Instructions that a variable holds, and that are still to be matched.
    pub postponed: Vec<TermId>,
    /// Each variable that is still to be declared, with its C++ type.
    pub variables: Vec<(&'static str, String)>,
    /// The relation variables. Until one is declared, it has the expression that gives it.
    pub relations: Vec<(usize, Option<String>)>,
    /// Comparisons that may be inverted, each with the variable for its outcome and the wanted one.
    pub outcomes: Vec<(TermId, String, bool)>,
    pub checks: Vec<String>,
}

/// LLVM's name for an instruction, as in `m_LShr` and `CreateLShr`.
pub fn llvm_name(inst: &Inst) -> String {
    match inst {
        Inst::Int(code) => format!("{code:?}"),
        Inst::Float(FloatOp::Extend) => "FPExt".to_owned(),
        Inst::Float(FloatOp::Truncate) => "FPTrunc".to_owned(),
        Inst::Float(FloatOp::ToSigned) => "FPToSI".to_owned(),
        Inst::Float(FloatOp::ToUnsigned) => "FPToUI".to_owned(),
        Inst::Float(FloatOp::FromSigned) => "SIToFP".to_owned(),
        Inst::Float(FloatOp::FromUnsigned) => "UIToFP".to_owned(),
        Inst::Float(op) => format!("F{op:?}"),
        Inst::ICmp(_) => "ICmp".to_owned(),
        Inst::FCmp(_) => "FCmp".to_owned(),
        Inst::Bitcast => "BitCast".to_owned(),
        other => other.name().to_owned(),
    }
}

/// An intrinsic's enumerator.
pub fn intrinsic_id(inst: &Inst) -> String {
    let name = if let Inst::Int(code) = inst { code.name() } else { inst.name() };
    format!("Intrinsic::{}", name.replace('.', "_"))
}

pub fn predicate_name(predicate: Predicate, float: bool) -> String {
    format!(
        "CmpInst::{}CMP_{}",
        if float { 'F' } else { 'I' },
        predicate.name(float).to_uppercase()
    )
}

/// A predicate under a relation's `reverse` and `inverse`, which undo themselves.
fn turned(mut text: String, swapped: bool, inverted: bool) -> String {
    for (applies, function) in [(swapped, "getSwappedPredicate"), (inverted, "getInversePredicate")]
    {
        text = if applies { format!("CmpInst::{function}({text})") } else { text };
    }
    text
}

/// A relation as a `CmpInst::Predicate`, once the source is matched.
pub fn relation(relation: Relation, float: bool) -> String {
    match relation {
        Relation::Fixed(predicate) => predicate_name(predicate, float),
        Relation::Variable { index, swapped, inverted } => {
            turned(format!("Relation{index}"), swapped, inverted)
        }
    }
}

impl Writer<'_> {
    pub fn pattern(&self, id: TermId, bindings: &mut Bindings) -> String {
        let id = self.rule.resolve(id);
        let position = bindings.bound.iter().position(|&bound| bound == id);
        bindings.bound.push(id);
        let pattern = match (&self.rule[id].kind, position) {
            (Kind::Undef, _) => return "m_Undef()".to_owned(),
            (Kind::Poison, _) => return "m_Poison()".to_owned(),
            (Kind::Symbol | Kind::Literal(_), _) => {
                return self.constant_pattern(id, position.is_some(), bindings);
            }
            (_, Some(position)) => {
                let kind = if position < bindings.earlier { "Specific" } else { "Deferred" };
                return format!("m_{kind}({})", self.variable(id));
            }
            (Kind::Inst(inst), _) if *inst == Inst::Phi || self.is_ambiguous(id, bindings) => {
                bindings.postponed.push(id);
                format!("m_Value({}, {})", self.variable(id), outline(inst))
            }
            (Kind::Inst(_), _) => {
                let inner = self.instruction_pattern(id, bindings);
                match self.is_read(id) {
                    true => format!("m_Value({}, {inner})", self.name(id)),
                    false => inner,
                }
            }
            _ if self.is_read(id) => format!("m_Value({})", self.name(id)),
            _ => "m_Value()".to_owned(),
        };
        bindings.variables.extend(self.is_read(id).then(|| ("Value", self.name(id))));
        if self.is_single_use(id) { format!("m_OneUse({pattern})") } else { pattern }
    }

    /// Whether the target or a guard looks at a term, so that it must be just what was proved.
    fn outlives(&self, id: TermId) -> bool {
        let rule = self.rule;
        let analyses = rule.live_terms().into_iter().filter(|&id| rule.is_analysis(id));
        rule.cone(analyses.chain(rule.target_terms()).chain(rule.context())).contains(&id)
    }

    fn constant_pattern(&self, id: TermId, is_repeat: bool, bindings: &mut Bindings) -> String {
        let float = self.is_float(id);
        // The short matchers let a vector have poison in some lanes.
        let is_strict = self.fold.takes_vectors() && self.outlives(id);
        let number = match self.rule[id].kind {
            Kind::Literal(Literal::Bool(truth)) => Some((false, Bits::from(truth))),
            Kind::Literal(Literal::Integer { negative, magnitude }) if !float => {
                Some((negative, magnitude))
            }
            _ => None,
        };
        match number.map(|(negative, magnitude)| (negative, u64::try_from(magnitude))) {
            Some((false, Ok(0))) if !is_strict => return "m_ZeroInt()".to_owned(),
            Some((false, Ok(1))) if !is_strict => return "m_One()".to_owned(),
            Some((false, Ok(number))) => {
                let suffix = if number > i32::MAX as u64 { "ULL" } else { "" };
                return format!("m_SpecificInt({number}{suffix})");
            }
            Some((true, Ok(1))) if is_strict => return "m_AllOnesForbidPoison()".to_owned(),
            Some((true, Ok(1))) => return "m_AllOnes()".to_owned(),
            _ => {}
        }
        let is_first = self.rule[id].kind == Kind::Symbol && !is_repeat;
        let name = match (
            &self.rule[id].name,
            bindings.bound.iter().filter(|&&other| other == id).count(),
        ) {
            (None, _) => self.prefixed("Literal", id),
            (Some(symbol), 1) => symbol.clone(),
            (Some(symbol), occurrence) => format!("{symbol}_{occurrence}"),
        };
        let (class, matcher) =
            if float { ("const APFloat", "m_APFloat") } else { ("const APInt", "m_APInt") };
        // The types are not checked yet, so a literal takes the type of what it is compared with.
        bindings.checks.extend(match &self.rule[id].kind {
            _ if is_first => None,
            Kind::Literal(literal) if float => Some(format!("{name}->bitwiseIsEqual(APFloat({name}->getSemantics(), \"{literal}\"))")),
            Kind::Literal(literal @ Literal::Integer { negative: true, magnitude }) if magnitude.bit_len() < 64 => {
                Some(format!("{name}->trySExtValue() == {literal}"))
            }
            Kind::Literal(literal @ Literal::Integer { negative, magnitude }) => {
                let (width, extension) = (magnitude.bit_len() + 1, if *negative { "sextOrTrunc" } else { "zextOrTrunc" });
                Some(format!("*{name} == APInt({width}, \"{literal}\", 10).{extension}({name}->getBitWidth())"))
            }
            _ if float => Some(format!("{name}->bitwiseIsEqual(*{})", self.variable(id))),
            _ => Some(format!("isSame(*{}, *{name})", self.variable(id))),
        });
        bindings.variables.push((class, name.clone()));
        format!("{matcher}({name})")
    }

    pub fn instruction_pattern(&self, id: TermId, bindings: &mut Bindings) -> String {
        let (rule, term) = (self.rule, &self.rule[id]);
        // Exchanging two plain variables can gain nothing, and InstCombine puts constants last.
        let is_free =
            |arg: &TermId| rule[*arg].kind == Kind::Input && !bindings.bound.contains(arg);
        let is_settled = term.args.iter().all(is_free)
            || self.fold.style == Style::InstCombine
                && term.args.iter().any(|&a| rule.is_constant(a));
        let operands: Vec<String> =
            term.args.iter().map(|&arg| self.pattern(arg, bindings)).collect();
        let either_order = term.inst().is_some_and(commutes) && !is_settled;
        self.operation_pattern(id, &operands.join(", "), Some(either_order), bindings)
    }

    /// The pattern of one instruction. With no `either_order`, the caller exchanges the operands.
    pub fn operation_pattern(
        &self,
        id: TermId,
        operands: &str,
        either_order: Option<bool>,
        bindings: &mut Bindings,
    ) -> String {
        let inst = self.rule[id].inst().expect("an instruction");
        let order = if either_order == Some(true) { "c_" } else { "" };
        if let Some(pattern) = self.flagged_pattern(id, order, operands) {
            return pattern;
        }
        bindings.checks.extend(self.rule[id].flags.iter().map(|flag| self.has_flag(id, flag)));
        match inst {
            // This lets `samesign ult` pass for `slt`, which is right only while the flag stays.
            Inst::ICmp(Relation::Fixed(predicate))
                if either_order.is_some()
                    && !self.outlives(id)
                    && self.rule[id].flags.is_empty() =>
            {
                format!("m_{order}SpecificICmp({}, {operands})", predicate_name(*predicate, false))
            }
            Inst::ICmp(relation) | Inst::FCmp(relation) => {
                let name = self.prefixed("Pred", id);
                bind_relation(id, *relation, matches!(inst, Inst::FCmp(_)), &name, bindings);
                format!("m_{order}{}({name}, {operands})", llvm_name(inst))
            }
            Inst::Int(code) if code.shape() == Shape::Overflow => {
                format!("m_ExtractValue<1>(m_Intrinsic<{}>({operands}))", intrinsic_id(inst))
            }
            _ if inst.is_intrinsic() => {
                format!("m_{order}Intrinsic<{}>({operands})", intrinsic_id(inst))
            }
            Inst::ZExtOrTrunc => {
                bindings.checks.push(format!("isa<ZExtInst, TruncInst>({})", self.matched(id)));
                format!("m_CombineOr(m_ZExt({operands}), m_Trunc({operands}))")
            }
            _ => {
                // These patterns also take `fsub -0.0, x` and constant expressions.
                if matches!(inst, Inst::Float(FloatOp::Neg) | Inst::Bitcast) {
                    bindings.checks.push(format!("isa<UnaryInstruction>({})", self.matched(id)));
                }
                format!("m_{order}{}({operands})", llvm_name(inst))
            }
        }
    }

    /// The pattern that tests an instruction's one flag too, if LLVM has it.
    fn flagged_pattern(&self, id: TermId, order: &str, operands: &str) -> Option<String> {
        use Opcode::{Add, Mul, Shl, Sub, Trunc};
        let (term, plan) = (&self.rule[id], &self.fold.plan);
        let inst @ Inst::Int(code) = term.inst()? else { return None };
        // These also take constant expressions, whose further flags could not be dropped.
        if plan.exact.iter().chain(&plan.stripped).any(|entry| entry.0 == id) {
            return None;
        }
        let name = llvm_name(inst);
        let prefix = match (term.flags, code) {
            (Flags::EXACT, _) => return Some(format!("m_Exact(m_{name}({operands}))")),
            (_, Mul) if !order.is_empty() => return None,
            (Flags::NSW, Add | Sub | Mul | Shl | Trunc) => "NSW",
            (Flags::NUW, Add | Sub | Mul | Shl | Trunc) => "NUW",
            (Flags::DISJOINT, _) => "Disjoint",
            (Flags::NNEG, _) => "NNeg",
            _ => return None,
        };
        Some(format!("m_{order}{prefix}{name}({operands})"))
    }

    fn has_flag(&self, id: TermId, flag: Flags) -> String {
        let (class, method) = match flag {
            Flags::NSW => ("Instruction", "hasNoSignedWrap"),
            Flags::NUW => ("Instruction", "hasNoUnsignedWrap"),
            Flags::EXACT => ("Instruction", "isExact"),
            Flags::NNEG => ("Instruction", "hasNonNeg"),
            Flags::DISJOINT => ("PossiblyDisjointInst", "isDisjoint"),
            Flags::SAMESIGN => ("ICmpInst", "hasSameSign"),
            _ => return format!("hasFlags({}, {})", self.matched(id), flag_list(flag)),
        };
        format!("cast<{class}>({})->{method}()", self.matched(id))
    }
}

/// The pattern of a phi or a commutative instruction, whatever its operands are.
fn outline(inst: &Inst) -> String {
    match inst {
        Inst::Phi => "class_match<PHINode>()".to_owned(),
        _ if inst.is_intrinsic() => format!("m_Intrinsic<{}>()", intrinsic_id(inst)),
        _ => format!("m_{}(m_Value(), m_Value())", llvm_name(inst)),
    }
}

fn bind_relation(id: TermId, written: Relation, float: bool, name: &str, bindings: &mut Bindings) {
    bindings.variables.push(("CmpPredicate", name.to_owned()));
    match (written, bindings.outcomes.iter().find(|entry| entry.0 == id)) {
        (Relation::Variable { index, swapped, inverted }, _)
            if bindings.relations.iter().all(|known| known.0 != index) =>
        {
            bindings.relations.push((index, Some(turned(name.to_owned(), swapped, inverted))));
        }
        (_, Some((_, actual, wanted))) => {
            let holding = relation(if *wanted { written } else { written.inverse(false) }, false);
            bindings.checks.push(format!("holding({name}, {actual}) == {holding}"));
        }
        _ => bindings.checks.push(format!("{name} == {}", relation(written, float))),
    }
}
