//! Writes the source of a rule as one `PatternMatch` pattern, and the tests that it cannot express.

use super::function::{Writer, flag_list};
use crate::ir::{Bits, Opcode, Shape};
use crate::rules::syntax::{Flags, FloatOp, Inst, Kind, Literal, Predicate, Relation, TermId};

/// What a pattern binds, and what is left to check after it.
#[derive(Default)]
struct Bindings {
    bound: Vec<TermId>,
    /// Each variable with its C++ type.
    variables: Vec<(&'static str, String)>,
    /// The relation variables, each as an expression of the first comparison that has it.
    relations: Vec<(usize, String)>,
    checks: Vec<String>,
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
    pub fn match_source(&mut self) {
        let mut bindings = Bindings::default();
        let pattern = self.pattern(self.root, &mut bindings);
        for class in ["Value", "const APInt", "const APFloat", "CmpPredicate"] {
            let star = if class == "CmpPredicate" { "" } else { "*" };
            let own = bindings.variables.iter().filter(|variable| variable.0 == class);
            let names: Vec<String> = own.map(|variable| format!("{star}{}", variable.1)).collect();
            if !names.is_empty() {
                self.line(format!("{class} {};", names.join(", ")));
            }
        }
        self.require(&[format!("match(&I, {pattern})")]);
        for (index, value) in bindings.relations {
            self.line(format!("[[maybe_unused]] CmpInst::Predicate Relation{index} = {value};"));
        }
        let plan = &self.fold.plan;
        let exact = plan.exact.iter().map(|&(id, flags)| {
            format!("hasOnlyFlags({}, {})", self.matched(id), flag_list(flags))
        });
        let private = plan
            .private
            .iter()
            .map(|&(id, uses)| format!("{}->hasNUses({uses})", self.matched(id)));
        bindings.checks.extend(exact.chain(private));
        self.require(&bindings.checks);
    }

    fn pattern(&self, id: TermId, bindings: &mut Bindings) -> String {
        let id = self.rule.resolve(id);
        let (name, is_repeat) = (self.variable(id), bindings.bound.contains(&id));
        bindings.bound.push(id);
        match &self.rule[id].kind {
            Kind::Undef => "m_Undef()".to_owned(),
            Kind::Poison => "m_Poison()".to_owned(),
            Kind::Symbol | Kind::Literal(_) => self.constant_pattern(id, is_repeat, bindings),
            _ if is_repeat => format!("m_Deferred({name})"),
            Kind::Inst(inst) if id == self.root => self.instruction_pattern(id, inst, bindings),
            kind => {
                bindings.variables.push(("Value", name.clone()));
                match kind {
                    Kind::Inst(inst) => {
                        format!("m_Value({name}, {})", self.instruction_pattern(id, inst, bindings))
                    }
                    _ => format!("m_Value({name})"),
                }
            }
        }
    }

    fn constant_pattern(&self, id: TermId, is_repeat: bool, bindings: &mut Bindings) -> String {
        let float = self.is_float(id);
        match &self.rule[id].kind {
            Kind::Literal(Literal::Bool(truth)) => {
                return if *truth { "m_One()" } else { "m_ZeroInt()" }.to_owned();
            }
            Kind::Literal(Literal::Integer { negative, magnitude }) if !float => {
                match (negative, u64::try_from(magnitude)) {
                    (false, Ok(0)) => return "m_ZeroInt()".to_owned(),
                    (false, Ok(number)) => {
                        return format!(
                            "m_SpecificInt({number}{})",
                            if number > i32::MAX as u64 { "ULL" } else { "" }
                        );
                    }
                    _ if *magnitude == Bits::ONE => return "m_AllOnes()".to_owned(),
                    _ => {}
                }
            }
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

    fn instruction_pattern(&self, id: TermId, inst: &Inst, bindings: &mut Bindings) -> String {
        let term = &self.rule[id];
        let operands =
            term.args.iter().map(|&arg| self.pattern(arg, bindings)).collect::<Vec<_>>().join(", ");
        if term.flags != Flags::NONE {
            bindings.checks.push(format!(
                "hasFlags({}, {})",
                self.matched(id),
                flag_list(term.flags)
            ));
        }
        // Exchanging two plain variables can gain nothing.
        let is_free = |&arg: &TermId| {
            self.rule[arg].kind == Kind::Input
                && bindings.bound.iter().filter(|&&b| b == arg).count() == 1
        };
        let either_order = if term.args.iter().all(is_free) { "" } else { "c_" };
        match inst {
            Inst::ICmp(relation) | Inst::FCmp(relation) => {
                let (float, name) = (matches!(inst, Inst::FCmp(_)), self.prefixed("Pred", id));
                bind_relation(*relation, float, &name, bindings);
                format!(
                    "m_{}{}({name}, {operands})",
                    if float { "" } else { either_order },
                    llvm_name(inst)
                )
            }
            Inst::Int(code) if code.shape() == Shape::Overflow => {
                format!("m_ExtractValue<1>(m_Intrinsic<{}>({operands}))", intrinsic_id(inst))
            }
            Inst::Int(code) if inst.is_intrinsic() && code.is_commutative() => {
                format!("m_{either_order}Intrinsic<{}>({operands})", intrinsic_id(inst))
            }
            _ if inst.is_intrinsic() => format!("m_Intrinsic<{}>({operands})", intrinsic_id(inst)),
            Inst::Int(Opcode::Add | Opcode::Mul | Opcode::And | Opcode::Or | Opcode::Xor)
            | Inst::Float(FloatOp::Add | FloatOp::Mul) => {
                format!("m_{either_order}{}({operands})", llvm_name(inst))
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
                format!("m_{}({operands})", llvm_name(inst))
            }
        }
    }
}

/// The predicate is bound and compared afterwards, since `m_SpecificICmp` would let `samesign ult`
/// pass for `slt`, and the flag may be dropped.
fn bind_relation(written: Relation, float: bool, name: &str, bindings: &mut Bindings) {
    bindings.variables.push(("CmpPredicate", name.to_owned()));
    match written {
        Relation::Variable { index, swapped, inverted }
            if bindings.relations.iter().all(|known| known.0 != index) =>
        {
            bindings.relations.push((index, turned(name.to_owned(), swapped, inverted)));
        }
        _ => bindings.checks.push(format!("{name} == {}", relation(written, float))),
    }
}
