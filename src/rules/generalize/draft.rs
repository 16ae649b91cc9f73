//! Writes a finding as a rule, with some of its constants symbolic and its types left open.

use super::essence::{bounds, needs_another_value};
use crate::ir::{self, Bits, Dag, Facts, NodeId, Replacement, Width};
use crate::rules::infer::{Constants, join, literal};
use crate::rules::syntax::{
    Function, Inst, Kind, Literal, Operator, Predicate, Relation, Term, TermId, Type, TypeName,
};
use crate::rules::{Rule, Types, Typing};
use crate::semantics::{BitVec, Word};

/// Which constants become symbolic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbols {
    /// Each use of each one.
    EachUse,
    /// Each distinct one.
    EachValue,
    /// Each distinct one but 0, 1 and -1, which are often part of the pattern.
    Unusual,
    /// Only what an analysis knows.
    Facts,
    None,
}

/// A rule of which the finding is one instance.
#[derive(Clone)]
pub struct Draft {
    pub rule: Rule,
    /// The finding's value for each symbol: those of the source, of its facts, and of the target.
    pub values: Vec<u64>,
    /// The symbols that stand for what an analysis knows, each with the call that asks it.
    pub known_bits: Vec<(TermId, Term)>,
    /// How many of the symbols are the target's.
    pub unknowns: usize,
    /// What the rule assumes of its inputs, apart from what `known_bits` stand for.
    pub analyses: Option<TermId>,
    /// The finding's width for each term that stands for one of its nodes.
    widths: Vec<(TermId, Width)>,
}

struct Writer<'a> {
    draft: Draft,
    dag: Dag,
    symbols: Symbols,
    terms: Vec<Option<TermId>>,
    shared: Vec<((Width, Bits), TermId)>,
    /// The expressions for the target's constants, once they are known.
    constants: Option<&'a Constants>,
    is_in_target: bool,
}

impl Draft {
    /// Without `constants`, the target has symbols of its own.
    pub fn new(finding: &Replacement, symbols: Symbols, constants: Option<&Constants>) -> Draft {
        let Replacement { spec, rhs } = finding;
        let (rule, values, known_bits, widths) = Default::default();
        let draft = Draft { rule, values, known_bits, unknowns: 0, analyses: None, widths };
        let dag = rhs.joined(spec);
        let terms = vec![None; dag.len()];
        let mut writer = Writer {
            draft,
            dag,
            symbols,
            terms,
            shared: Vec::new(),
            constants,
            is_in_target: false,
        };
        let root = writer.value(spec.root);
        writer.context(finding);
        let source = &mut writer.draft.rule.source;
        source.retain(|&id| id != root);
        source.push(root);
        for (id, node) in spec.dag.iter() {
            if let Some((input, facts)) = writer.terms[id.index()].zip(node.facts()) {
                writer.assume(input, facts, node.width);
            }
        }
        (writer.is_in_target, writer.shared) = (true, Vec::new());
        let mut result = writer.value(rhs.result);
        let rule = &mut writer.draft.rule;
        if rule.target.last() != Some(&result) {
            result = rule.push(Term::new(Kind::Copy, [result]));
            rule.target.push(result);
        }
        [root, result].iter().for_each(|id| rule.terms[id.index()].name = Some("%r".to_owned()));
        writer.draft
    }

    /// Writes the finding's type for one of the type variables of `rule`.
    pub fn pin(&self, rule: &mut Rule, typing: &Typing, variable: usize) {
        let mut members: Vec<_> =
            self.widths.iter().filter(|(id, _)| typing.variable(*id) == variable).collect();
        members.sort_by_key(|(id, _)| matches!(rule[*id].kind, Kind::Literal(_)));
        if let Some(&&(id, width)) = members.first() {
            write_type(rule, id, width);
        }
    }

    /// The typing of the rule, after writing in it the types that its source leaves open.
    pub fn typing(&mut self) -> Option<Typing> {
        // An error has the place of the term whose type is open.
        self.rule.terms.iter_mut().enumerate().for_each(|(index, term)| term.place = index);
        loop {
            let error = match Typing::of(&self.rule) {
                Ok(typing) => return Some(typing),
                Err(error) => error,
            };
            let is_open = |(id, _): &&(TermId, Width)| {
                id.index() >= error.place
                    && self.rule[*id].ty.is_none()
                    && self.rule[*id].inst().is_some()
            };
            let &(id, width) = self.widths.iter().find(is_open)?;
            write_type(&mut self.rule, id, width);
        }
    }

