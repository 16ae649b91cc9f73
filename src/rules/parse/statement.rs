//! Reads one line of a source or a target.

use super::types::is_symbol;
use super::{Parser, Part};
use crate::ir::Opcode;
use crate::rules::syntax::{
    Flags, Function, Inst, Kind, Layout, Literal, Predicate, Relation, RuleError, Term, Type,
    TypeName,
};
use crate::source::Lexer;

impl<'a> Parser<'a> {
    pub(super) fn statement(&mut self, line: Lexer<'a>) -> Result<(), RuleError> {
        self.cursor = line;
        if self.cursor.eat("skip") {
            return self.cursor.expect_end();
        }
        let name = if self.cursor.sees("store") { None } else { Some(self.defined_name()?) };
        let callee = self.callee();
        let mut term = match name {
            Some(name) if is_symbol(name) => self.copy()?,
            _ => self.definition(name.unwrap_or_default())?,
        };
        self.cursor.expect_end()?;
        if let Some(name) = name {
            self.check_definition(name, &term)
                .map_err(|fault| line.error(format!("`{name}` {fault}")))?;
            if let (true, Some(&Inst::Int(code))) = (callee.contains(".with.overflow"), term.inst())
            {
                self.pairs.insert(name, (code, term));
                return Ok(());
            }
        }
        term.name = name.map(str::to_owned);
        let id = self.push(line.place(), term)?;
        self.scope.extend(name.map(|name| (name, id)));
        if self.part == Part::Source { &mut self.rule.source } else { &mut self.rule.target }
            .push(id);
        Ok(())
    }

