//! The meaning of a rule at one assignment of types, as a circuit that says how it can fail.
//!
//! Every variable is universal but the source's [`Encoding::choices`]: a rule is wrong where some
//! failure holds whatever the source chooses.

mod constant;
mod float;
#[cfg(test)]
mod float_tests;
mod instruction;
mod memory;
mod rounding;

pub use float::{float_literal, float_text};

use super::syntax::{Flags, Function, Inst, Kind, Predicate, Rule, TermId, Type};
use super::typing::Types;
use crate::circuit::{Circuit, Value, Wire};

/// The most reads of undef values that are encoded; their number can double with each statement.
const MAX_EVALUATIONS: usize = 20_000;

/// A way in which a rule can be wrong, from the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    UnsafePrecondition,
    UnsafeTarget,
    UndefinedBehavior,
    /// The replacement of this source statement is poison where the statement is not.
    Poison(TermId),
    Value(TermId),
    Memory,
}

/// Who reads a value, which decides who makes the choices in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Source,
    Target,
    Guard,
}

/// A term's value, and what can go wrong on the way to it.
#[derive(Clone, Copy, Debug)]
pub struct Computed {
    pub value: Value,
    /// The program has undefined behaviour.
    pub ub: Wire,
    /// The compiler divides by zero.
    pub unsafe_: Wire,
}

/// Something that only the compiler can say: an analysis, a use count or a flag.
#[derive(Clone, Debug)]
pub struct Question {
    pub function: Function,
    /// The arguments, with copies resolved.
    pub args: Vec<TermId>,
    /// The variable that holds what the compiler claims. The encoding cuts a claim down to what is
    /// true of the arguments, unless they are poison.
    pub claim: Wire,
    pub answer: Wire,
}

/// A rule at one assignment of types.
pub struct Encoding {
    pub circuit: Circuit,
    /// The value of each live term; for one that is undef, that of its first read.
    pub terms: Vec<Option<Computed>>,
    /// The variable of each relation variable, which holds a [`Predicate`]'s code.
    pub relations: Vec<Wire>,
    /// In an order in which the arguments of each depend only on earlier ones.
    pub questions: Vec<Question>,
    pub choices: Vec<Wire>,
    /// The variables are possible, and the guards are safe and true.
    pub fires: Wire,
    /// The source has no undefined behaviour and its root is not poison.
    pub source_defined: Wire,
    pub failures: Vec<(Check, Wire)>,
    /// The address at which the final memories are compared.
    pub probe: Option<Wire>,
}

impl Encoding {
    /// Encodes `rule`, where each read of an input in `undef` may see another value. Fails if there
    /// are too many such reads.
    pub fn new(rule: &Rule, types: &Types, undef: &[TermId]) -> Option<Self> {
        Encoder::new(rule, types, undef).finish()
    }

    /// The value of a live term. An input's bits and poison, and a symbol's bits, are variables.
    pub fn value(&self, id: TermId) -> Value {
        self.terms[id.index()].expect("a live term").value
    }

    /// Whether any check fails.
    pub fn failure(&self) -> Wire {
        self.circuit.any(self.failures.iter().map(|failure| failure.1))
    }
}

struct Encoder<'a> {
    rule: &'a Rule,
    types: &'a Types,
    c: Circuit,
    /// For each input that is undef, the values that the target's reads have seen.
    undef: Vec<(TermId, Vec<Wire>)>,
    /// Whether each read of a term may see another value.
    wavers: Vec<bool>,
    /// Whether a term outlives the rewrite, so that the source cannot choose its value.
    shared: Vec<bool>,
    terms: Vec<Option<Computed>>,
    relations: Vec<Wire>,
    /// The flags that the guards test for, on which instructions.
    tested: Vec<(TermId, Flags)>,
    questions: Vec<Question>,
    choices: Vec<Wire>,
    /// What holds of the variables by construction.
    given: Wire,
    memory: memory::Memory,
    evaluations: usize,
}

