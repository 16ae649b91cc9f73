//! Writes the statements that build a rule's target.

use super::function::{Writer, flag_list};
use super::pattern::{intrinsic_id, llvm_name, relation};
use crate::ir::{Opcode, Shape};
use crate::rules::plan::new_root;
use crate::rules::syntax::{Flags, FloatOp, Inst, Kind, Literal, TermId};

impl Writer<'_> {
    pub fn build_target(&mut self) {
        let plan = &self.fold.plan;
        for &(id, flags) in &plan.stripped {
            self.line(match self.has_only_annotations(id, flags) {
                true => format!("{}->dropPoisonGeneratingAnnotations();", self.instruction(id)),
                false => format!("keepOnlyFlags({}, {});", self.matched(id), flag_list(flags)),
            });
        }
        if self.rule.phi() == Some(self.root) && plan.built.len() + plan.frozen.len() > 0 {
            self.line("Builder.SetInsertPoint(I.getParent()->getFirstInsertionPt());");
        }
        for &id in &plan.frozen {
            self.line(format!(
                "Value *{} = freezeIfUndef(Builder, {});",
                self.value(id),
                self.matched(id)
            ));
        }
        let mut place = self.root;
        for &(id, before) in &plan.built {
            if std::mem::replace(&mut place, before) != before {
                self.line(format!(
                    "Builder.SetInsertPoint(cast<Instruction>({}));",
                    self.matched(before)
                ));
            }
            if id == new_root(self.rule)
                && plan.redirected.is_empty()
                && plan.built.last() == Some(&(id, before))
            {
                return self.line(format!("return {};", self.creation(id)));
            }
            self.line(format!("Value *{} = {};", self.value(id), self.creation(id)));
        }
        for &(old, new) in &plan.redirected {
            self.line(format!("{}->replaceAllUsesWith({});", self.matched(old), self.value(new)));
        }
        self.line(format!("return {};", self.value(new_root(self.rule))));
    }

    /// A term as the target sees it, as a `Value *`.
    pub fn value(&self, id: TermId) -> String {
        let (plan, ty, resolved) = (&self.fold.plan, self.type_of(id), self.rule.resolve(id));
        let is_remade =
            plan.frozen.contains(&resolved) || plan.built.iter().any(|step| step.0 == resolved);
        match self.rule[resolved].kind {
            Kind::Undef => format!("UndefValue::get({ty})"),
            Kind::Poison => format!("PoisonValue::get({ty})"),
            Kind::Literal(Literal::Bool(truth)) => format!("ConstantInt::getBool({ty}, {truth})"),
            Kind::Literal(ref literal @ Literal::Integer { negative, magnitude })
                if magnitude.bit_len() < 32 && !self.is_float(id) =>
            {
                format!("ConstantInt::get{}({ty}, {literal})", if negative { "Signed" } else { "" })
            }
            Kind::Input | Kind::Inst(_) if is_remade && !self.rule.target.contains(&resolved) => {
                self.prefixed("Frozen", resolved)
            }
            Kind::Input | Kind::Inst(_) => self.variable(resolved),
            _ => format!(
                "Constant{}::get({ty}, {})",
                if self.is_float(id) { "FP" } else { "Int" },
                self.constant(id)
            ),
        }
    }

    fn creation(&self, id: TermId) -> String {
        let (term, ty) = (&self.rule[id], self.type_of(id));
        let inst = term.inst().expect("only instructions are built");
        let operands = term.args.iter().map(|&arg| self.value(arg)).collect::<Vec<_>>().join(", ");
        let (name, has) = (llvm_name(inst), |flag| term.flags.contains(flag));
        let fast_math = format!("fastMath({})", flag_list(term.flags));
        let switches = |names: &[(&str, Flags)]| {
            let each = names.iter().map(|&(name, flag)| format!(", /*{name}=*/{}", has(flag)));
            if term.flags == Flags::NONE {
                String::new()
            } else {
                format!(", \"\"{}", each.collect::<String>())
            }
        };
        let flags = match inst.allowed_flags() {
            Flags::EXACT => switches(&[("isExact", Flags::EXACT)]),
            Flags::DISJOINT => switches(&[("IsDisjoint", Flags::DISJOINT)]),
            Flags::NNEG => switches(&[("IsNonNeg", Flags::NNEG)]),
            _ => switches(&[("HasNUW", Flags::NUW), ("HasNSW", Flags::NSW)]),
        };
        let intrinsic = |result: &str, rest: &str| {
            format!("Builder.CreateIntrinsic({result}, {}, {{{operands}{rest})", intrinsic_id(inst))
        };
        match inst {
            Inst::ICmp(held) if has(Flags::SAMESIGN) => {
                format!("createSameSignICmp(Builder, {}, {operands})", relation(*held, false))
            }
            Inst::ICmp(held) => {
                format!("Builder.CreateICmp({}, {operands})", relation(*held, false))
            }
            Inst::FCmp(held) => {
                format!("Builder.CreateFCmpFMF({}, {operands}, {fast_math})", relation(*held, true))
            }
            Inst::Int(code) if code.shape() == Shape::Overflow => {
                format!(
                    "Builder.CreateExtractValue(Builder.CreateBinaryIntrinsic({}, {operands}), 1)",
                    intrinsic_id(inst)
                )
            }
            Inst::Int(_) if inst.allowed_flags() == Flags::POISON => {
                intrinsic(&ty, &format!(", Builder.getInt1({})}}", has(Flags::POISON)))
            }
            Inst::Int(code) if inst.is_intrinsic() && code.shape() == Shape::Binary => {
                format!("Builder.CreateBinaryIntrinsic({}, {operands})", intrinsic_id(inst))
            }
            Inst::Int(_) if inst.is_intrinsic() => intrinsic(&ty, "}"),
            Inst::Float(FloatOp::Abs | FloatOp::CopySign) => {
                intrinsic(&ty, &format!("}}, {fast_math}"))
            }
            Inst::Float(FloatOp::Extend | FloatOp::Truncate) => {
                format!("Builder.Create{name}FMF({operands}, {ty}, {fast_math})")
            }
            Inst::Int(Opcode::Select) if term.flags == Flags::NONE => {
                format!("Builder.CreateSelect({operands})")
            }
            _ if inst.allowed_flags() == Flags::FAST => {
                format!("Builder.Create{name}FMF({operands}, {fast_math})")
            }
            Inst::Int(code) if !code.is_cast() => {
                format!("Builder.Create{name}({operands}{flags})")
            }
            _ => format!("Builder.Create{name}({operands}, {ty}{flags})"),
        }
    }
}
