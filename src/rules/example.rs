//! A concrete function on which a rule fires, as LLVM IR.

use std::fmt::Write;

use super::encode::Encoding;
use super::plan::{source_instructions, uses_in_source};
use super::syntax::{
    Condition, Flags, FloatOp, Function, Inst, Kind, Predicate, Rule, TermId, Type,
};
use super::typing::{MAX_CHECKED_WIDTH, Types, Typing};
use crate::circuit::{Point, Wire};
use crate::emit::syntax::{Form, Instruction, Operand, definition, range_attribute};
use crate::ir::{Bits, Width};
use crate::prove::{Answer, Budget, Effort};

/// The work for one attempt at one type. Preconditions are far easier than proofs.
const BUDGET: Budget = Budget::of(1_000_000);
/// The most assignments of types that are tried.
const MAX_ATTEMPTS: usize = 256;

/// Types, constants and answers of the compiler for which a rule's guards hold.
pub struct Example<'a> {
    rule: &'a Rule,
    pub types: Types,
    encoding: Encoding,
    point: Point,
    /// The analyses know the values of their arguments, rather than nothing.
    is_pinned: bool,
}

impl<'a> Example<'a> {
    /// Looks for an example at everyday types, with constants that are not special if it can.
    pub fn find(rule: &'a Rule, typing: &Typing) -> Option<Self> {
        let oddness = |ty: &Type| {
            [8, 32, 16, 64, 1].iter().position(|&width| ty.width() == width).unwrap_or(8)
        };
        let mut assignments = typing.assignments(MAX_CHECKED_WIDTH).list;
        assignments.sort_by_key(|types| types.of_variable.iter().map(oddness).sum::<usize>());
        assignments.into_iter().take(MAX_ATTEMPTS).find_map(|types| Self::at(rule, types))
    }

    /// Looks for an example at the given types.
    pub fn at(rule: &'a Rule, types: Types) -> Option<Self> {
        let encoding = Encoding::new(rule, &types, &[])?;
        let (c, leaves) = (&encoding.circuit, rule.source_terms());
        let of_kind = |kind: Kind| {
            leaves.iter().filter(move |&&id| rule[id].kind == kind).map(|&id| encoding.value(id))
        };
        let symbols: Vec<Wire> = of_kind(Kind::Symbol).map(|value| value.bits).collect();
        let is_plain = |(position, &x): (usize, &Wire)| {
            let twins =
                symbols[..position].iter().filter(|y| y.width() == x.width()).map(|&y| c.eq(x, y));
            c.not(c.any(twins.chain([0, 1, u64::MAX].map(|special| c.is(x, special)))))
        };
        let plain = c.all(symbols.iter().enumerate().map(is_plain));
        let possible =
            c.and(encoding.fires, c.not(c.any(of_kind(Kind::Input).map(|value| value.poison))));
        let attempts = [
            (true, c.and(plain, encoding.source_defined)),
            (true, c.truth(true)),
            (false, c.truth(true)),
        ];
        let (is_pinned, mut point) = attempts.into_iter().find_map(|(is_pinned, wish)| {
            let goal = c.all([possible, wish, claims_are_real(rule, &encoding, is_pinned)]);
            match c.satisfy(goal, BUDGET, &mut Effort::default()) {
                Answer::Sat(point) => Some((is_pinned, point)),
                _ => None,
            }
        })?;
        let values: Vec<Wire> =
            encoding.terms.iter().flatten().map(|term| term.value.bits).collect();
        c.evaluate(&mut point, &values);
        Some(Self { rule, types, encoding, point, is_pinned })
    }

    /// The compiler's answer to a question about a source term, if the rule asks it.
    fn answer(&self, function: Function, id: TermId) -> Option<bool> {
        let question =
            self.encoding.questions.iter().find(|q| q.function == function && q.args == [id])?;
        Some(self.point.is_true(question.answer))
    }

    pub fn bits(&self, id: TermId) -> Bits {
        self.point.get(self.encoding.value(id).bits)
    }

    /// Whether a term is a constant here, which an input under `isConstant` can be.
    pub fn is_constant(&self, id: TermId) -> bool {
        self.rule.is_constant(id) || self.answer(Function::IsConstant, id) == Some(true)
    }

    /// A source value or a constant as an operand, without its type.
    pub fn operand(&self, id: TermId) -> String {
        let id = self.rule.resolve(id);
        match &self.rule[id].name {
            _ if self.is_constant(id) => constant(self.types[id], self.bits(id)),
            // A name that starts with a digit would be taken for LLVM's own numbering.
            Some(name) if name[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                format!("%-{}", &name[1..])
            }
            _ => self.rule.text(id),
        }
    }