impl<'a> Encoder<'a> {
    fn new(rule: &'a Rule, types: &'a Types, undef: &[TermId]) -> Self {
        let (c, live) = (Circuit::default(), rule.live_terms());
        let mut wavers = vec![false; rule.terms.len()];
        for &id in &live {
            wavers[id.index()] = match &rule[id].kind {
                Kind::Undef => true,
                Kind::Input => undef.contains(&id),
                Kind::Inst(inst) if inst.settles() => false,
                Kind::Inst(_) | Kind::Copy => rule[id].args.iter().any(|arg| wavers[arg.index()]),
                _ => false,
            };
        }
        let mut shared = vec![false; rule.terms.len()];
        let analyses = live.iter().copied().filter(|&id| rule.is_analysis(id));
        rule.cone(analyses)
            .into_iter()
            .chain(rule.target_terms())
            .for_each(|id| shared[id.index()] = true);
        let relations: Vec<Wire> = rule.relations.iter().map(|_| c.variable(4)).collect();
        let is_predicate = |(variable, &wire): (&super::syntax::RelationVariable, &Wire)| {
            c.any(Predicate::all(variable.float).into_iter().map(|p| c.is(wire, p.0.into())))
        };
        Self {
            given: c.all(rule.relations.iter().zip(&relations).map(is_predicate)),
            undef: undef.iter().map(|&id| (id, Vec::new())).collect(),
            terms: vec![None; rule.terms.len()],
            tested: rule.tested_flags(),
            questions: Vec::new(),
            choices: Vec::new(),
            memory: memory::Memory::default(),
            evaluations: 0,
            rule,
            types,
            c,
            wavers,
            shared,
            relations,
        }
    }

    fn finish(mut self) -> Option<Encoding> {
        let (rule, pairs) = (self.rule, self.rule.replacements());
        // The source goes last, because it chooses among the values that the others have seen.
        let new: Vec<Computed> = pairs.iter().map(|pair| self.read(pair.1, Side::Target)).collect();
        let target = self.whole(&rule.target, &new, Side::Target);
        let (mut fires, mut unsafe_guard) = (self.c.truth(true), self.c.truth(false));
        for guard in rule.guards() {
            let (Computed { value, unsafe_, .. }, c) = (self.read(guard, Side::Guard), &self.c);
            unsafe_guard = c.or(unsafe_guard, c.and(fires, unsafe_));
            fires = c.all([fires, c.not(unsafe_), value.bits]);
        }
        let old: Vec<Computed> = pairs.iter().map(|pair| self.read(pair.0, Side::Source)).collect();
        let source = self.whole(&rule.source, &old[old.len().saturating_sub(1)..], Side::Source);
        let memory = rule.uses_memory().then(|| self.memories_differ());

        let c = &self.c;
        let fires = c.and(self.given, fires);
        let runs = c.and(fires, c.not(source.ub));
        let mut failures = vec![
            (Check::UnsafePrecondition, c.and(self.given, unsafe_guard)),
            (Check::UnsafeTarget, c.and(fires, target.unsafe_)),
            (Check::UndefinedBehavior, c.and(runs, target.ub)),
        ];
        for ((&(id, _), old), new) in pairs.iter().zip(&old).zip(&new).rev() {
            let mut observed = runs;
            if id != rule.root() {
                // Users outside the pattern see an inner value even where the root never runs.
                let sole_use = self
                    .questions
                    .iter()
                    .find(|q| q.function == Function::HasOneUse && q.args == [id]);
                let has_users = sole_use.map_or(c.truth(true), |question| c.not(question.answer));
                observed = c.all([fires, has_users, c.not(old.ub)]);
                failures.push((Check::UndefinedBehavior, c.and(observed, new.ub)));
            }
            let defined = c.and(observed, c.not(old.value.poison));
            let differs = match self.types[id] {
                Type::Pointer => memory::pointers_differ(c, old.value.bits, new.value.bits),
                _ => c.ne(old.value.bits, new.value.bits),
            };
            failures.push((Check::Poison(id), c.and(defined, new.value.poison)));
            failures.push((Check::Value(id), c.and(defined, differs)));
        }
        failures.extend(memory.map(|(_, differ)| (Check::Memory, c.and(runs, differ))));
        let source_defined = c.not(c.or(source.ub, source.value.poison));
        let Self { c: circuit, terms, relations, questions, choices, evaluations, .. } = self;
        let probe = memory.map(|(probe, _)| probe);
        (evaluations <= MAX_EVALUATIONS).then_some(Encoding {
            circuit,
            terms,
            relations,
            questions,
            choices,
            fires,
            source_defined,
            failures,
            probe,
        })
    }

    /// The outcome of one side: its last result, and the faults of its results and effects.
    fn whole(&mut self, statements: &[TermId], results: &[Computed], side: Side) -> Computed {
        let rule = self.rule;
        let is_effect = |id: &&TermId| {
            rule[**id].inst().is_some_and(Inst::uses_memory) || rule.is_constant(**id)
        };
        let mut parts: Vec<Computed> =
            statements.iter().filter(is_effect).map(|&id| self.read(id, side)).collect();
        parts.extend(results);
        let value = results.last().map_or(self.c.defined(self.c.truth(true)), |root| root.value);
        self.joined(value, &parts)
    }