    /// The finding's types.
    pub fn types(&self, typing: &Typing) -> Option<Types> {
        typing.complete(self.widths.iter().map(|&(id, width)| (id, Type::Int(width.bits()))))
    }
}

fn write_type(rule: &mut Rule, id: TermId, width: Width) {
    rule.terms[id.index()].ty = Some(TypeName::Concrete(Type::Int(width.bits())));
}

fn signed(bits: Bits, width: Width) -> i64 {
    bits.low_word().sext(width, Width::of(u64::BITS)) as i64
}

impl Writer<'_> {
    fn push(&mut self, kind: Kind, args: impl Into<Vec<TermId>>) -> TermId {
        self.draft.rule.push(Term::new(kind, args))
    }

    fn named(&mut self, mut term: Term, name: String, width: Width) -> TermId {
        term.name = Some(name);
        let id = self.draft.rule.push(term);
        self.draft.widths.push((id, width));
        id
    }

    fn symbol(&mut self, bits: Bits, width: Width) -> TermId {
        self.draft.values.push(bits.low_word());
        self.named(Term::new(Kind::Symbol, []), format!("C{}", self.draft.values.len()), width)
    }

    /// Writes the conditions, and the values from elsewhere that the target cannot do without.
    fn context(&mut self, finding @ Replacement { spec, rhs }: &Replacement) {
        let at_root = spec.conditions.iter().map(|&condition| (condition, None));
        let on_edges = spec.block_conditions.iter().map(|it| (it.condition, Some(it.edge)));
        for (condition, edge) in at_root.chain(on_edges) {
            let function =
                match (spec.dag[condition.equals].as_constant() != Some(Bits::ZERO), edge) {
                    (true, None) => Function::IsTrue,
                    (false, None) => Function::IsFalse,
                    (true, Some(_)) => Function::IsTrueOnEdge,
                    (false, Some(_)) => Function::IsFalseOnEdge,
                };
            let mut args = vec![self.value(condition.value)];
            args.extend(edge.map(|edge| self.push(literal(edge.into()), [])));
            let test = self.push(Kind::Function(function), args);
            self.keep(test);
        }
        if needs_another_value(finding) {
            let reused = rhs.nodes.iter().flat_map(|node| node.operands()).chain([&rhs.result]);
            let is_old =
                |id: &&NodeId| spec.dag.nodes().get(id.index()).is_some_and(|n| n.op().is_some());
            reused.filter(is_old).for_each(|&id| _ = self.value(id));
        }
    }

    fn value(&mut self, id: NodeId) -> TermId {
        let node = self.dag[id].clone();
        let term = match (self.terms[id.index()], &node.kind) {
            (_, &ir::Kind::Const(bits)) => return self.constant(bits, node.width),
            (Some(term), _) => term,
            (None, ir::Kind::Phi(operands)) => {
                self.statement(Inst::Phi, ir::Flags::NONE, &operands[1..], node.width)
            }
            (None, ir::Kind::Inst(op, operands)) => self.instruction(*op, operands, node.width),
            _ => {
                let earlier =
                    self.draft.rule.terms.iter().filter(|term| term.kind == Kind::Input).count();
                let name = ["%x", "%y", "%z"]
                    .get(earlier)
                    .map_or_else(|| format!("%x{earlier}"), |&name| name.to_owned());
                self.named(Term::new(Kind::Input, []), name, node.width)
            }
        };
        *self.terms[id.index()].insert(term)
    }

    fn instruction(&mut self, op: ir::Op, operands: &[NodeId], width: Width) -> TermId {
        let (mut inst, mut operands) = (Inst::from(op.code), operands.to_vec());
        // LLVM keeps constants on the right.
        if self.dag[operands[0]].as_constant().is_some() {
            if let Inst::ICmp(Relation::Fixed(predicate)) = &mut inst {
                *predicate = predicate.swapped();
            }
            if op.code.is_commutative() || matches!(inst, Inst::ICmp(_)) {
                operands.swap(0, 1);
            }
        }
        self.statement(inst, op.flags, &operands, width)
    }

    fn statement(
        &mut self,
        inst: Inst,
        flags: ir::Flags,
        operands: &[NodeId],
        width: Width,
    ) -> TermId {
        let args: Vec<TermId> = operands.iter().map(|&operand| self.value(operand)).collect();
        let name = self.fresh_name(&inst);
        let id = self.named(Term { flags, ..Term::new(Kind::Inst(inst), args) }, name, width);
        let rule = &mut self.draft.rule;
        if self.is_in_target { &mut rule.target } else { &mut rule.source }.push(id);
        id
    }

    /// A name after the operation, as in LLVM's own tests.
    fn fresh_name(&self, inst: &Inst) -> String {
        let stem = match inst.name() {
            "icmp" => "cmp",
            "select" => "sel",
            name => name,
        };
        let stem = format!("%{}{stem}", if self.is_in_target { "new." } else { "" });
        let is_free =
            |name: &String| self.draft.rule.terms.iter().all(|t| t.name.as_ref() != Some(name));
        let mut names = std::iter::once(stem.clone()).chain((2..).map(|n| format!("{stem}{n}")));
        names.find(is_free).expect("the names never end")
    }

    fn constant(&mut self, bits: Bits, width: Width) -> TermId {
        let signed = signed(bits, width);
        let is_literal = match self.symbols {
            _ if width == Width::BOOL => {
                return self.push(Kind::Literal(Literal::Bool(signed != 0)), []);
            }
            Symbols::EachUse | Symbols::EachValue => false,
            Symbols::Unusual => (-1..=1).contains(&signed),
            Symbols::Facts | Symbols::None => true,
        };
        if is_literal {
            let id = self.push(literal(signed), []);
            self.draft.widths.push((id, width));
            return id;
        }
        if let Some(&(_, id)) = self.shared.iter().find(|entry| entry.0 == (width, bits)) {
            return id;
        }
        let id = match self.constants.filter(|_| self.is_in_target) {
            Some(constants) => constants.write(self.shared.len(), &mut self.draft.rule),
            None => {
                self.draft.unknowns += usize::from(self.is_in_target);
                self.symbol(bits, width)
            }
        };
        if self.symbols != Symbols::EachUse || self.is_in_target {
            self.shared.push(((width, bits), id));
        }
        id
    }

    /// Assumes the facts on an input. Its known bits and bounds become symbols, to be reasoned about
    /// as such.
    fn assume(&mut self, input: TermId, facts: &Facts, width: Width) {
        let call = |function| Term::new(Kind::Function(function), [input]);
        let mut known =
            vec![(Function::KnownZeros, facts.known_zero), (Function::KnownOnes, facts.known_one)];
        known.retain(|(_, bits)| !bits.is_zero());
        known.extend(facts.range.into_iter().flat_map(|range| bounds(range, width)));
        for (function, bits) in known.into_iter().filter(|_| width.is_narrow()) {
            let is_symbolic = self.symbols != Symbols::None;
            let value = match is_symbolic {
                true => self.symbol(bits, width),
                false => self.push(literal(signed(bits, width)), []),
            };
            let holds = if function == Function::KnownZeros {
                self.push(Kind::Function(Function::MaskedValueIsZero), [input, value])
            } else {
                let mut answer = self.draft.rule.push(call(function));
                if function == Function::KnownOnes {
                    answer = self.push(Kind::Operator(Operator::And), [answer, value]);
                }
                self.push(Kind::Compare(function.bound().unwrap_or(Predicate::EQ)), [answer, value])
            };
            self.draft.known_bits.extend(is_symbolic.then(|| (value, call(function))));
            if is_symbolic { self.require(holds) } else { self.keep(holds) }
        }
        let asked =
            [(facts.power_of_two, Function::IsPowerOf2), (facts.non_zero, Function::IsNonZero)];
        let asked = asked.into_iter().filter(|pair| pair.0);
        let mut tests: Vec<_> = asked.map(|pair| self.draft.rule.push(call(pair.1))).collect();
        if facts.sign_bits > 1 {
            let args = [
                self.draft.rule.push(call(Function::SignBits)),
                self.push(literal(facts.sign_bits.into()), []),
            ];
            tests.push(
                self.push(Kind::Compare(Predicate(Predicate::GREATER | Predicate::EQUAL)), args),
            );
        }
        tests.into_iter().for_each(|test| self.keep(test));
    }

    /// Assumes a test that the finished rule makes too.
    fn keep(&mut self, test: TermId) {
        self.draft.analyses =
            join(&mut self.draft.rule, Kind::And, self.draft.analyses, Some(test));
        self.require(test);
    }

    fn require(&mut self, test: TermId) {
        let earlier = self.draft.rule.assume;
        self.draft.rule.assume = join(&mut self.draft.rule, Kind::And, earlier, Some(test));
    }
}