    /// The text from here to the first operand, which holds the name of the operation.
    fn callee(&self) -> &'a str {
        self.cursor.remainder().split(['%', '(']).next().unwrap_or_default()
    }

    fn defined_name(&mut self) -> Result<&'a str, RuleError> {
        let name = self.cursor.peek_word();
        if !name.starts_with('%') && !is_symbol(name) {
            return Err(self.cursor.expected("a statement such as `%r = add %x, %y`"));
        }
        self.cursor.word();
        self.cursor.expect("=").map(|()| name)
    }

    fn check_definition(&self, name: &str, term: &Term) -> Result<(), &'static str> {
        let earlier = self.scope.get(name);
        if matches!(term.inst(), Some(Inst::Store { .. })) {
            Err("cannot name a `store`, which has no result")
        } else if is_symbol(name) && self.part == Part::Source {
            Err("is a constant, and only the target can define one")
        } else if is_symbol(name) && !self.rule.is_constant(term.args[0]) {
            Err("must be defined by a constant expression")
        } else if earlier
            .is_some_and(|&id| matches!(self.rule[id].kind, Kind::Input | Kind::Symbol))
        {
            Err("was used as an input before this line defines it")
        } else if earlier
            .is_some_and(|id| self.part == Part::Source || self.rule.target.contains(id))
        {
            Err("is defined twice")
        } else {
            Ok(())
        }
    }

    fn copy(&mut self) -> Result<Term, RuleError> {
        let mut term = Term::new(Kind::Copy, []);
        self.operand(&mut term).map(|()| term)
    }

    fn operand(&mut self, term: &mut Term) -> Result<(), RuleError> {
        term.arg_types.push(self.optional_type()?);
        term.args.push(self.value()?);
        Ok(())
    }

    fn definition(&mut self, name: &str) -> Result<Term, RuleError> {
        let start = self.cursor;
        if self.cursor.eat("extractvalue") {
            return self.field();
        }
        self.cursor.eat("tail");
        if self.cursor.eat("call") {
            return self.intrinsic_call();
        }
        let word = start.peek_word();
        let is_function = start.rest()[word.len()..].starts_with('(');
        let unset = Relation::Fixed(Predicate::EQ);
        let bytes = Layout { lengths: Vec::new(), element: TypeName::Concrete(Type::Int(8)) };
        let mut inst = match (word, Inst::from_name(word)) {
            _ if is_function => return self.copy(),
            (_, Some(inst)) => inst,
            ("icmp", _) => Inst::ICmp(unset),
            ("fcmp", _) => Inst::FCmp(unset),
            ("alloca", _) => Inst::Alloca { layout: None, align: None },
            ("load", _) => Inst::Load { align: None },
            ("store", _) => Inst::Store { align: None },
            ("getelementptr" | "getelementpointer", _) => Inst::Gep(bytes),
            _ => return self.copy().map_err(|error| unknown_instruction(start, error)),
        };
        self.cursor.word();
        let mut term = Term { flags: self.flags(&inst)?, ..Term::new(Kind::Copy, []) };
        self.header(name, &mut inst, &mut term)?;
        self.operands(&mut inst, &mut term)?;
        if self.cursor.eat("to") {
            term.ty = Some(self.required_type()?);
        }
        self.finish(inst, term, start)
    }

    fn flags(&mut self, inst: &Inst) -> Result<Flags, RuleError> {
        let mut flags = Flags::NONE;
        while let Some(flag) = Flags::from_word(self.cursor.peek_word()) {
            let word = self.cursor.peek_word();
            if !inst.allowed_flags().contains(flag) {
                return Err(self
                    .cursor
                    .error(format!("`{}` cannot have the flag `{word}`", inst.name())));
            }
            if flags.contains(flag) {
                return Err(self.cursor.error(format!("the flag `{word}` is repeated")));
            }
            flags |= flag;
            self.cursor.word();
        }
        Ok(flags)
    }

    /// Reads what stands between the flags and the operands: a relation, or a type and a comma.
    fn header(&mut self, name: &str, inst: &mut Inst, term: &mut Term) -> Result<(), RuleError> {
        let start = self.cursor;
        match inst {
            Inst::ICmp(relation) => *relation = self.instruction_relation(name, false)?,
            Inst::FCmp(relation) => *relation = self.instruction_relation(name, true)?,
            Inst::Alloca { layout, .. } => {
                *layout = self.optional_layout()?;
                self.cursor.eat(",");
            }
            Inst::Load { .. } | Inst::Gep(_) => {
                let mut written = self.optional_layout()?;
                if written.is_some() && !self.cursor.eat(",") {
                    // The type was the pointer's. If that is `T*`, then `T` is what it points to.
                    self.cursor = start;
                    written = self.pointee(0)?.filter(|_| self.cursor.eat("*"));
                    if written.is_none() {
                        self.cursor = start;
                    }
                }
                match (inst, written) {
                    (Inst::Gep(layout), Some(written)) => *layout = written,
                    (_, Some(array)) if !array.lengths.is_empty() => {
                        return Err(start.error("`load` reads one value, not an array"));
                    }
                    (_, written) => term.ty = written.map(|layout| layout.element),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn operands(&mut self, inst: &mut Inst, term: &mut Term) -> Result<(), RuleError> {
        let mut more = !self.cursor.at_end();
        while more {
            if let Inst::Alloca { align, .. } | Inst::Load { align } | Inst::Store { align } = inst
                && self.cursor.eat("align")
            {
                let wrong = self.cursor.expected("a power of two");
                *align = Some(
                    Some(self.count("a power of two")?)
                        .filter(|n| n.is_power_of_two())
                        .ok_or(wrong)?,
                );
                break;
            }
            self.operand(term)?;
            more = self.cursor.eat(",");
        }
        Ok(())
    }

    /// Turns the `true` or `false` of `ctlz`, `cttz` and `abs` into a flag, and counts the operands.
    fn finish(&self, inst: Inst, mut term: Term, start: Lexer) -> Result<Term, RuleError> {
        if let (true, &[_, last]) = (inst.allowed_flags().contains(Flags::POISON), &term.args[..]) {
            match &self.rule[last].kind {
                Kind::Literal(Literal::Bool(true)) => term.flags = Flags::POISON,
                Kind::Literal(Literal::Bool(false)) => {}
                _ => return Err(start.error("the second operand must be `true` or `false`")),
            }
            term.args.pop();
            term.arg_types.pop();
        }
        let ((fewest, most), given) = (inst.arity(), term.args.len());
        if !(fewest..=most).contains(&given) {
            let wanted =
                if fewest == most { most.to_string() } else { format!("{fewest} to {most}") };
            return Err(
                start.error(format!("`{}` takes {wanted} operand(s), not {given}", inst.name()))
            );
        }
        Ok(Term { kind: Kind::Inst(inst), ..term })
    }

    /// Skips a structure type such as `{i8, i1}`, which says nothing that its use does not.
    fn skip_pair_type(&mut self) -> Result<(), RuleError> {
        if self.cursor.eat("{") {
            self.required_type()?;
            [",", "i1", "}"].iter().try_for_each(|sign| self.cursor.expect(sign))?;
        }
        Ok(())
    }

    /// Reads LLVM's own spelling, such as `call i8 @llvm.smax.i8(i8 %x, i8 %y)`.
    fn intrinsic_call(&mut self) -> Result<Term, RuleError> {
        let flags_start = self.cursor;
        while Flags::from_word(self.cursor.peek_word()).is_some() {
            self.cursor.word();
        }
        self.skip_pair_type()?;
        let ty = self.optional_type()?;
        let start = self.cursor;
        let full = self.cursor.word().strip_prefix("@llvm.").unwrap_or_default();
        let mut stems = std::iter::successors(Some(full), |name| Some(name.rsplit_once('.')?.0));
        let mut inst =
            stems.find_map(Inst::from_name).ok_or_else(|| start.expected("a known intrinsic"))?;
        let arguments = std::mem::replace(&mut self.cursor, flags_start);
        let mut term = Term { ty, flags: self.flags(&inst)?, ..Term::new(Kind::Copy, []) };
        self.cursor = arguments;
        self.cursor.expect("(")?;
        self.operands(&mut inst, &mut term)?;
        self.cursor.expect(")")?;
        self.finish(inst, term, start)
    }

    /// Reads a field of an overflow intrinsic as the operation that computes it.
    fn field(&mut self) -> Result<Term, RuleError> {
        self.skip_pair_type()?;
        let missing = self.cursor.expected("the result of an overflow intrinsic");
        let (bit, pair): (Opcode, Term) =
            self.pairs.get(self.cursor.word()).cloned().ok_or(missing)?;
        self.cursor.expect(",")?;
        let code = match (self.cursor.peek_word(), bit.wrapping_twin()) {
            ("0", Some(arithmetic)) => arithmetic,
            ("1", _) => bit,
            _ => return Err(self.cursor.expected("0 or 1")),
        };
        self.cursor.word();
        Ok(Term { kind: Kind::Inst(Inst::Int(code)), ..pair })
    }
}

/// A line that starts with an unknown word was more likely meant as an instruction than a value.
fn unknown_instruction(start: Lexer, error: RuleError) -> RuleError {
    let word = start.peek_word();
    let is_unknown =
        word.starts_with(|c: char| c.is_ascii_lowercase()) && Function::from_name(word).is_none();
    if is_unknown && error.place == start.place() {
        return start.error(format!("there is no instruction `{word:.40}`"));
    }
    error
}