    /// A value with the faults of all of `parts`.
    fn joined(&self, value: Value, parts: &[Computed]) -> Computed {
        let ub = self.c.any(parts.iter().map(|part| part.ub));
        Computed { value, ub, unsafe_: self.c.any(parts.iter().map(|part| part.unsafe_)) }
    }

    /// One read of a term.
    fn read(&mut self, id: TermId, reader: Side) -> Computed {
        let wavers = self.wavers[id.index()];
        self.evaluations += usize::from(wavers);
        if let Some(known) =
            self.terms[id.index()].filter(|_| !wavers || self.evaluations > MAX_EVALUATIONS)
        {
            return known;
        }
        let side = match (wavers, self.shared[id.index()]) {
            (true, _) => reader,
            (false, true) => Side::Target,
            (false, false) => Side::Source,
        };
        let computed = self.compute(id, side);
        self.terms[id.index()].get_or_insert(computed);
        computed
    }

    fn compute(&mut self, id: TermId, side: Side) -> Computed {
        let (term, ty) = (&self.rule[id], self.types[id]);
        let value = match &term.kind {
            Kind::Copy => return self.read(term.args[0], side),
            Kind::Inst(inst) if inst.uses_memory() => return self.access(id),
            Kind::Inst(inst) => return self.instruction(id, inst, side),
            Kind::Input => self.input(id, side),
            Kind::Undef => {
                let bits = self.arbitrary(ty, side);
                self.c.defined(bits)
            }
            Kind::Poison => {
                Value { bits: self.c.number(memory::wire_width(ty), 0), poison: self.c.truth(true) }
            }
            _ => return self.compile_time(id),
        };
        self.joined(value, &[])
    }

    fn input(&mut self, id: TermId, side: Side) -> Value {
        let poison =
            self.terms[id.index()].map_or_else(|| self.c.variable(1), |first| first.value.poison);
        let position = self.undef.iter().position(|entry| entry.0 == id);
        let seen = position.map_or(Vec::new(), |position| self.undef[position].1.clone());
        let bits = match (side, seen.split_first()) {
            // The least that an undef can be, given the target's reads, is the values that they saw.
            (Side::Source, Some((&first, rest))) => rest.iter().fold(first, |chosen, &other| {
                let takes_other = self.choice(1, side);
                self.c.select(takes_other, other, chosen)
            }),
            (Side::Guard, Some((&first, _))) => first,
            _ => {
                let bits = self.arbitrary(self.types[id], Side::Target);
                position.inspect(|&position| self.undef[position].1.push(bits));
                bits
            }
        };
        Value { bits, poison }
    }

    /// A variable that `side` picks: the source to make the rule right, any other to make it wrong.
    fn choice(&mut self, width: u32, side: Side) -> Wire {
        let variable = self.c.variable(width);
        self.choices.extend((side == Side::Source).then_some(variable));
        variable
    }

    /// Any value of a type, picked by `side`.
    fn arbitrary(&mut self, ty: Type, side: Side) -> Wire {
        match ty {
            Type::Int(width) => self.choice(width, side),
            Type::Float(format) => {
                let packed = self.choice(format.packed_bits(), side);
                float::store(&self.c, format, packed)
            }
            Type::Pointer => {
                let outside = self.choice(memory::wire_width(ty) - 1, side);
                self.c.resize(outside, memory::wire_width(ty))
            }
        }
    }

    /// Whether an instruction has a flag, by the rule's text or by the guards' test.
    fn has_flag(&mut self, id: TermId, flag: Flags) -> Wire {
        let written = self.rule[id].flags.contains(flag);
        let test = Function::ALL.iter().find(|function| function.tested_flag() == Some(flag));
        match test.filter(|_| !written && self.tested.contains(&(id, flag))) {
            Some(&function) => self.ask(function, vec![id], 1, |_, claim| claim),
            None => self.c.truth(written),
        }
    }

    /// The compiler's answer to a question, which is the same each time that it is asked.
    fn ask(
        &mut self,
        function: Function,
        args: Vec<TermId>,
        width: u32,
        cut: impl FnOnce(&Circuit, Wire) -> Wire,
    ) -> Wire {
        let bits = |id: TermId| {
            self.terms[id.index()].filter(|_| self.rule.is_constant(id)).map(|c| c.value.bits)
        };
        let same =
            |(&a, &b): (&TermId, &TermId)| a == b || (bits(a).is_some() && bits(a) == bits(b));
        let repeats = |q: &&Question| {
            q.function == function && q.claim.width() == width && q.args.iter().zip(&args).all(same)
        };
        if let Some(earlier) = self.questions.iter().find(repeats) {
            return earlier.answer;
        }
        let claim = self.c.variable(width);
        let answer = cut(&self.c, claim);
        self.questions.push(Question { function, args, claim, answer });
        answer
    }
}