    /// The source as a function that returns its root.
    pub fn function(&self, name: &str) -> String {
        let rule = self.rule;
        let inputs = rule
            .source_terms()
            .into_iter()
            .filter(|&id| rule[id].kind == Kind::Input && !self.is_constant(id));
        let parameters: Vec<String> = inputs
            .map(|id| format!("{}{} {}", self.types[id], self.facts(id), self.operand(id)))
            .collect();
        let (root, mut body) = (rule.root(), String::new());
        for id in source_instructions(rule) {
            if id == rule.resolve(root) {
                body += &self.assumes();
            }
            let present = |function: &&Function| self.answer(**function, id) == Some(true);
            let found =
                Function::ALL.iter().filter(present).filter_map(|function| function.tested_flag());
            let (flags, result) =
                (found.fold(rule[id].flags, |all, flag| all | flag), self.operand(id));
            let (call, text) =
                self.instruction(id, flags, &format!("{result}-pair"), |arg| self.operand(arg));
            let _ = call.map(|call| writeln!(body, "  {result}-pair = {call}"));
            let _ = writeln!(body, "  {result} = {text}");
        }
        let is_shared = |id: &TermId| {
            !self.is_constant(*id) && self.answer(Function::HasOneUse, *id) == Some(false)
        };
        let shared: Vec<TermId> = rule.source_terms().into_iter().filter(is_shared).collect();
        for &id in &shared {
            let _ =
                writeln!(body, "  call void (...) @use({} {})", self.types[id], self.operand(id));
        }
        let (ty, declaration) =
            (self.types[root], if shared.is_empty() { "" } else { "declare void @use(...)\n\n" });
        let _ = writeln!(body, "  ret {ty} {}", self.operand(root));
        declaration.to_owned() + &definition(ty, name, &parameters, "", &body)
    }

    fn assumes(&self) -> String {
        let assume = |(number, Condition { term: id, outcome, .. })| match (
            self.operand(id),
            outcome,
        ) {
            (name, true) => format!("  call void @llvm.assume(i1 {name})\n"),
            (name, false) => format!(
                "  %not-{number} = xor i1 {name}, true\n  call void @llvm.assume(i1 %not-{number})\n"
            ),
        };
        self.rule.conditions().into_iter().enumerate().map(assume).collect()
    }

    /// The attributes that tell LLVM's analyses an input's value.
    fn facts(&self, input: TermId) -> String {
        let asked =
            self.encoding.questions.iter().filter(|question| question.function.reads_values());
        let is_analysed =
            self.rule.cone(asked.flat_map(|question| question.args.clone())).contains(&input);
        let (ty, bits) = (self.types[input], self.bits(input));
        match ty {
            Type::Int(width) if self.is_pinned && is_analysed => {
                range_attribute(Width::of(width), (bits, bits + Bits::ONE))
            }
            _ if self.answer(Function::NotNegativeZero, input) == Some(true) => {
                " nofpclass(nzero)".to_owned()
            }
            _ => String::new(),
        }
    }

    /// An instruction as LLVM prints it, after the `=`. An overflow bit also needs a call before
    /// it, whose result is `pair`.
    pub fn instruction(
        &self,
        id: TermId,
        flags: Flags,
        pair: &str,
        operand: impl Fn(TermId) -> String,
    ) -> (Option<String>, String) {
        let (term, to) = (&self.rule[id], self.types[id]);
        let (inst, from) = (term.inst().expect("an instruction"), self.types[term.args[0]]);
        let typed = |&arg: &TermId| Operand { ty: self.types[arg], text: operand(arg) };
        let operands: Vec<_> = term.args.iter().map(typed).collect();
        let operands = &Vec::from_iter(&operands);
        let new = |name, form| Instruction::new(name, form, to, operands);
        let mut written = match inst {
            Inst::Int(code) => Instruction::of(crate::ir::Op::new(*code, flags), to, operands),
            Inst::ZExtOrTrunc if from.width() < to.width() => new("zext", Form::Cast),
            Inst::ZExtOrTrunc if from.width() > to.width() => new("trunc", Form::Cast),
            Inst::ZExtOrTrunc => new("bitcast", Form::Cast),
            Inst::Float(FloatOp::Neg) => new(inst.name(), Form::Listed),
            _ if inst.is_intrinsic() => new(inst.name(), Form::Intrinsic),
            _ if operands.len() == 2 => new(inst.name(), Form::Binary),
            _ => new(inst.name(), Form::Cast),
        };
        written.keywords = match flags.without(Flags::POISON) {
            Flags::FAST => " fast".to_owned(),
            shown => shown.iter().map(|flag| format!(" {flag}")).collect(),
        };
        if let Inst::ICmp(relation) | Inst::FCmp(relation) = inst {
            let float = matches!(inst, Inst::FCmp(_));
            let predicate = relation.predicate(float, |index| {
                Predicate(self.point.get(self.encoding.relations[index]).to())
            });
            written.keywords.extend([" ", predicate.name(float)]);
        }
        written.text(|| pair.to_owned())
    }
}

/// That the compiler answers as it will for [`Example::function`].
fn claims_are_real(rule: &Rule, encoding: &Encoding, is_pinned: bool) -> Wire {
    let c = &encoding.circuit;
    c.all(encoding.questions.iter().map(|question| {
        let (subject, denied) = (question.args[0], c.is(question.claim, 0));
        match question.function {
            function if function.bound().is_some() => {
                c.and(c.truth(is_pinned), c.eq(question.claim, encoding.value(subject).bits))
            }
            function if function.reads_values() && is_pinned => c.is(c.not(question.claim), 0),
            function if function.reads_values() => denied,
            Function::HasOneUse if uses_in_source(rule, subject) > 1 => denied,
            Function::IsConstant if rule[subject].kind != Kind::Input => denied,
            _ => c.truth(true),
        }
    }))
}

fn constant(ty: Type, bits: Bits) -> String {
    match ty {
        Type::Int(1) => (!bits.is_zero()).to_string(),
        Type::Int(width) => Width::of(width).signed_decimal(bits),
        Type::Float(_) => format!("bitcast (i{} {bits} to {ty})", ty.width()),
        _ => "null".to_owned(),
    }
}
